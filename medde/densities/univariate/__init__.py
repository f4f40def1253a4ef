"""Densities on the line."""
