"""Everything that a saved fit can hold. The names here are the file format: never change one."""

from typing import Any

import numpy as np

from medde.densities.base import Density
from medde.densities.exact_fit import ExactFit
from medde.densities.grid_fit import GridFit
from medde.densities.mixture import Mixture, MultivariateMixture, UnivariateMixture
from medde.densities.mixture_fit import MultivariateMixtureFit, UnivariateMixtureFit
from medde.densities.multivariate.base import MultivariateDensity
from medde.densities.multivariate.bivariate_fit import BivariateFit, SmoothedBivariate
from medde.densities.multivariate.blurred import BlurredNodes
from medde.densities.multivariate.fit import MultivariateFit
from medde.densities.multivariate.marginal import Marginal, Reordered
from medde.densities.multivariate.simplicial import (
    AxisMarginal,
    Section,
    SimplicialDensity,
    SimplicialMarginal,
)
from medde.densities.multivariate.smoothed import SmoothedTent
from medde.densities.multivariate.tent import TentDensity
from medde.densities.piecewise import LogLinearDensity, PiecewiseDensity
from medde.densities.smoothed import SmoothedDensity
from medde.io.records import Kind, record
from medde.io.values import COUNT, FLAG, NUMBER, TEXT, array, optional, several
from medde.sample.observations import BinnedSample, Sample
from medde.solvers.report import Report

KINDS: dict[str, Kind] = {}
DENSITY = record(KINDS, Density)

_NAMES = optional(several(TEXT))
_SAMPLE = {"points": array(1, 2), "weights": optional(array(1)), "size": NUMBER, "names": _NAMES}
_FIT = {"report": record(KINDS, Report), "sample": record(KINDS, Sample)}
_TENT = {"knots": array(2), "log_densities": array(1), "simplices": array(2, of=int)}
_MARGINAL = {"joint": record(KINDS, MultivariateDensity), "axes": several(COUNT)}
_SIMPLICIAL = record(KINDS, SimplicialDensity)
_SMOOTHED = {"bandwidth": array(2)}
_MIXTURE = {"proportions": array(1), "components": several(DENSITY)}
_MIXTURE_FIT = _MIXTURE | {"history": array(1), "labels": array(1, of=int), **_FIT}


def _increases(values: np.ndarray) -> bool:
    return len(values) > 1 and bool((values[1:] > values[:-1]).all())


def _are_axes(axes: Any, density: Density) -> bool:
    return len(set(axes)) == len(axes) > 0 and all(0 <= axis < density.dim for axis in axes)


def _sound_sample(sample: Sample) -> bool:
    has_names = sample.names is None or len(sample.names) == sample.dim
    return has_names and len(sample.probabilities) == len(sample.points)


def _sound_grid_fit(fit: GridFit) -> bool:
    is_inside = 0 <= fit._first <= len(fit._grid) - len(fit._transformed)
    if not (is_inside and _increases(fit._grid) and len(fit._transformed) > 1 and fit._scale > 0):
        return False
    ends = fit._grid[fit._in_use][[0, -1]].tolist()
    return fit._sample.dim == 1 and ends == [fit._knots.min(), fit._knots.max()]


def _sound_exact_fit(fit: ExactFit) -> bool:
    has_heights = len(fit._knots) - len(fit._log_heights) in (0, 1)
    return has_heights and _increases(fit._knots) and fit._sample.dim == 1


def _sound_tent(tent: TentDensity) -> bool:
    count, corners = len(tent._knots), tent._simplices
    has_shapes = len(tent._log_densities) == count and corners.shape[1] == tent.dim + 1
    return has_shapes and corners.min() >= 0 and corners.max() < count


def _sound_smoothed(smoothed: SmoothedTent) -> bool:
    return smoothed._bandwidth.shape == (smoothed._tent.dim,) * 2


def _sound_marginal(marginal: Marginal) -> bool:
    return _are_axes(marginal._axes, marginal._joint)


def _sound_mixture(mixture: Mixture) -> bool:
    has_shares = len(mixture._proportions) == len(mixture.components)
    return has_shares and all(part.dim == mixture.dim for part in mixture.components)


