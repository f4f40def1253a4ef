"""Weighted sums of densities, in any dimension."""
