"""Density estimation by convex optimisation."""

from medde import datasets
from medde.densities.base import Density
from medde.densities.exact_fit import ExactFit
from medde.densities.grid_fit import GridFit
from medde.densities.smoothed import SmoothedDensity
from medde.densities.univariate import UnivariateDensity
from medde.errors import AccuracyWarning, SolverError
from medde.estimate import logconcave, medde
from medde.histogram import logconcave_histogram
from medde.model.custom import Constraint, Custom, Penalty
from medde.model.operators import differences
from medde.model.penalties import Roughness, TotalVariation
from medde.model.shapes import (
    Concave,
    ConcaveDerivative,
    Convex,
    Decreasing,
    Increasing,
    Mode,
    Symmetric,
)
from medde.model.term import Rule, Tail, Term
from medde.modelling import Model
from medde.solvers.report import Report

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Concave",
    "ConcaveDerivative",
    "Constraint",
    "Convex",
    "Custom",
    "Decreasing",
    "Density",
    "ExactFit",
    "GridFit",
    "Increasing",
    "Mode",
    "Model",
    "Penalty",
    "Report",
    "Roughness",
    "Rule",
    "SmoothedDensity",
    "SolverError",
    "Symmetric",
    "Tail",
    "Term",
    "TotalVariation",
    "UnivariateDensity",
    "datasets",
    "differences",
    "logconcave",
    "logconcave_histogram",
    "medde",
]
