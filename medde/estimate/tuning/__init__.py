"""Choosing α and the penalty by cross-validation."""
