"""The active-set solver for a univariate problem on a grid, and the choice of solver."""
