"""The coordinates in which all geometry is done: centred, and with unit covariance.

Qhull loses precision on large offsets, and tolerances need a unit scale.
"""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from medde.arrays import BoolArray, FloatArray

_EPSILON = float(np.finfo(float).eps)
# Data thinner than this, relative to their length, have too few digits in the thin direction.
_THINNEST = 1e-11
_FAR = 1e3  # an outlier is this many times the median distance from the median
# Beyond these, a covariance would overflow a float.
_NARROWEST_RANGE = 1e-150
_WIDEST_RANGE = 1e150


@dataclass(frozen=True, eq=False)
class Frame:
    """The affine map `x -> (x - centre) @ matrix`."""

    centre: FloatArray
    matrix: FloatArray

    @property
    def log_jacobian(self) -> float:
        """What to add to a log density in this frame to express it in the data's units."""
        row_sizes = np.abs(self.matrix).max(axis=1)
        balanced = self.matrix / row_sizes[:, None]
        return float(np.linalg.slogdet(balanced)[1] + np.log(row_sizes).sum())

    def whiten(self, points: FloatArray) -> FloatArray:
        """The points in this frame."""
        return (points - self.centre) @ self.matrix

    def rounding(self, points: FloatArray) -> float:
        """How far, in this frame, the rounding of such points' coordinates can move them."""
        return _EPSILON * float(np.linalg.norm(np.abs(points).max(axis=0) @ np.abs(self.matrix)))


def whitening_frame(points: FloatArray, names: tuple[str, ...] | None = None) -> Frame:
    """The frame in which the points have mean zero and unit covariance. ValueError if none."""
    count, dim = points.shape
    if count <= dim:
        raise ValueError(
            f"a density in {dim} dimensions needs at least {dim + 1} distinct points with "
            f"positive weight, but there {'is' if count == 1 else 'are'} only {count}."
        )
    labels = [repr(name) for name in names] if names else [str(axis) for axis in range(dim)]
    low, high = points.min(axis=0), points.max(axis=0)
    ranges = _checked_ranges(low, high, labels)
    middle, spreads, directions, flat = _principal_axes(points, low, ranges)
    if flat.any():
        _refuse_if_outliers_flatten(points)
        is_noise = (points - low).std(axis=0) <= 2 * _EPSILON * np.abs(low)
        normals = np.eye(dim)[[is_noise.argmax()]] if is_noise.any() else directions[flat]
        _refuse_flat(normals, labels)
    matrix = (directions.T / spreads) @ directions / ranges[:, None]
    return Frame(low + middle * ranges, matrix)


def _principal_axes(
    points: FloatArray, low: FloatArray, ranges: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, BoolArray]:
    """In units of the ranges: the mean, the axes' spreads and directions, and which are flat."""
    scaled = (points - low) / ranges
    middle = scaled.mean(axis=0)
    # By QR, since forming the covariance would square its condition number.
    triangle = np.linalg.qr((scaled - middle) / np.sqrt(len(points)), mode="r")
    _, spreads, directions = np.linalg.svd(triangle)
    rounding = _EPSILON * np.maximum(np.abs(low), np.abs(low + ranges)) / ranges
    flat = spreads <= np.maximum(_THINNEST * spreads[0], 2 * np.abs(directions) @ rounding)
    return middle, spreads, directions, flat


def _refuse_if_outliers_flatten(points: FloatArray) -> None:
    """Raise if the data look flat only because of outliers, such as a missing-value code 1e30."""
    distances = np.abs(points - np.median(points, axis=0)).max(axis=1)
    is_far = distances > _FAR * np.median(distances)
    near = points[~is_far]
    has_room = (
        is_far.any() and len(near) > points.shape[1] and (ranges := np.ptp(near, axis=0)).all()
    )
    if has_room and not _principal_axes(near, near.min(axis=0), ranges)[-1].any():
        raise ValueError(
            f"x has outliers ({is_far.sum()} in all, such as {points[is_far][0].tolist()}) so far "
            "out that the other points cannot be told apart in floating point. Leave them out."
        )


def _checked_ranges(low: FloatArray, high: FloatArray, labels: list[str]) -> FloatArray:
    with np.errstate(over="ignore"):
        ranges = high - low
    for label, start, end, width in zip(labels, low, high, ranges, strict=True):
        if width == 0:
            raise ValueError(
                f"column {label} is constant, so the points have no density in "
                f"{len(labels)} dimensions. Drop it."
            )
        if not _NARROWEST_RANGE <= width <= _WIDEST_RANGE:
            raise ValueError(
                f"column {label} runs from {start:g} to {end:g}, but its range must lie between "
                f"{_NARROWEST_RANGE:g} and {_WIDEST_RANGE:g}. Change its units."
            )
    return ranges


def _refuse_flat(normals: FloatArray, labels: list[str]) -> NoReturn:
    dim = len(labels)
    shape = {1: "line", 2: "plane"}.get(dim - len(normals), "hyperplane")
    involved = [labels[axis] for axis in np.flatnonzero(np.abs(normals).max(axis=0) > 1e-6)]
    if len(involved) == 1:
        cause = f"Column {involved[0]} is constant but for rounding: drop it."
    else:
        cause = f"Columns {', '.join(involved[:-1])} and {involved[-1]} are collinear: drop one."
    raise ValueError(
        f"the points lie on a {shape}, so they have no density in {dim} dimensions. {cause}"
    )
