"""Checked, weighted observations."""
