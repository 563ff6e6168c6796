"""Floating-point physics and solvers. Nothing here knows of FPGAs."""
