"""Figures of a density in two or more dimensions."""

from medde.plotting.multivariate.planar import plot_multivariate

__all__ = ["plot_multivariate"]
