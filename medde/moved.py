"""Where things were in earlier releases, so that their pickles and imports keep working."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old module to new, for each that held a public function or a class that a pickle can name.
_HEIRS = {
    "densities.exact_fit": "densities.univariate.exact_fit",
    "densities.grid_fit": "densities.univariate.grid_fit",
    "densities.level_sets": "densities.univariate.level_sets",
    "densities.mixture": "densities.mixtures.base",
    "densities.mixture_fit": "densities.mixtures.fit",
    "densities.multivariate.marginal": "densities.multivariate.base",
    "densities.piecewise": "densities.univariate.piecewise",
    "densities.smoothed": "densities.univariate.smoothed",
    "inference.bands": "inference.confidence.bands",
    "inference.bootstrapping": "inference.confidence.bootstrapping",
    "inference.clustering": "estimate.mixtures.fitting",
    "inference.comparison": "estimate.comparison",
    "inference.dispatching": "resampling.runner",
    "inference.intervals": "inference.confidence.intervals",
    "inference.logconcavity": "inference.testing.logconcavity",
    "inference.logconcavity_result": "inference.testing.logconcavity_result",
    "inference.polytopes": "inference.confidence.polytopes",
    "inference.region_bands": "inference.confidence.region_bands",
    "inference.resampling": "resampling.runner",
    "inference.roc_curve": "inference.roc.curve",
    "inference.selection": "estimate.tuning.selection",
    "inference.significance": "inference.testing.significance",
    "inference.two_sample": "inference.testing.two_sample",
    "io.saving": "io.loading",
    "model.custom": "model.terms.custom",
    "model.penalties": "model.terms.penalties",
    "model.shapes": "model.terms.shapes",
    "model.term": "model.terms.base",
    "sample.observations": "sample.bins",
}


def moved_names(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for an old module, which looks up missing names in the new module."""

    def look_up(name: str) -> Any:
        if not name.startswith("_"):
            heir = importlib.import_module(f"medde.{_HEIRS[module.removeprefix('medde.')]}")
            if hasattr(heir, name):
                return getattr(heir, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return look_up


class _OldModules:
    """An import finder, tried last, that creates a forwarding module for one that has moved."""

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        loader: Any = cls
        return ModuleSpec(name, loader) if package == "medde" and module in _HEIRS else None

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        vars(module)["__getattr__"] = moved_names(module.__name__)


def allow_old_imports() -> None:
    """Let `import` find the old modules."""
    sys.meta_path.append(_OldModules)
