"""Declarations for type checkers and editors, which cannot know a density's dimension.

An array's type does not say how many columns it has. So `medde`, `logconcave` and `load` are
typed as returning a base class, and that class declares the members of either dimension. Nothing
here exists at run time: the subclasses supply the members, with their documentation.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, overload

from numpy.typing import ArrayLike

from medde.arrays import FloatArray, IntArray
from medde.solvers.report import Report


class Elementwise(Protocol):
    """A method that maps a number to a number, and an array to an array of the same shape."""

    @overload
    def __call__(self, x: float) -> float: ...
    @overload
    def __call__(self, x: ArrayLike) -> FloatArray: ...


class OfProbability(Protocol):
    """An `Elementwise` method whose argument is named `q`."""

    @overload
    def __call__(self, q: float) -> float: ...
    @overload
    def __call__(self, q: ArrayLike) -> FloatArray: ...


def elementwise(method: Callable[[Any, ArrayLike], Any]) -> Elementwise:
    """Give a method the type `Elementwise`, and leave it as it is."""
    return method  # type: ignore[return-value]


def of_probability(method: Callable[[Any, ArrayLike], Any]) -> OfProbability:
    """Give a method the type `OfProbability`, and leave it as it is."""
    return method  # type: ignore[return-value]


if TYPE_CHECKING:
    # fmt: off
    class DensityMembers:
        # In one dimension.
        cdf: Elementwise
        sf: Elementwise
        logcdf: Elementwise
        logsf: Elementwise
        hazard: Elementwise
        cumulative_hazard: Elementwise
        ppf: OfProbability
        isf: OfProbability
        def support(self) -> tuple[float, float]: ...
        def breakpoints(self) -> FloatArray: ...
        def interval(self, confidence: ArrayLike) -> tuple[Any, Any]: ...
        def median(self) -> float: ...
        def std(self) -> float: ...
        def var(self) -> float: ...
        def moment(self, order: int) -> float: ...
        def stats(self, moments: str = "mv") -> Any: ...
        def modes(self) -> FloatArray: ...
        def to_scipy(self) -> Any: ...
        @property
        def cure(self) -> float: ...

        # On the whole numbers, and with a cure fraction.
        pmf: Elementwise
        logpmf: Elementwise
        @property
        def uncured(self) -> Any: ...

        # In several dimensions.
        @property
        def names(self) -> tuple[str, ...] | None: ...
        def cov(self) -> FloatArray: ...

        # Of a fit, which is what `load` mostly returns.
        @property
        def report(self) -> Report: ...
        @property
        def loglik(self) -> float: ...
        @property
        def misfit(self) -> float: ...
        @property
        def knots(self) -> FloatArray: ...

        # Of a smoothed fit, and of a mixture.
        @property
        def bandwidth(self) -> Any: ...
        @property
        def proportions(self) -> FloatArray: ...
        def predict(self, x: ArrayLike) -> Any: ...
        def predict_proba(self, x: ArrayLike) -> FloatArray: ...

    class FitMembers:
        # On a grid.
        @property
        def alpha(self) -> float: ...
        @property
        def lam(self) -> float | None: ...
        @property
        def grid(self) -> Any: ...
        @property
        def values(self) -> FloatArray: ...

        # Without a grid.
        @property
        def simplices(self) -> IntArray: ...
        def integrated_cdf(self, t: ArrayLike) -> Any: ...
        def h_process(self, t: ArrayLike) -> Any: ...
    # fmt: on

else:
    DensityMembers, FitMembers = type("DensityMembers", (), {}), type("FitMembers", (), {})
