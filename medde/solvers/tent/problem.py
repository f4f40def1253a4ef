"""The objective: the mean log-likelihood of the normalised tent over given heights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.errors import SolverError
from medde.geometry.hull import Ground
from medde.geometry.integrals import EXACT, masses_and_gradient
from medde.geometry.semiconcave_integrals import semiconcave_integral
from medde.geometry.triangulation import Triangulation, simplex_at_each_point


@dataclass(frozen=True, eq=False)
class Tent:
    """A tent of mass one. Arrays run over the problem's candidates, except `masses`.

    Attributes
    ----------
    heights
        The height given to each candidate. It is under the tent unless the candidate is a vertex.
    surface
        The tent's own height at each candidate.
    homes
        The simplex that holds each candidate.
    masses
        The probability of each simplex.
    supply, demand
        The fitted probability and the data's weight at each candidate. Fitted probability is
        shared among a simplex's vertices by barycentric coordinates. The difference between the
        two is a subgradient.
    score
        The mean log-likelihood.
    """

    mesh: Triangulation
    heights: FloatArray
    surface: FloatArray
    homes: IntArray
    masses: FloatArray
    supply: FloatArray
    demand: FloatArray
    score: float

    def at(self, points: FloatArray) -> FloatArray:
        """The tent's height at points within it."""
        return self.mesh.interpolate(self.heights, *self.mesh.locate(points))


@dataclass(frozen=True, eq=False)
class TentProblem:
    """Whitened, distinct points in spatial order, with weights that sum to one.

    Only the first `candidates` points, which include the hull's corners, may be knots.
    Each other point's weight is shared among the vertices of the simplex that holds it.
    With a `convexity` c the density is exp(tent + c|x|²), and the score leaves out the c|x|².
    `tilt` and `upper_bound` need c = 0.
    """

    points: FloatArray
    weights: FloatArray
    candidates: int
    convexity: float = 0.0

    @cached_property
    def ground(self) -> Ground:
        """The candidates, ready to be triangulated."""
        return Ground(self.points[: self.candidates])

    @cached_property
    def lift(self) -> FloatArray:
        """What the log density adds to the tent at each candidate."""
        return self.convexity * np.square(self.ground.points).sum(axis=1)

    def restricted(self, candidates: IntArray) -> tuple["TentProblem", IntArray]:
        """The problem with only these points as candidates, and its points' indices in `self`."""
        order = np.concatenate([candidates, np.delete(np.arange(len(self.points)), candidates)])
        points, weights = self.points[order], self.weights[order]
        return replace(self, points=points, weights=weights, candidates=len(candidates)), order

    def integral(
        self, mesh: Triangulation, heights: FloatArray, error: float = EXACT
    ) -> tuple[FloatArray, FloatArray]:
        """Each simplex's mass, and the gradient of their sum."""
        if self.convexity:
            return semiconcave_integral(mesh, heights, self.convexity)
        return masses_and_gradient(heights, mesh.simplices, mesh.determinants, error)

    def pitch(self, heights: FloatArray, error: float = EXACT) -> Tent:
        """The tent over the candidates' heights, shifted to have mass one up to `error`."""
        return self.pitch_on(self.ground.triangulate(heights), heights, error)

    def pitch_on(self, mesh: Triangulation, heights: FloatArray, error: float = EXACT) -> Tent:
        """Like `pitch`, where the triangulation is known."""
        heights = heights - (heights + self.lift).max()
        masses, supply = self.integral(mesh, heights, error)
        total = masses.sum()
        if not 0 < total < np.inf:
            raise SolverError(
                "the points with nearly all the weight are too close together, compared with "
                "the range of the data. Remove the far outliers."
            )
        heights -= np.log(total)
        homes, shares = mesh.locate(self.points, simplex_at_each_point(mesh))
        surface, demand, score = _read_off(mesh.simplices, heights, homes, shares, self.weights)
        homes = homes[: self.candidates]
        return Tent(mesh, heights, surface, homes, masses / total, supply / total, demand, score)


@dataclass(frozen=True, eq=False)
class TentAnswer:
    """A solver's tent, and what its stopping rule measured."""

    tent: Tent
    converged: bool
    residual: float
    iterations: int


@kernel
def _read_off(
    simplices: IntArray,
    heights: FloatArray,
    homes: IntArray,
    shares: FloatArray,
    weights: FloatArray,
) -> tuple[FloatArray, FloatArray, float]:
    """The tent at the candidates, the weight on each, and the tent's mean over all points."""
    candidates = len(heights)
    surface, demand = np.empty(candidates), np.zeros(candidates)
    score = 0.0
    for p in range(len(weights)):
        value = 0.0
        for i in range(simplices.shape[1]):
            corner = simplices[homes[p], i]
            value += shares[p, i] * heights[corner]
            if p >= candidates:
                demand[corner] += shares[p, i] * weights[p]
        if p < candidates:
            surface[p] = value
            demand[p] += weights[p]
        score += weights[p] * value
    return surface, demand, score
