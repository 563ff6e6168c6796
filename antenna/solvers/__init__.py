"""Floating-point solvers: the convex bound, and the recovery cascade for arrays of any size."""
