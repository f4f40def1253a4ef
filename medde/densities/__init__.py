"""What comes back: densities that behave like SciPy distributions."""
