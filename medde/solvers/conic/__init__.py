"""The route through cvxpy, for any terms and for two variables."""
