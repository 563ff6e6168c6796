"""Whatever can recover an array, behind one interface. Channels are numbered from 0 here."""
