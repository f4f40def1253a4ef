"""Figures of a density on the line."""

from medde.plotting.univariate.curves import plot_univariate

__all__ = ["plot_univariate"]
