"""The E-step for censored rows: share each row's weight among the cells that it covers."""

import math

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import interpreted_for, kernel

_FAINTEST = 1e-250  # a row with less mass, relative to the heaviest cell, is summed in logarithms
_LOG_LARGEST = 600.0


@kernel
def spread_rows(
    log_masses: FloatArray, first: IntArray, stop: IntArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """Share row i's weight among the cells from `first[i]` up to `stop[i]`, by their masses.

    Returns the weight that each cell receives, the log-likelihood's gradient in the cells' masses
    (`demands`), and the log-likelihood Σ weight·log P. Here P is the total mass of a row's cells.
    A cell's entry in the gradient is Σ weight / P over the rows that cover it.

    P comes from a binary tree of partial sums, which adds only positive terms. Differences of
    cumulative sums would lose precision for a narrow row, or for one far out in a tail.
    """
    count, top = len(log_masses), log_masses.max()
    masses, rates = np.zeros(2 * count), np.zeros(2 * count)
    for cell in range(count):
        masses[count + cell] = math.exp(log_masses[cell] - top)
    for node in range(count - 1, 0, -1):
        masses[node] = masses[2 * node] + masses[2 * node + 1]
    shares, demands, loglik = np.zeros(count), np.zeros(count), 0.0
    for i in range(len(weights)):
        mass = _sum_over(masses, first[i] + count, stop[i] + count)
        if mass > _FAINTEST:
            _add_over(rates, first[i] + count, stop[i] + count, weights[i] / mass)
            loglik += weights[i] * (top + math.log(mass))
        else:
            loglik += _spread_faint(log_masses, first[i], stop[i], weights[i], shares, demands)
    for node in range(2, 2 * count):
        rates[node] += rates[node // 2]
    unit = math.exp(min(-top, _LOG_LARGEST / 10))
    for cell in range(count):
        shares[cell] += rates[count + cell] * masses[count + cell]
        demands[cell] += rates[count + cell] * unit
    return shares, demands, loglik


@interpreted_for(spread_rows)
def _spread_rows_at_once(
    log_masses: FloatArray, first: IntArray, stop: IntArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    count, top = len(log_masses), log_masses.max()
    levels = [np.arange(1 << k, min(2 << k, count)) for k in range(count.bit_length())]
    masses = np.append(np.zeros(count), np.exp(log_masses - top))
    for parents in levels[::-1]:
        masses[parents] = masses[2 * parents] + masses[2 * parents + 1]
    # For each row, the nodes of the tree that make it up. Node 0 has no mass and is padding.
    low, high, parts = first + count, stop + count, []
    for _ in levels:
        is_open = low < high
        parts += [low * (low & is_open), (high - 1) * (high & is_open)]
        low, high = (low + 1) >> 1, high >> 1
    nodes = np.array(parts)
    mass = masses[nodes].sum(axis=0)
    is_clear = mass > _FAINTEST
    amounts = np.tile(np.where(is_clear, weights / mass, 0.0), len(nodes))
    rates = np.bincount(nodes.ravel(), amounts, 2 * count).astype(np.float64)
    for parents in levels:
        rates[2 * parents] += rates[parents]
        rates[2 * parents + 1] += rates[parents]
    shares = rates[count:] * masses[count:]
    demands = rates[count:] * math.exp(min(-top, _LOG_LARGEST / 10))
    loglik = weights[is_clear] @ (top + np.log(mass[is_clear]))
    for i in np.flatnonzero(~is_clear):
        loglik += _spread_faint(log_masses, first[i], stop[i], weights[i], shares, demands)
    return shares, demands, loglik


@kernel
def _sum_over(tree: FloatArray, low: int, high: int) -> float:
    total = 0.0
    while low < high:
        # Multiplying by the parity is quicker than a branch that cannot be predicted.
        total += (low & 1) * tree[low] + (high & 1) * tree[high - 1]
        low, high = (low + 1) >> 1, high >> 1
    return total


@kernel
def _add_over(tree: FloatArray, low: int, high: int, amount: float) -> None:
    while low < high:
        tree[low] += (low & 1) * amount
        tree[high - 1] += (high & 1) * amount
        low, high = (low + 1) >> 1, high >> 1


@kernel
def _spread_faint(
    log_masses: FloatArray,
    first: int,
    stop: int,
    weight: float,
    shares: FloatArray,
    demands: FloatArray,
) -> float:
    """Add one row to the shares and demands, and return its term of the log-likelihood."""
    top, total = -math.inf, 0.0
    for cell in range(first, stop):
        top = max(top, log_masses[cell])
    if top == -math.inf:
        return top
    for cell in range(first, stop):
        total += math.exp(log_masses[cell] - top)
    log_mass = top + math.log(total)
    for cell in range(first, stop):
        shares[cell] += weight * math.exp(log_masses[cell] - log_mass)
        demands[cell] += weight * math.exp(min(-log_mass, _LOG_LARGEST))
    return weight * log_mass
