"""What a figure needs to know of a density. Importing this does not import matplotlib."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from medde.arrays import FloatArray, IntArray
from medde.sample.data import Data

Limits = tuple[float, float]


class Drawable(Protocol):
    """The public members of a density that figures use."""

    @property
    def dim(self) -> int: ...
    @property
    def data(self) -> Data | None: ...
    @property
    def names(self) -> tuple[str, ...] | None: ...
    @property
    def ppf(self) -> Callable[[Any], Any]: ...
    def support(self) -> tuple[float, float]: ...
    def breakpoints(self) -> FloatArray: ...
    @property
    def cdf(self) -> Callable[[Any], Any]: ...
    def pdf(self, x: Any) -> Any: ...
    def logpdf(self, x: Any) -> Any: ...
    def rvs(self, size: Any, rng: Any) -> Any: ...
    def hdr(self, coverage: float) -> Any: ...
    def marginal(self, axes: Any) -> "Drawable": ...


class Curve(NamedTuple):
    """One kind of univariate figure: a function, the label of its axis, and points to mark."""

    formula: Callable[[FloatArray], FloatArray]
    label: str
    knots: FloatArray | None = None


class LineView(NamedTuple):
    """A univariate density, with its title and its curves by kind."""

    density: Drawable
    title: str
    curves: Mapping[str, Curve]


class Features(NamedTuple):
    """What a plot can use of a bivariate density, besides its values.

    Attributes
    ----------
    is_quick
        Whether it can be evaluated on a grid fine enough to show the edge of its support.
    outline
        The corners of the support, in order.
    tent
        The knots, the log density at them, and the triangles.
    """

    is_quick: bool = False
    outline: FloatArray | None = None
    tent: tuple[FloatArray, FloatArray, IntArray] | None = None
