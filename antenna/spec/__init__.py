"""The sections of the array file, one module each."""
