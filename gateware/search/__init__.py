"""The solver: stages that propose codes, and the judge that verifies them."""
