"""What can be concluded from a fit: intervals, tests and ROC curves."""
