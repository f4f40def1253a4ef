"""Solving through cvxpy: models with any terms, and bivariate fits."""
