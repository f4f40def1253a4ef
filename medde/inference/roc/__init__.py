"""ROC curves from fitted densities."""
