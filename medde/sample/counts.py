"""Observations that can only be whole numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from medde.records.format import saved_as
from medde.records.values import NAMES, NUMBER, array
from medde.sample.containers import column_names
from medde.sample.conversion import as_finite_floats, refuse_entries
from medde.sample.data import Distribution
from medde.sample.observations import Sample
from medde.sample.weights import Weights, look_like_survey_weights, normalise_weights

LARGEST = 1e15  # floats hold every whole number up to this size, and every difference of two


def _is_sound(counts: "Counts") -> bool:
    is_sorted = (np.diff(counts.points) > 0).all() and (counts.points % 1 == 0).all()
    has_weights = len(counts.probabilities) == len(counts.points)
    return bool(is_sorted and has_weights and len(counts.names or "x") == 1)


@saved_as("counts", _is_sound, points=array(1), weights=array(1), size=NUMBER, names=NAMES)
@dataclass(frozen=True, eq=False)
class Counts(Sample):
    """Distinct whole numbers in increasing order, with their shares of the data."""

    def misfit(self, density: Distribution) -> float:
        """The largest distance between two CDFs that both jump at whole numbers."""
        points, below, up_to = self.empirical_cdf()
        return float(np.abs(density.cdf([points - 1, points]) - [below, up_to]).max())


def observe_counts(x: ArrayLike, weights: Weights = None) -> Counts:
    """Check and tabulate whole numbers. One distinct value is enough."""
    values = as_finite_floats(x, "x")
    if values.shape[1:] not in ((), (1,)) or not values.size:
        raise ValueError(
            f"x has shape {values.shape}, but discrete=True takes one column with at least one "
            "value. For a table of values and their counts, pass the counts as weights."
        )
    values = values.reshape(-1)
    if (fractional := values != np.rint(values)).any():
        remedy = "discrete=True is for whole numbers. Pass np.round(x), or leave out discrete."
        refuse_entries("x", fractional, "fractional", remedy)
    if (huge := np.abs(values) > LARGEST).any():
        remedy = f"discrete=True takes whole numbers up to {LARGEST:g} in size. Leave out discrete."
        refuse_entries("x", huge, "too large", remedy)
    if weights is None:
        points, tallies = np.unique(values, return_counts=True)
        return Counts(points, tallies / len(values), float(len(values)), column_names(x))
    probabilities, size = normalise_weights(weights, len(values))
    values, probabilities = values[probabilities > 0], probabilities[probabilities > 0]
    is_doubtful = look_like_survey_weights(weights, values, probabilities, size)
    points, shares = Sample(values, probabilities, size).distinct()
    return Counts(points, shares, size, column_names(x), None, is_doubtful)
