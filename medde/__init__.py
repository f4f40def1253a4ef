"""Density estimation by convex optimisation."""

from medde import datasets, rebayes
from medde.densities.base import Density
from medde.densities.exact_fit import ExactFit
from medde.densities.grid_fit import GridFit
from medde.densities.mixture_fit import MixtureFit
from medde.densities.multivariate.base import MultivariateDensity
from medde.densities.multivariate.bivariate_fit import BivariateFit
from medde.densities.multivariate.fit import MultivariateFit
from medde.densities.smoothed import SmoothedDensity
from medde.densities.univariate import UnivariateDensity
from medde.errors import AccuracyWarning, SolverError
from medde.estimate.estimators import logconcave, medde
from medde.estimate.histogram import logconcave_histogram
from medde.estimate.modelling import Model
from medde.inference.bands import confidence_band
from medde.inference.bootstrapping import bootstrap
from medde.inference.clustering import mixture
from medde.inference.comparison import SolverComparison, compare_solvers
from medde.inference.intervals import Band, Interval
from medde.inference.logconcavity import logconcavity_test
from medde.inference.logconcavity_result import LogconcavityTest, MultiscaleTest
from medde.inference.region_bands import RegionBand, hdr_band
from medde.inference.roc_curve import RocCurve, roc
from medde.inference.selection import Selection, select
from medde.inference.significance import ResamplingTest
from medde.inference.two_sample import two_sample_test
from medde.io.saving import load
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
from medde.solvers.report import Report

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Band",
    "BivariateFit",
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
    "Interval",
    "LogconcavityTest",
    "MixtureFit",
    "Mode",
    "Model",
    "MultiscaleTest",
    "MultivariateDensity",
    "MultivariateFit",
    "Penalty",
    "RegionBand",
    "Report",
    "ResamplingTest",
    "RocCurve",
    "Roughness",
    "Rule",
    "Selection",
    "SmoothedDensity",
    "SolverComparison",
    "SolverError",
    "Symmetric",
    "Tail",
    "Term",
    "TotalVariation",
    "UnivariateDensity",
    "bootstrap",
    "compare_solvers",
    "confidence_band",
    "datasets",
    "differences",
    "hdr_band",
    "load",
    "logconcave",
    "logconcave_histogram",
    "logconcavity_test",
    "medde",
    "mixture",
    "rebayes",
    "roc",
    "select",
    "two_sample_test",
]
