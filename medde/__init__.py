"""Density estimation by convex optimisation."""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from medde.moved import allow_old_imports

__version__ = "0.1.0"

# Each public name and its module, which is imported when the name is first used.
# Type checkers cannot follow lazy imports, so the names are listed again under TYPE_CHECKING.
_HOMES = {
    "AccuracyWarning": "errors",
    "AveragedFit": "densities.averaged.fit",
    "Band": "inference.confidence.intervals",
    "BivariateFit": "densities.multivariate.bivariate_fit",
    "Censored": "sample.censored.rows",
    "CensoredFit": "densities.observed.censored_fit",
    "Concave": "model.terms.shapes",
    "ConcaveDerivative": "model.terms.shapes",
    "Constraint": "model.terms.custom",
    "Convex": "model.terms.shapes",
    "CuredFit": "densities.observed.cured_fit",
    "Custom": "model.terms.custom",
    "Data": "sample.data",
    "Decreasing": "model.terms.shapes",
    "Density": "densities.base",
    "DiscreteFit": "densities.observed.discrete_fit",
    "ExactFit": "densities.univariate.exact_fit",
    "Fit": "densities.fit",
    "FrequencyWeights": "sample.weights",
    "GridFit": "densities.univariate.grid_fit",
    "Increasing": "model.terms.shapes",
    "Interval": "inference.confidence.intervals",
    "LogconcavityTest": "inference.testing.logconcavity_result",
    "MisfitWarning": "errors",
    "MixtureFit": "densities.mixtures.fit",
    "Mode": "model.terms.shapes",
    "ModeFit": "densities.observed.mode_fit",
    "Model": "estimate.modelling",
    "MultiscaleTest": "inference.testing.logconcavity_result",
    "MultivariateDensity": "densities.multivariate.base",
    "MultivariateFit": "densities.multivariate.fit",
    "Penalty": "model.terms.custom",
    "Region": "densities.base",
    "RegionBand": "inference.confidence.region_bands",
    "Report": "solvers.report",
    "ResamplingTest": "inference.testing.significance",
    "RocCurve": "inference.roc.curve",
    "Roughness": "model.terms.penalties",
    "Rule": "model.terms.base",
    "SamplingWeights": "sample.weights",
    "Selection": "estimate.tuning.selection",
    "SmoothedDensity": "densities.univariate.smoothed",
    "SolverComparison": "estimate.comparison",
    "SolverError": "errors",
    "Symmetric": "model.terms.shapes",
    "Tail": "model.terms.base",
    "Term": "model.terms.base",
    "TotalVariation": "model.terms.penalties",
    "UnivariateDensity": "densities.univariate.base",
    "UniversalTest": "inference.testing.logconcavity_result",
    "bootstrap": "inference.confidence.bootstrapping",
    "compare_solvers": "estimate.comparison",
    "confidence_band": "inference.confidence.bands",
    "density": "estimate.automatic.fitting",
    "differences": "model.operators",
    "hdr_band": "inference.confidence.region_bands",
    "load": "io.loading",
    "logconcave": "estimate.estimators",
    "logconcave_histogram": "estimate.histogram",
    "logconcavity_test": "inference.testing.logconcavity",
    "medde": "estimate.estimators",
    "mixture": "estimate.mixtures.fitting",
    "mode_interval": "inference.modes",
    "roc": "inference.roc.curve",
    "select": "estimate.tuning.selection",
    "two_sample_test": "inference.testing.two_sample",
}

