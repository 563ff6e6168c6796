"""Each stage's twin, in a module named after it.

A module offers `run(bench)`, which may return True to end the search if its codes are the best.
"""
