"""A seeded soak of the virtual board: `python -m bench.soak`."""