if TYPE_CHECKING:
    from medde import datasets as datasets
    from medde import rebayes as rebayes
    from medde.densities.averaged.fit import AveragedFit as AveragedFit
    from medde.densities.base import Density as Density
    from medde.densities.base import Region as Region
    from medde.densities.fit import Fit as Fit
    from medde.densities.mixtures.fit import MixtureFit as MixtureFit
    from medde.densities.multivariate.base import MultivariateDensity as MultivariateDensity
    from medde.densities.multivariate.bivariate_fit import BivariateFit as BivariateFit
    from medde.densities.multivariate.fit import MultivariateFit as MultivariateFit
    from medde.densities.observed.censored_fit import CensoredFit as CensoredFit
    from medde.densities.observed.cured_fit import CuredFit as CuredFit
    from medde.densities.observed.discrete_fit import DiscreteFit as DiscreteFit
    from medde.densities.observed.mode_fit import ModeFit as ModeFit
    from medde.densities.univariate.base import UnivariateDensity as UnivariateDensity
    from medde.densities.univariate.exact_fit import ExactFit as ExactFit
    from medde.densities.univariate.grid_fit import GridFit as GridFit
    from medde.densities.univariate.smoothed import SmoothedDensity as SmoothedDensity
    from medde.errors import AccuracyWarning as AccuracyWarning
    from medde.errors import MisfitWarning as MisfitWarning
    from medde.errors import SolverError as SolverError
    from medde.estimate.automatic.fitting import density as density
    from medde.estimate.comparison import SolverComparison as SolverComparison
    from medde.estimate.comparison import compare_solvers as compare_solvers
    from medde.estimate.estimators import logconcave as logconcave
    from medde.estimate.estimators import medde as medde
    from medde.estimate.histogram import logconcave_histogram as logconcave_histogram
    from medde.estimate.mixtures.fitting import mixture as mixture
    from medde.estimate.modelling import Model as Model
    from medde.estimate.tuning.selection import Selection as Selection
    from medde.estimate.tuning.selection import select as select
    from medde.inference.confidence.bands import confidence_band as confidence_band
    from medde.inference.confidence.bootstrapping import bootstrap as bootstrap
    from medde.inference.confidence.intervals import Band as Band
    from medde.inference.confidence.intervals import Interval as Interval
    from medde.inference.confidence.region_bands import RegionBand as RegionBand
    from medde.inference.confidence.region_bands import hdr_band as hdr_band
    from medde.inference.modes import mode_interval as mode_interval
    from medde.inference.roc.curve import RocCurve as RocCurve
    from medde.inference.roc.curve import roc as roc
    from medde.inference.testing.logconcavity import logconcavity_test as logconcavity_test
    from medde.inference.testing.logconcavity_result import LogconcavityTest as LogconcavityTest
    from medde.inference.testing.logconcavity_result import MultiscaleTest as MultiscaleTest
    from medde.inference.testing.logconcavity_result import UniversalTest as UniversalTest
    from medde.inference.testing.significance import ResamplingTest as ResamplingTest
    from medde.inference.testing.two_sample import two_sample_test as two_sample_test
    from medde.io.loading import load as load
    from medde.model.operators import differences as differences
    from medde.model.terms.base import Rule as Rule
    from medde.model.terms.base import Tail as Tail
    from medde.model.terms.base import Term as Term
    from medde.model.terms.custom import Constraint as Constraint
    from medde.model.terms.custom import Custom as Custom
    from medde.model.terms.custom import Penalty as Penalty
    from medde.model.terms.penalties import Roughness as Roughness
    from medde.model.terms.penalties import TotalVariation as TotalVariation
    from medde.model.terms.shapes import Concave as Concave
    from medde.model.terms.shapes import ConcaveDerivative as ConcaveDerivative
    from medde.model.terms.shapes import Convex as Convex
    from medde.model.terms.shapes import Decreasing as Decreasing
    from medde.model.terms.shapes import Increasing as Increasing
    from medde.model.terms.shapes import Mode as Mode
    from medde.model.terms.shapes import Symmetric as Symmetric
    from medde.sample.censored.rows import Censored as Censored
    from medde.sample.data import Data as Data
    from medde.sample.weights import FrequencyWeights as FrequencyWeights
    from medde.sample.weights import SamplingWeights as SamplingWeights
    from medde.solvers.report import Report as Report
else:
    __all__ = sorted([*_HOMES, "datasets", "rebayes"])

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"medde.{_HOMES[name]}"), name)
            return globals()[name]
        if name.isidentifier() and not name.startswith("_") and find_spec(f"medde.{name}"):
            return importlib.import_module(f"medde.{name}")
        raise AttributeError(f"module 'medde' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


allow_old_imports()
