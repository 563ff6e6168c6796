"""The solver in NumPy: the same bits as the gateware, random numbers included."""

from sim.reference.director import Solution, solve

__all__ = ["Solution", "solve"]
