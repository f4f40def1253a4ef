"""What is asked: grids, operators, the Rényi family, terms and the cvxpy problems."""
