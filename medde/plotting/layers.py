"""What each call has drawn on an axes, so that later calls add to it without repeating it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from medde.arrays import FloatArray

_ATTRIBUTE = "medde_layer"  # stored on the line, so that clearing the axes removes the layer
_SAME_DATA = 0.005  # tolerance, relative to the range, since a fit may hold binned data
_SAME_CURVE = 0.02  # tolerance, relative to the height, so a grid fit matches the exact one
_MOST_FILLED = 3  # groups whose histograms can overlap and still be told apart


@dataclass(eq=False)
class Layer:
    """One plotted curve, and the artists that show its data.

    Attributes
    ----------
    formula
        The function that the curve shows.
    is_stand_in
        Whether a band drew the curve, so that a later plot of the same fit may replace it.
    """

    colour: Any
    formula: Callable[[FloatArray], FloatArray]
    is_stand_in: bool = False
    line: Line2D = field(init=False)
    marks: list[Artist] = field(default_factory=list)
    on_rescaling: Callable[[], None] | None = None
    _signature: tuple[float, FloatArray] | None = None
    _scale: str = ""

    def show_data(
        self, ax: Axes, size: float, summary: FloatArray, draw: Callable[[], Sequence[Artist]]
    ) -> None:
        """Draw the data unless already shown. `size` and `summary` tell data sets apart.

        One data set is grey. Several are groups, each in the colour of its curve.
        """
        others = [layer for layer in layers_on(ax) if layer.marks]
        is_drawn_by_caller = not others and "data" in ax.get_legend_handles_labels()[1]
        if is_drawn_by_caller or any(layer.shows(size, summary) for layer in others):
            return
        self.marks, self._signature = list(draw()), (size, summary)
        for layer in [*others, self] if others else ():
            layer.colour_marks(is_filled=len(others) < _MOST_FILLED)

    def shows(self, size: float, summary: FloatArray) -> bool:
        if self._signature is None or self._signature[1].shape != summary.shape:
            return False
        shown_size, shown = self._signature
        is_near = np.abs(shown - summary).max() <= _SAME_DATA * np.ptp(summary)
        return bool(is_near and np.isclose(size, shown_size))

    def colour_marks(self, is_filled: bool) -> None:
        for mark in self.marks:
            mark.set_label("_data")
            if isinstance(mark, Patch):
                mark.set(facecolor=(self.colour, 0.18 * is_filled), edgecolor=(self.colour, 0.35))
                mark.set_linewidth(0.6)
            else:
                mark.set(color=self.colour, alpha=0.55)

    def draw_curve(self, ax: Axes, x: FloatArray, y: FloatArray, style: dict[str, Any]) -> None:
        (self.line,) = ax.plot(x, y, **style)
        setattr(self.line, _ATTRIBUTE, self)
        self._scale = ax.get_xscale()
        ax.callbacks.connect("xlim_changed", self._follow_scale)

    def _follow_scale(self, ax: Axes) -> None:
        if self.on_rescaling and self.line.axes is ax and ax.get_xscale() != self._scale:
            self._scale = ax.get_xscale()
            self.on_rescaling()

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled figure keeps what was drawn, without the fits."""
        return type(None), ()


def layers_on(ax: Axes) -> list[Layer]:
    return [layer for line in ax.lines if (layer := getattr(line, _ATTRIBUTE, None))]


def is_same_curve(one: FloatArray, other: FloatArray) -> bool:
    """Whether two curves look the same. A few points, such as those at jumps, may differ."""
    known = np.isfinite(one) & np.isfinite(other)
    if not known.any():
        return False
    distance = np.quantile(np.abs(one[known] - other[known]), 0.9)
    return bool(distance <= _SAME_CURVE * np.abs(one[known]).max())
