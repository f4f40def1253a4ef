"""The densities that estimators return. They behave like SciPy distributions."""
