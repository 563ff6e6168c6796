"""The solver's part of the image: the array in fixed point, the goal, and each stage's settings."""
