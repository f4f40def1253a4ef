"""Figures of tests, bands and ROC curves."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from medde.plotting.style import (
    DATA_FILL,
    DATA_INK,
    PALETTE,
    axes_or_new,
    curve_style,
    literal,
    shows_data,
)
from medde.sample.observations import Sample

if TYPE_CHECKING:
    from medde.inference.intervals import Band
    from medde.inference.roc_curve import RocCurve
    from medde.inference.significance import ResamplingTest

_BAND_OPACITY = 0.22
_MOST_STEPS = 4000
# Crowded towards both ends, where the curve is steepest or flattest.
_ROC_RATES = (1 - np.cos(np.linspace(0, np.pi, 401))) / 2


def plot_test(test: "ResamplingTest", ax: Axes | None) -> Axes:
    """See `ResamplingTest.plot`."""
    ax, null = axes_or_new(ax), test.null_distribution
    counts, edges = np.histogram(null, "sqrt")
    ax.stairs(counts, edges, fill=True, color=DATA_FILL, label="under the null hypothesis")
    label = f"observed, p = {test.pvalue:.3g}"
    ax.axvline(test.statistic, color=PALETTE[1], linewidth=1.8, label=label)
    ax.set(xlabel="statistic", ylabel="resamples", title=literal(test.name))
    ax.legend(frameon=False)
    return ax


def plot_band(band: "Band", ax: Axes | None, **style: Any) -> Axes:
    """See `Band.plot`."""
    ax = axes_or_new(ax)
    style = curve_style(ax, "fit", style)
    order = np.argsort(band.at, axis=None)
    ax.plot(np.ravel(band.at)[order], np.ravel(band.estimate)[order], **style)
    _shade(band, ax, style["color"])
    ax.set(xlabel=literal(band.labels[0]), ylabel=band.labels[1])
    ax.legend(frameon=False)
    return ax


def plot_roc(
    roc: "RocCurve", ax: Axes | None, band: "Band | None", data: bool, **style: Any
) -> Axes:
    """See `RocCurve.plot`."""
    ax = axes_or_new(ax)
    if not ax.lines:
        ax.plot([0, 1], [0, 1], ":", color=DATA_INK, linewidth=0.8)
    if data and not shows_data(ax):
        _empirical_roc(ax, *roc._samples)
    label = f"{'smoothed' if roc.smoothed else 'log-concave'}, area {roc.auc:.3f}"
    style = curve_style(ax, label, style)
    ax.plot(np.append(0, _ROC_RATES), np.append(0, roc.curve(_ROC_RATES)), **style)
    if band is not None:
        _shade(band, ax, style["color"])
    ax.set(xlabel=roc.LABELS[0], ylabel=roc.LABELS[1], aspect="equal")
    ax.legend(frameon=False, loc="lower right")
    return ax


def _shade(band: "Band", ax: Axes, colour: Any) -> None:
    order = np.argsort(band.at, axis=None)
    at, lower, upper = (np.ravel(values)[order] for values in (band.at, band.lower, band.upper))
    label = f"{100 * band.level:g}% {band.method}"
    ax.fill_between(at, lower, upper, color=colour, alpha=_BAND_OPACITY, linewidth=0, label=label)


def _empirical_roc(ax: Axes, cases: Sample, controls: Sample) -> None:
    cuts = np.union1d(cases.points, controls.points)[::-1]
    cuts = np.append(cuts[:: 1 + len(cuts) // _MOST_STEPS], -np.inf)
    rates = []
    for values, weights in (controls.distinct(), cases.distinct()):
        rates.append(1 - np.append(0, np.cumsum(weights))[values.searchsorted(cuts, "right")])
    ax.plot(rates[0], rates[1], color=DATA_INK, linewidth=1, label="data")
