"""Observations in a Dask collection, which are summarised and binned one chunk at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.sample.binning import bin_linearly
from medde.sample.containers import column_names, is_chunked
from medde.sample.conversion import as_floats
from medde.sample.data import Data, Distribution, EmpiricalCdf
from medde.sample.observations import Sample, require_range
from medde.sample.tally import Tally
from medde.sample.weights import size_of, weight_values

_SKETCH_POINTS = 500  # quantiles that summarise each chunk, for placing the default grid
_SKETCHED_FROM = 100_000  # a larger chunk is thinned to this size before taking its quantiles

Chunk = tuple[Any, Any]


@dataclass(frozen=True)
class _Digest:
    """The summary of one chunk. Its weights are divided by the `largest` of them."""

    length: int
    faults: int = 0
    first_fault: int = 0
    largest: float = 0.0
    total: float = 0.0
    squares: float = 0.0
    are_counts: bool = True
    bounds: tuple[float, float] = (math.inf, -math.inf)
    mean: float = 0.0
    spread: float = 0.0
    sketch: Any = None


@dataclass(frozen=True, eq=False)
class ChunkedSample(Data):
    """A univariate sample that is never in memory as a whole."""

    chunks: list[Chunk]
    ends: tuple[float, float]
    size: float
    std: float
    names: tuple[str, ...] | None
    largest_weight: float
    sketch: Sample
    has_counts: bool

    @classmethod
    def of(cls, x: Any, weights: Any) -> "ChunkedSample":
        """Check and summarise the collection, in one pass."""
        chunks = _chunks_of(x, weight_values(weights))
        digests = _occupied(_on_each(_digest, chunks))
        low, high = min(d.bounds[0] for d in digests), max(d.bounds[1] for d in digests)
        require_range(low, high)
        largest = max(d.largest for d in digests)
        totals = np.array([d.total * (d.largest / largest) for d in digests])
        total, shares = float(totals.sum()), totals / totals.sum()
        squares = sum(d.squares * (d.largest / largest) ** 2 for d in digests)
        size = size_of(weights, total, squares, largest, all(d.are_counts for d in digests))
        points = np.concatenate([d.sketch for d in digests])
        sketch = Sample(points, np.repeat(shares / _SKETCH_POINTS, _SKETCH_POINTS), size)
        means, spreads = np.array([(d.mean - low, d.spread) for d in digests]).T / (high - low)
        variance = shares @ (spreads**2 + (means - shares @ means) ** 2)
        std = (high - low) * math.sqrt(variance * sketch.variance_correction)
        has_counts = math.isclose(size, total * largest)
        return cls(chunks, (low, high), size, std, column_names(x), largest, sketch, has_counts)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.ends

    def quantiles(self, levels: Sequence[float]) -> FloatArray:
        return self.sketch.quantiles(levels)

    def empirical_cdf(self) -> EmpiricalCdf:
        """The CDF of the chunks' quantiles, which is within about 0.002 of the sample's."""
        return self.sketch.empirical_cdf()

    def spread(self, density: Distribution) -> float:
        return self.std

    def binned(self, nodes: FloatArray, density: Distribution | None = None) -> FloatArray:
        masses = np.sum(_on_each(_bin, self.chunks, self.largest_weight, nodes), axis=0)
        return masses / masses.sum()

    def loglik(self, density: Distribution) -> float:
        sums = _on_each(_sum, self.chunks, self.largest_weight, density.logpdf)
        total, weight = np.sum(sums, axis=0)
        return float(total / weight)

    def tally(self, most: int) -> Tally:
        """The distinct values and their counts, pooled if they are more than `most`."""
        settings = self.largest_weight, self.has_counts, most
        found = [part for part in _on_each(_tally, self.chunks, *settings) if part]
        totals = np.array([total for _, total in found])
        return Tally.merged([part for part, _ in found], totals / totals.sum(), self.size, most)


def _chunks_of(x: Any, weights: Any) -> list[Chunk]:
    if x.ndim > 2 or (x.ndim == 2 and x.shape[1] != 1):
        raise ValueError("a Dask collection must have just one column.")
    if weights is None:
        return [(chunk, None) for chunk in np.ravel(x.to_delayed())]
    x, weights = _as_dask_array(x), _as_dask_array(weights)
    if x.shape != weights.shape:
        raise ValueError(f"weights has shape {weights.shape}, but its length must be {len(x)}.")
    return list(zip(x.to_delayed(), weights.rechunk(x.chunks).to_delayed(), strict=True))


def _as_dask_array(values: Any) -> Any:
    import dask.array

    if hasattr(type(values), "to_dask_array"):
        values = values.to_dask_array()  # `lengths=True` fails where Dask merges files
    array = values if is_chunked(values) else dask.array.from_array(as_floats(values, "weights"))
    return (array.compute_chunk_sizes() if math.isnan(array.size) else array).reshape(-1)


def _on_each(function: Callable[..., Any], chunks: list[Chunk], *arguments: Any) -> Sequence[Any]:
    import dask

    shared = [dask.delayed(argument, traverse=False) for argument in arguments]
    return dask.compute(*(dask.delayed(function)(*chunk, *shared) for chunk in chunks))


def _occupied(digests: Sequence[_Digest]) -> list[_Digest]:
    faults = sum(d.faults for d in digests)
    if faults:
        first = next(i for i, d in enumerate(digests) if d.faults)
        index = sum(d.length for d in digests[:first]) + digests[first].first_fault
        raise ValueError(
            f"x has {faults} missing or infinite values, or missing, infinite or negative weights "
            f"(first at index {index}). Drop them, for example with x[dask.array.isfinite(x)]."
        )
    if not any(d.largest for d in digests):
        raise ValueError(
            "a density needs two distinct values with positive weight, but x has none."
        )
    return [d for d in digests if d.largest]


def _read(chunk: Any, chunk_weights: Any) -> tuple[FloatArray, FloatArray | None]:
    weights = None if chunk_weights is None else as_floats(chunk_weights, "weights")
    return as_floats(chunk, "x").reshape(-1), weights


def _weighted(
    points: FloatArray, weights: FloatArray | None, unit: float
) -> tuple[FloatArray, Any]:
    """The points of positive weight, and their weights divided by `unit`."""
    if weights is None:
        return points, None
    counted = weights / unit > 0
    return points[counted], weights[counted] / unit


def _digest(chunk: Any, chunk_weights: Any) -> _Digest:
    points, given = _read(chunk, chunk_weights)
    length, faulty = len(points), ~np.isfinite(points)
    if given is not None:
        faulty |= ~(np.isfinite(given) & (given >= 0))
    if faulty.any():
        return _Digest(length, int(faulty.sum()), int(faulty.argmax()))
    largest = float(length > 0) if given is None else float(given.max(initial=0))
    if not largest:
        return _Digest(length)
    points, weights = _weighted(points, given, largest)
    total, squares = (length, length) if weights is None else (weights.sum(), weights @ weights)
    # With size=1, the variance is not multiplied by n / (n - 1).
    whole = Sample(points, None if weights is None else weights / total, size=1)
    low, high = whole.bounds
    stride = 1 + len(points) // _SKETCHED_FROM
    thinned = None if weights is None else weights[::stride] / weights[::stride].sum()
    levels = ((np.arange(_SKETCH_POINTS) + 0.5) / _SKETCH_POINTS).tolist()
    return _Digest(
        length,
        largest=largest,
        total=total,
        squares=squares,
        are_counts=given is None or bool((given == np.rint(given)).all()),
        bounds=(low, high),
        mean=low + whole.average(points - low),
        spread=whole.std if low < high else 0.0,
        sketch=Sample(points[::stride], thinned, 1).quantiles(levels),
    )


def _bin(chunk: Any, chunk_weights: Any, unit: float, nodes: FloatArray) -> FloatArray:
    points, weights = _weighted(*_read(chunk, chunk_weights), unit)
    if len(points) and (points.min() < nodes[0] or points.max() > nodes[-1]):
        raise ValueError(
            "the collection gave other values when it was read again. "
            "Give it a fixed seed, or call its persist()."
        )
    return bin_linearly(points, weights, np.array(nodes))


def _tally(
    chunk: Any, chunk_weights: Any, unit: float, has_counts: bool, most: int
) -> tuple[Tally, float] | None:
    points, weights = _weighted(*_read(chunk, chunk_weights), unit)
    if not len(points):
        return None
    total = float(len(points) if weights is None else weights.sum())
    shares = None if weights is None else weights / total
    size = total * unit if has_counts else len(points)
    return Tally.of(Sample(points, shares, size), most), total


def _sum(
    chunk: Any, chunk_weights: Any, unit: float, function: Callable[[FloatArray], FloatArray]
) -> tuple[float, float]:
    points, weights = _weighted(*_read(chunk, chunk_weights), unit)
    values = function(points)
    return (values.sum(), len(values)) if weights is None else (weights @ values, weights.sum())
