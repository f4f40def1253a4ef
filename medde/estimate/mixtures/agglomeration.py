"""Hierarchical clustering of weighted points, by any cost of a cluster's size and scatter."""

from collections.abc import Callable, Iterator

import numpy as np

from medde.arrays import FloatArray, IntArray

# From clusters' sizes and scatter matrices, the cost of each.
Cost = Callable[[FloatArray, FloatArray], FloatArray]

# A cluster of a few points has a singular covariance. So each scatter matrix gets this multiple of
# the identity, which is the scatter of one point at the data's typical distance.
_BORROWED_SCATTER = 1.0


def ward_cost(sizes: FloatArray, scatters: FloatArray) -> FloatArray:
    """The sum of squares, which favours round clusters of equal spread."""
    return np.einsum("...ii", scatters)


def gaussian_cost(sizes: FloatArray, scatters: FloatArray) -> FloatArray:
    """Minus twice the log-likelihood of a Gaussian with its own covariance, up to a constant."""
    borrowed = _BORROWED_SCATTER * np.eye(scatters.shape[-1])
    return sizes * np.linalg.slogdet((scatters + borrowed) / sizes[:, None, None])[1]


def partitions(points: FloatArray, sizes: FloatArray, cost: Cost) -> Iterator[IntArray]:
    """Yield the labels after each cheapest merger, from one cluster per point to one in all.

    The points are whitened, and `sizes` are their weights, with a mean of one.
    """
    count, dim = points.shape
    means, sizes, scatters = points.copy(), sizes.copy(), np.zeros((count, dim, dim))
    costs, labels, prices = cost(sizes, scatters), np.arange(count), np.full((count, count), np.inf)

    def joint_scatters(one: int, others: IntArray) -> FloatArray:
        gaps = means[others] - means[one]
        pulls = sizes[one] * sizes[others] / (sizes[one] + sizes[others])
        return scatters[one] + scatters[others] + np.einsum("i,ij,ik->ijk", pulls, gaps, gaps)

    def set_prices(one: int, others: IntArray) -> None:
        joint = cost(sizes[one] + sizes[others], joint_scatters(one, others))
        prices[one, others] = prices[others, one] = joint - costs[one] - costs[others]

    for one in range(1, count):
        set_prices(one, np.arange(one))
    yield labels
    for _ in range(count - 1):
        kept, gone = divmod(int(prices.argmin()), count)
        costs[kept] += costs[gone] + prices[kept, gone]
        scatters[kept] = joint_scatters(kept, np.array([gone]))[0]
        sizes[kept] += sizes[gone]
        means[kept] += (means[gone] - means[kept]) * sizes[gone] / sizes[kept]
        labels = np.where(labels == gone, kept, labels)
        prices[gone] = prices[:, gone] = np.inf
        set_prices(kept, np.flatnonzero(np.isfinite(prices[kept])))
        yield labels
