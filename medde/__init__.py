"""Density estimation by convex optimisation."""
