"""The points from which clusters are sought: all but gross outliers, whitened.

One gross outlier squeezes the other points together when they are whitened, and flattens any
component that holds it. More components would then score better merely by isolating the outlier.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.estimate.mixtures.em import has_volume
from medde.estimate.mixtures.tied import restricted
from medde.estimate.standardising import standardised
from medde.sample.observations import Sample

_OUTER_SHARE = 0.005  # of the weight at each end of a column, which its central range leaves out
_GROSS = 3.0  # a gross outlier lies outside the central range by this many times its length
_FARTHEST = 1e50  # in standard deviations: outliers are clipped to this, so squares stay finite


@dataclass(frozen=True, eq=False)
class Core:
    """A sample without its gross outliers.

    `rows` marks the points kept. `sample` holds them, and `white` holds them whitened. In the
    data's units they are `origin + white @ root`.
    """

    rows: BoolArray
    sample: Sample
    white: FloatArray
    origin: FloatArray
    root: FloatArray

    @classmethod
    def of(cls, distinct: Sample) -> Core:
        """From distinct points."""
        rows = _are_ordinary(distinct)
        if not has_volume(distinct.points[rows]):
            rows[:] = True
        sample = distinct if rows.all() else restricted(distinct, rows)
        white = standardised(sample)
        points = sample.points.reshape(white.shape)
        affine = np.linalg.lstsq(np.column_stack([white, np.ones(len(white))]), points - points[0])[
            0
        ]
        return cls(rows, sample, white, points[0] + affine[-1], affine[:-1])

    def whitened(self, offsets: FloatArray) -> FloatArray:
        """Rows of differences between points, in the whitened coordinates."""
        return np.linalg.solve(self.root.T, offsets.T).T.clip(-_FARTHEST, _FARTHEST)

    def with_outliers(self, distinct: Sample) -> FloatArray:
        """All the points, including the outliers, whitened."""
        white = np.empty((len(self.rows), distinct.dim))
        white[self.rows] = self.white
        outliers = distinct.points.reshape(white.shape)[~self.rows]
        white[~self.rows] = self.whitened(outliers - self.origin)
        return white


def _are_ordinary(distinct: Sample) -> BoolArray:
    """False for a few points far beyond the rest in some column, too few to be a cluster."""
    rows = distinct.points.reshape(-1, distinct.dim)
    share = min(max(_OUTER_SHARE, (distinct.dim + 1.5) / distinct.size), 0.1)
    low, high = np.quantile(
        rows, [share, 1 - share], axis=0, weights=distinct.probabilities, method="inverted_cdf"
    )
    reach = np.where(low < high, _GROSS * (high - low), np.inf)
    return np.all((rows >= low - reach) & (rows <= high + reach), axis=1)
