"""Stand-ins for hardware: the bit-exact reference, the virtual board and the RF parts."""
