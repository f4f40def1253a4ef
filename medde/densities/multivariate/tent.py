"""A density whose logarithm is a tent function: concave, and affine on simplices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray, IntArray, read_only
from medde.densities.multivariate.simplicial import SimplicialDensity
from medde.geometry.atlas import Atlas
from medde.geometry.simplices import Simplices
from medde.plotting.views import Features


@dataclass(frozen=True, eq=False, repr=False)
class TentDensity(SimplicialDensity):
    """A density given by its normalised log values at knots, interpolated linearly on simplices.

    The simplices fill the convex hull of the knots.
    """

    _knots: FloatArray
    _log_densities: FloatArray
    _simplices: IntArray

    @property
    def dim(self) -> int:
        return self._knots.shape[1]

    @property
    def knots(self) -> FloatArray:
        """The observations at which the log density bends, of shape (k, d)."""
        return read_only(self._knots)

    @property
    def simplices(self) -> IntArray:
        """Rows of d + 1 indices into `knots`. The log density is affine on each."""
        return read_only(self._simplices)

    @property
    def log_densities(self) -> FloatArray:
        """The log density at each of `knots`."""
        return read_only(self._log_densities)

    def _features(self) -> Features:
        if self.dim > 2:
            return Features()
        from scipy.spatial import ConvexHull

        outline = self._knots[ConvexHull(self._atlas.mesh.points).vertices]
        return Features(True, outline, (self._knots, self._log_densities, self._simplices))

    @cached_property
    def _atlas(self) -> Atlas:
        return Atlas.of(self._knots, self._simplices)

    @cached_property
    def _pieces(self) -> Simplices:
        determinants = self._atlas.mesh.determinants
        solid = determinants > 0
        lifted = np.column_stack([self._knots, self._log_densities])
        log_determinants = np.log(determinants[solid]) - self._atlas.frame.log_jacobian
        return Simplices(lifted[self._simplices[solid]], log_determinants)

    def _logpdf(self, points: FloatArray) -> FloatArray:
        return self._atlas.interpolate(self._log_densities, points, outside=-np.inf)

    def _title(self) -> str:
        return f"Log-concave density in {self.dim} dimensions"
