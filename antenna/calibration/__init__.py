"""What the RF parts really do: measurements, and the state that each code stands for."""