def _sound_bivariate_fit(fit: BivariateFit) -> bool:
    rows, columns = map(len, fit.grid)
    has_nodes = fit._transformed.shape == fit._bent.shape == (rows, columns)
    has_cells = fit._cells.shape == (rows - 1, columns - 1) and fit._cells.any()
    return bool(has_nodes and has_cells) and all(map(_increases, fit.grid)) and fit._sample.dim == 2


KINDS |= {
    "report": Kind(
        Report,
        {
            "solver": TEXT,
            "converged": FLAG,
            "residual": NUMBER,
            "objective": NUMBER,
            "gap": optional(NUMBER),
            "iterations": COUNT,
            "seconds": NUMBER,
            "status": optional(TEXT),
        },
    ),
    "sample": Kind(Sample, _SAMPLE, _sound_sample),
    "bins": Kind(BinnedSample, _SAMPLE | {"unbinned_std": NUMBER}, _sound_sample),
    "grid": Kind(
        GridFit,
        {
            "alpha": NUMBER,
            "lam": optional(NUMBER),
            "terms": TEXT,
            "loglik": NUMBER,
            "stepwise": FLAG,
            "scale": NUMBER,
            "first": COUNT,
            "knots": array(1),
            "grid": array(1),
            "transformed": array(1),
            **_FIT,
        },
        _sound_grid_fit,
        GridFit._without_observations,
    ),
    "exact": Kind(
        ExactFit,
        {"alpha": NUMBER, "knots": array(1), "log_heights": array(1), **_FIT},
        _sound_exact_fit,
    ),
    "smoothed": Kind(
        SmoothedDensity,
        {"bandwidth": NUMBER, "source": record(KINDS, PiecewiseDensity)},
        lambda smoothed: smoothed.bandwidth > 0,
    ),
    "log-linear": Kind(
        LogLinearDensity,
        {"edges": array(1), "log_heights": array(1, finite=False)},
        lambda line: len(line._edges) == len(line._log_heights) and _increases(line._edges),
    ),
    "multivariate": Kind(
        MultivariateFit, _TENT | _FIT, lambda fit: _sound_tent(fit) and fit._sample.dim == fit.dim
    ),
    "bivariate-grid": Kind(
        BivariateFit,
        {
            "alpha": NUMBER,
            "first_nodes": array(1),
            "second_nodes": array(1),
            "cells": array(2, of=bool),
            "transformed": array(2),
            "bent": array(2, of=bool),
            **_FIT,
        },
        _sound_bivariate_fit,
    ),
    "mixture": Kind(UnivariateMixture, _MIXTURE, _sound_mixture),
    "mixture-fit": Kind(UnivariateMixtureFit, _MIXTURE_FIT, _sound_mixture),
    "multivariate-mixture": Kind(MultivariateMixture, _MIXTURE, _sound_mixture),
    "multivariate-mixture-fit": Kind(MultivariateMixtureFit, _MIXTURE_FIT, _sound_mixture),
    "smoothed-tent": Kind(
        SmoothedTent, _SMOOTHED | {"tent": record(KINDS, TentDensity)}, _sound_smoothed
    ),
    "smoothed-bivariate-grid": Kind(
        SmoothedBivariate, _SMOOTHED | {"tent": record(KINDS, BivariateFit)}, _sound_smoothed
    ),
    "blurred-nodes": Kind(
        BlurredNodes,
        {
            "nodes": array(2),
            "log_weights": array(1, finite=False),
            "covariance": array(2),
            "names": _NAMES,
        },
        lambda blurred: (
            len(blurred._nodes) == len(blurred._log_weights)
            and blurred._covariance.shape == (blurred._nodes.shape[1],) * 2
        ),
    ),
    "reordered": Kind(Reordered, _MARGINAL, _sound_marginal),
    "tent-marginal": Kind(SimplicialMarginal, _MARGINAL | {"joint": _SIMPLICIAL}, _sound_marginal),
    "axis-marginal": Kind(
        AxisMarginal,
        {"axis": COUNT, "joint": _SIMPLICIAL},
        lambda marginal: _are_axes([marginal._axis], marginal._joint),
    ),
    "section": Kind(
        Section,
        {"given": several(several(COUNT, NUMBER)), "joint": _SIMPLICIAL},
        lambda section: _are_axes([axis for axis, _ in section._given], section._joint),
    ),
}
