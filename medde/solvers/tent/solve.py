"""From distinct weighted points to the knots of the estimate."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.geometry.frame import Frame
from medde.geometry.triangulation import spatial_order
from medde.progress import Progress, progress_bar
from medde.solvers.report import Report
from medde.solvers.tent.bound import upper_bound
from medde.solvers.tent.candidates import descend_on_candidates
from medde.solvers.tent.descent import descend
from medde.solvers.tent.flat_knots import drop_flat_knots
from medde.solvers.tent.problem import Tent, TentAnswer, TentProblem
from medde.solvers.tent.shor import r_algorithm
from medde.solvers.tent.start import choose_start
from medde.solvers.tent.tilt import tilt

_SHOR_STRICTNESS = 0.01  # Shor's method is a check, so dropping knots may cost only this × `tol`


@dataclass(frozen=True)
class Settings:
    """The checked options of `logconcave`."""

    solver: str = "kink-descent"
    tol: float = 1e-4
    max_iter: int | None = None
    max_candidates: int | None = None
    certify: bool = False
    progress: Progress = "auto"


class TentSolution(NamedTuple):
    """The knots as indices of points, their log densities, and simplices as indices of knots."""

    knots: IntArray
    log_densities: FloatArray
    simplices: IntArray
    report: Report


def solve(
    points: FloatArray,
    weights: FloatArray,
    frame: Frame,
    settings: Settings,
    start: FloatArray | None = None,
) -> TentSolution:
    """The MLE for distinct points. `start` may hold an earlier fit's log densities at them."""
    began = time.perf_counter()
    white = frame.whiten(points)
    order = spatial_order(white)
    whole = TentProblem(white[order], weights[order], len(points))
    earlier = None if start is None else start[order] - frame.log_jacobian
    heights, warm = choose_start(whole.points, whole.weights, earlier)
    with progress_bar(None, "Fitting", settings.progress) as bar:
        problem, places, answer = _maximise(whole, heights, warm, settings, bar.update)
        floor = -np.inf if earlier is None else float(whole.weights @ earlier)
        strictness = _SHOR_STRICTNESS if settings.solver == "shor" else 1.0
        answer = drop_flat_knots(problem, answer, strictness * settings.tol, floor)
        tent = tilt(problem, answer.tent)
        gap = _proven_gap(whole, tent, settings.tol, bar.update) if settings.certify else None
    report = Report(
        solver=settings.solver,
        converged=answer.converged or (gap is not None and gap <= settings.tol),
        residual=answer.residual,
        objective=tent.score + frame.log_jacobian - 1,
        gap=gap,
        iterations=answer.iterations,
        seconds=time.perf_counter() - began,
    )
    knots = tent.mesh.vertices()
    simplices = np.searchsorted(knots, tent.mesh.simplices[tent.mesh.determinants > 0])
    log_densities = tent.heights[knots] + frame.log_jacobian
    return TentSolution(order[places[knots]], log_densities, simplices, report)


def _maximise(
    whole: TentProblem,
    heights: FloatArray,
    warm: bool,
    settings: Settings,
    tick: Callable[[], object],
) -> tuple[TentProblem, IntArray, TentAnswer]:
    tol, max_iter = settings.tol, settings.max_iter
    if settings.solver == "shor":
        answer = r_algorithm(whole, heights, tol, max_iter=max_iter, tick=tick)
        return whole, np.arange(len(heights)), answer

    def descent(problem: TentProblem, heights: FloatArray, warm: bool, tol: float) -> TentAnswer:
        return descend(problem, heights, tol, warm=warm, max_iter=max_iter, tick=tick)

    return descend_on_candidates(whole, heights, warm, descent, settings.max_candidates, tol)


def _proven_gap(whole: TentProblem, tent: Tent, tol: float, tick: Callable[[], object]) -> float:
    bound = upper_bound(whole, whole.pitch(tent.at(whole.points)), tent.score + tol, tick)
    return max(bound - tent.score, 0.0)  # an exact answer can exceed its bound by rounding
