"""Density estimation by convex optimisation."""

from medde import datasets, rebayes
from medde.densities.base import Density, Region
from medde.densities.fit import Fit
from medde.densities.mixtures.fit import MixtureFit
from medde.densities.multivariate.base import MultivariateDensity
from medde.densities.multivariate.bivariate_fit import BivariateFit
from medde.densities.multivariate.fit import MultivariateFit
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.exact_fit import ExactFit
from medde.densities.univariate.grid_fit import GridFit
from medde.densities.univariate.smoothed import SmoothedDensity
from medde.errors import AccuracyWarning, MisfitWarning, SolverError
from medde.estimate.comparison import SolverComparison, compare_solvers
from medde.estimate.estimators import logconcave, medde
from medde.estimate.histogram import logconcave_histogram
from medde.estimate.mixtures.fitting import mixture
from medde.estimate.modelling import Model
from medde.estimate.tuning.selection import Selection, select
from medde.inference.confidence.bands import confidence_band
from medde.inference.confidence.bootstrapping import bootstrap
from medde.inference.confidence.intervals import Band, Interval
from medde.inference.confidence.region_bands import RegionBand, hdr_band
from medde.inference.roc.curve import RocCurve, roc
from medde.inference.testing.logconcavity import logconcavity_test
from medde.inference.testing.logconcavity_result import LogconcavityTest, MultiscaleTest
from medde.inference.testing.significance import ResamplingTest
from medde.inference.testing.two_sample import two_sample_test
from medde.io.loading import load
from medde.model.operators import differences
from medde.model.terms.base import Rule, Tail, Term
from medde.model.terms.custom import Constraint, Custom, Penalty
from medde.model.terms.penalties import Roughness, TotalVariation
from medde.model.terms.shapes import (
    Concave,
    ConcaveDerivative,
    Convex,
    Decreasing,
    Increasing,
    Mode,
    Symmetric,
)
from medde.moved import allow_old_imports
from medde.sample.data import Data
from medde.sample.weights import FrequencyWeights, SamplingWeights
from medde.solvers.report import Report

allow_old_imports()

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
    "Data",
    "Decreasing",
    "Density",
    "ExactFit",
    "Fit",
    "FrequencyWeights",
    "GridFit",
    "Increasing",
    "Interval",
    "LogconcavityTest",
    "MisfitWarning",
    "MixtureFit",
    "Mode",
    "Model",
    "MultiscaleTest",
    "MultivariateDensity",
    "MultivariateFit",
    "Penalty",
    "Region",
    "RegionBand",
    "Report",
    "ResamplingTest",
    "RocCurve",
    "Roughness",
    "Rule",
    "SamplingWeights",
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
