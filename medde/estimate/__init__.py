"""The front: from a sample, through a model and a solver, to a density."""
