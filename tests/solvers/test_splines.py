"""The spline basis and the banded solver against dense algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from medde import differences
from medde.solvers.grid import splines
from medde.solvers.newton import newton_direction

COUNT = 25
cases = given(
    st.integers(0, 10**6), st.integers(0, 2), st.sets(st.integers(0, COUNT - 4), max_size=9)
)


def set_up(seed, order, rows):
    rng = np.random.default_rng(seed)
    nodes, rows = np.cumsum(rng.uniform(0.1, 2, COUNT)), np.array(sorted(rows), dtype=np.int64)
    starts = np.concatenate([[0], rows + 1, [COUNT]])
    basis = splines.make_basis(nodes, starts, order, np.zeros((3, COUNT)))
    return rng, nodes, rows, basis


def dense(basis):
    columns = np.empty((len(basis.starts) - 1 + basis.order, COUNT))
    for unit, column in zip(np.eye(len(columns)), columns, strict=True):
        splines.expand(basis, unit, column)
    return columns.T


@cases
def test_the_basis_is_a_partition_of_unity_that_jumps_only_at_its_knots(seed, order, rows):
    rng, nodes, rows, basis = set_up(seed, order, rows)
    matrix = dense(basis)
    assert matrix.min() > -1e-14
    np.testing.assert_allclose(matrix.sum(axis=1), 1)
    jumps = differences(nodes, order) @ matrix
    np.testing.assert_allclose(np.delete(jumps, rows, axis=0), 0, atol=1e-11)
    coefficients, prices = rng.normal(size=matrix.shape[1]), rng.normal(size=len(rows))
    found = [splines.jump_at(basis, coefficients, knot) for knot in range(len(rows))]
    expected = jumps[rows] @ coefficients, np.abs(jumps[rows]) @ np.abs(coefficients)
    np.testing.assert_allclose(np.reshape(found, (-1, 2)).T, expected)
    gradient = np.zeros(len(coefficients))
    splines.subtract_jumps_gradient(basis, np.resize(prices, len(gradient)), gradient)
    np.testing.assert_allclose(gradient, -prices @ jumps[rows], atol=1e-11)


@cases
def test_adding_and_removing_knots_keeps_the_spline(seed, order, rows):
    rng, nodes, rows, basis = set_up(seed, order, rows)
    coefficients = rng.normal(size=len(rows) + 1 + order)
    values, starts = dense(basis) @ coefficients, basis.starts
    more = np.union1d(starts, [rng.integers(1, COUNT - 2)])
    finer, refined = splines.with_knots(basis, coefficients, more, nodes, values)
    np.testing.assert_allclose(dense(finer) @ refined, values, atol=1e-12)
    _, restored = splines.with_knots(finer, refined, starts, nodes, values)
    np.testing.assert_allclose(restored, coefficients, atol=1e-10)


@cases
def test_the_newton_direction_solves_the_dense_system(seed, order, rows):
    rng, _, _, basis = set_up(seed, order, rows)
    matrix, surplus, curvature = dense(basis), rng.normal(size=COUNT), rng.uniform(0.5, 2, COUNT)
    gradient, bands = splines.project(basis, surplus, curvature)
    step = newton_direction(bands, gradient, np.full(len(gradient), 1e20), 0.0)
    expected = np.linalg.solve(matrix.T * curvature @ matrix, matrix.T @ surplus)
    np.testing.assert_allclose(step, expected, atol=1e-9)
