"""The constraints and penalties that a model can combine."""
