"""Fits to censored data, to counts and with a known mode."""
