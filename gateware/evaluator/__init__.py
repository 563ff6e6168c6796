"""The evaluator: array factors in fixed point, their scores, and the scores' gradient."""
