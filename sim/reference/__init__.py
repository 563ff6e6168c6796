"""The NumPy twin of the search: the same bits as the gateware, random numbers included."""
