"""A proven upper bound on the mean log-likelihood of any log-concave density.

Linear interpolation on any triangulation can only lower a concave function. So take any mixture of
triangulations, and let mass(h) be its mean integral of exp(interpolated heights h). The maximum
of 1 + w·h - mass(h) is then at least the optimum, and finding it is a smooth problem. The bound is
tight for the mixture of triangulations that a descent visits while it oscillates about the optimum.
"""

from collections.abc import Callable, Iterator

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.geometry.integrals import barycentric_moments, masses_and_gradient
from medde.geometry.triangulation import Triangulation
from medde.linalg import distinct_rows
from medde.solvers.tent.descent import depth_scales, limited_step
from medde.solvers.tent.metric import Metric
from medde.solvers.tent.problem import Tent, TentProblem

_SETTLING_STEPS = 20  # the first steps build the metric, which is then fixed
_HOVERING_STEPS = 400  # the later steps supply the mixture's triangulations
# Together these keep the heights oscillating, so that each nearby triangulation gets its share.
_SMOOTHING, _MOMENTUM = 2e-3, 0.5
_STEPS = (0.25, 0.06)  # step lengths to try. On a steep tent the first oscillates too widely
_SOLVE_STEPS = 40  # the same metric must act at every step, so it is inverted more fully
# The mixture's weight on a triangulation that uses every point. It keeps the maximum finite.
_COMPLETE_SHARE = 1e-6
_MOST_NEWTON_STEPS = 200
_LONGEST_NEWTON_MOVE = 4.0  # in units of `depth_scales`
# The maximum counts as found once the gradient's 1-norm is below this. What remains to gain is of
# the order of its square, so adding the norm itself keeps the bound safe.
_BALANCE = 1e-8
_LEAST_SUPPLY = 1e-300
_ROUNDING = 1e-13


def upper_bound(problem: TentProblem, tent: Tent, goal: float, tick: Callable[[], object]) -> float:
    """The least bound found, perhaps infinity. The search stops once it is at most `goal`.

    Every point of the problem must be a candidate knot.
    """
    bound = np.inf
    for step in _STEPS:
        bound = min(bound, _hovering_bound(problem, tent, step, tick))
        if bound <= goal:
            break
    return bound


def _hovering_bound(
    problem: TentProblem, tent: Tent, step: float, tick: Callable[[], object]
) -> float:
    shares = np.sin(np.pi * (np.arange(_HOVERING_STEPS) + 0.5) / _HOVERING_STEPS) ** 2
    shares *= (1 - _COMPLETE_SHARE) / shares.sum()
    delaunay = problem.ground.triangulate(-np.square(problem.points).sum(axis=1))
    mixture = _Mixture(delaunay, _COMPLETE_SHARE)
    for share, mesh in zip(shares, _hover(problem, tent, step), strict=False):
        mixture.add(mesh, share)
        tick()
    return mixed_maximum(*mixture.pooled(), problem.weights, tent.surface)


def mixed_maximum(
    simplices: IntArray, determinants: FloatArray, weights: FloatArray, heights: FloatArray
) -> float:
    """The maximum of 1 + w·h - mass(h) by Newton's method, or infinity if it is not found."""

    def evaluate(heights: FloatArray) -> tuple[float, FloatArray]:
        masses, supply = masses_and_gradient(heights, simplices, determinants)
        return float(1 + weights @ heights - masses.sum()), np.maximum(supply, _LEAST_SUPPLY)

    value, supply = evaluate(heights)
    for _ in range(_MOST_NEWTON_STEPS):
        scales = depth_scales(heights)
        slack = float(np.abs(weights - supply) @ scales)
        if slack < _BALANCE:
            return value + slack
        # Match the fitted masses to the weights in logarithms, which copes with large ratios.
        imbalance = np.log(weights) - np.log(supply)
        step = _newton_step(simplices, determinants, heights, supply, imbalance)
        if not step @ (weights - supply) > 0:
            step = imbalance
        step *= min(1.0, _LONGEST_NEWTON_MOVE / np.abs(step / scales).max())
        while not (trial := evaluate(heights + step))[0] >= value - _ROUNDING:
            step /= 2
        heights, (value, supply) = heights + step, trial
    return np.inf


def _newton_step(
    simplices: IntArray,
    determinants: FloatArray,
    heights: FloatArray,
    supply: FloatArray,
    imbalance: FloatArray,
) -> FloatArray:
    """The change of heights that multiplies `supply` by exp(imbalance), to first order."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import cg

    masses, _ = masses_and_gradient(heights, simplices, determinants)
    blocks = barycentric_moments(heights[simplices]) * masses[:, None, None]
    rows, columns = np.broadcast_arrays(simplices[:, :, None], simplices[:, None, :])
    hessian = coo_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (len(heights),) * 2)
    unit = diags_array(np.maximum(hessian.diagonal(), _LEAST_SUPPLY) ** -0.5)
    scaled = unit @ hessian.tocsr() @ unit
    return unit @ cg(scaled, unit @ (supply * imbalance), rtol=1e-6, maxiter=500)[0]


def _hover(problem: TentProblem, tent: Tent, step: float) -> Iterator[Triangulation]:
    """The triangulations that a descent visits. Its metric is fixed, so its gradients average 0."""
    weights, scales = problem.weights, depth_scales(tent.surface)
    heights, velocity = tent.surface, np.zeros(len(weights))
    metric = Metric(problem, _SETTLING_STEPS, fading=1.0)
    for number in range(_SETTLING_STEPS + _HOVERING_STEPS):
        tent = problem.pitch(heights)
        if number < _SETTLING_STEPS:
            metric.add(tent, scales, _SMOOTHING)
        else:
            yield tent.mesh
        direction = metric.solve(weights - tent.supply, _SOLVE_STEPS)
        velocity = _MOMENTUM * velocity + limited_step(direction, step, scales)
        heights = tent.heights + velocity


class _Mixture:
    """Simplices with weighted determinants. Repeats are pooled now and then, to save memory."""

    _BATCH = 32

    def __init__(self, mesh: Triangulation, share: float) -> None:
        self._parts: list[tuple[IntArray, FloatArray]] = []
        self.add(mesh, share)

    def add(self, mesh: Triangulation, share: float) -> None:
        self._parts.append((np.sort(mesh.simplices, axis=1), share * mesh.determinants))
        if len(self._parts) > self._BATCH:
            self._parts = [self.pooled()]

    def pooled(self) -> tuple[IntArray, FloatArray]:
        simplices, determinants = zip(*self._parts, strict=True)
        return distinct_rows(np.concatenate(simplices), np.concatenate(determinants))
