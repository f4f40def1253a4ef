import numpy as np
import pytest

from medde import SamplingWeights, datasets
from medde.sample.observations import observe
from medde.sample.tally import Tally
from medde.sample.ties import read_ties
from tests.sample.tied import heaped_ages, metropolis

RNG = np.random.default_rng(0)
NORMAL, GAMMA = RNG.normal(size=3000), RNG.gamma(2, size=300)


def read(x, weights=None, most=None):
    tally = Tally.of(observe(x, weights), most)
    ties = read_ties(tally)
    return ties, tally.values[ties.is_atom].tolist()


@pytest.mark.parametrize(
    ("x", "step"),
    [
        (NORMAL.round(1), 0.1),
        (NORMAL.round(3), 0.001),
        (NORMAL.round(1) * 5 / 9 + 273.15, 0.5 / 9),
        (RNG.poisson(0.3, 1000), 1),
        (RNG.zipf(2, 3000), 1),
        (np.random.default_rng(1).geometric(0.3, 100_000), 1),
        ([0, 1, 1, 0, 1], 1),
        (datasets.load_faithful()[:, 0], 1 / 60),
    ],
)
def test_rounding_is_found_with_its_step(x, step):
    ties, atoms = read(x)
    assert ties.step == pytest.approx(step, rel=0.02)
    assert ties.duplication < 1.6
    assert not atoms


def test_the_cells_of_logged_counts_leave_no_cracks():
    ties, _ = read(np.log(RNG.poisson(20, 5000)))
    np.testing.assert_allclose(ties.lower[0, 5:-5], ties.upper[0, 4:-6])


@pytest.mark.parametrize("seed", range(10))
def test_repeats_are_neither_rounding_nor_atoms(seed):
    rng = np.random.default_rng(seed)
    for x in (metropolis(2000, rng), metropolis(2000, rng, 15), rng.choice(NORMAL[:200], 200)):
        ties, atoms = read(x)
        counts = np.unique(x, return_counts=True)[1]
        assert (ties.step, atoms) == (0, [])
        assert ties.duplication == pytest.approx(counts @ counts / len(x))


def test_a_resample_of_rounded_values_is_both():
    ties, _ = read(RNG.choice(NORMAL.round(2), 3000))
    assert (ties.step, ties.duplication) == (pytest.approx(0.01), pytest.approx(2, abs=0.5))


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (np.append(np.zeros(700), GAMMA), [0]),
        (np.append(np.zeros(700), GAMMA.round(1)), [0]),
        (np.append(np.zeros(700), RNG.poisson(4, 300)), [0]),
        (RNG.choice(np.append(np.zeros(700), GAMMA), 1000), [0]),
        (datasets.load_stars(), [0]),
        (NORMAL.clip(-1, 2.5), [-1, 2.5]),
        (np.append(NORMAL, np.full(30, 0.5)), [0.5]),
    ],
)
def test_atoms(x, expected):
    assert read(x)[1] == expected


def test_a_heavy_survey_weight_is_no_atom():
    weights = np.where(np.arange(300) == 7, 50, 1)
    assert read(GAMMA, SamplingWeights(weights))[1] == []
    assert read(GAMMA, weights)[1] == [GAMMA[7]]


def test_the_excess_at_round_ages_is_spread_over_ten_years():
    x = heaped_ages(20_000, RNG)
    ties, atoms = read(x)
    forty, forty_one = np.unique(x).searchsorted([40, 41])
    assert not atoms
    assert ties.lower[1:3, forty].tolist() == [34.5, 35.5]
    assert ties.upper[1:3, forty].tolist() == [44.5, 45.5]
    assert ties.shares[1:3, forty].sum() == pytest.approx(3.25 / 3.8, abs=0.03)
    assert ties.shares[0, forty_one] == 1


def test_pooling_keeps_the_mean_the_extremes_and_the_atoms():
    x = np.append(RNG.lognormal(size=50_000), np.full(60, 2.0))
    tally = Tally.of(observe(x), 2000)
    assert len(tally.values) <= 2000
    assert tally.probabilities @ tally.values == pytest.approx(x.mean(), rel=1e-12)
    assert tally.values[[0, -1]].tolist() == [x.min(), x.max()]
    assert read(x, most=2000)[1] == [2]
