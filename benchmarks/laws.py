"""Laws with known densities, seeded samples from them, and the L1 error of an estimate.

A law is a list of shares and SciPy distributions. The first ten are from Marron and Wand (1992).
"""

import numpy as np
from scipy import stats
from scipy.stats import norm

SIZES, REPEATS = (100, 1000, 10_000), 5

STANDARD = {
    "normal": [(1, norm())],
    "skewed": [(0.2, norm()), (0.2, norm(0.5, 2 / 3)), (0.6, norm(13 / 12, 5 / 9))],
    "strongly_skewed": [(1 / 8, norm(3 * ((2 / 3) ** k - 1), (2 / 3) ** k)) for k in range(8)],
    "kurtotic": [(2 / 3, norm()), (1 / 3, norm(0, 0.1))],
    "outlier": [(0.1, norm()), (0.9, norm(0, 0.1))],
    "bimodal": [(0.5, norm(-1, 2 / 3)), (0.5, norm(1, 2 / 3))],
    "separated": [(0.5, norm(-1.5, 0.5)), (0.5, norm(1.5, 0.5))],
    "trimodal": [(0.45, norm(-1.2, 0.6)), (0.45, norm(1.2, 0.6)), (0.1, norm(0, 0.25))],
    "claw": [(0.5, norm())] + [(0.1, norm(k / 2 - 1, 0.1)) for k in range(5)],
    "comb": [(2 ** (5 - k) / 63, norm((65 - 96 * 0.5**k) / 21, 32 / 63 / 2**k)) for k in range(6)],
    "uniform": [(1, stats.uniform())],
    "exponential": [(1, stats.expon())],
    "laplace": [(1, stats.laplace())],
    "gamma3": [(1, stats.gamma(3))],
    "beta22": [(1, stats.beta(2, 2))],
    "t3": [(1, stats.t(3))],
    "cauchy": [(1, stats.cauchy())],
    "lognormal": [(1, stats.lognorm(1))],
    "pareto": [(1, stats.pareto(1.5))],
    "chi2_1": [(1, stats.chi2(1))],
    "steps": [(0.5, stats.uniform(0, 1)), (0.2, stats.uniform(1, 2)), (0.3, stats.uniform(4, 0.5))],
    "two_lognormals": [(0.6, stats.lognorm(0.3)), (0.4, stats.lognorm(0.5, scale=20))],
}

# No constant of `density` was chosen with these in view.
FURTHER = {
    "rayleigh": [(1, stats.rayleigh())],
    "left_gumbel": [(1, stats.gumbel_l())],
    "hyperbolic_secant": [(1, stats.hypsecant())],
    "flat_topped": [(1, stats.gennorm(5))],
    "cusp": [(1, stats.gennorm(0.6))],
    "semicircle": [(1, stats.semicircular())],
    "trapezoid": [(1, stats.trapezoid(0.1, 0.6))],
    "f_5_8": [(1, stats.f(5, 8))],
    "half_cauchy": [(1, stats.halfcauchy())],
    "noncentral_t": [(1, stats.nct(4, 2))],
    "normal_and_exponential": [(1, stats.exponnorm(3))],
    "p_values": [(0.7, stats.uniform()), (0.3, stats.beta(0.4, 8))],
    "two_betas": [(0.6, stats.beta(2, 9)), (0.4, stats.beta(7, 2))],
    "ten_peaks": [(0.1, norm(k, 0.2)) for k in range(10)],
    "small_bump": [(0.95, norm()), (0.05, norm(3.5, 0.4))],
    "two_laplaces": [(0.6, stats.laplace()), (0.4, stats.laplace(5, 0.5))],
}


def draw(law, size, rng):
    counts = rng.multinomial(size, [share for share, _ in law])
    parts = [
        part.rvs(count, random_state=rng) for count, (_, part) in zip(counts, law, strict=True)
    ]
    x = np.concatenate(parts)
    rng.shuffle(x)
    return x


def samples(laws, sizes=SIZES, repeats=REPEATS):
    """The name, the size and the values of each sample."""
    for seed, (name, law) in enumerate(laws.items(), 0 if laws is STANDARD else 1000):
        for size in sizes:
            for repeat in range(repeats):
                yield name, size, draw(law, size, np.random.default_rng([seed, size, repeat]))


class Yardstick:
    """The L1 distance to a law's density f, as 2·E(1 - estimate / f)₊ over quantiles of f."""

    def __init__(self, law):
        count = max(1500 // len(law), 300)
        levels = (np.arange(count) + 0.5) / count
        self.points = np.concatenate([part.ppf(levels) for _, part in law])
        self._weights = np.repeat([share / count for share, _ in law], count)
        self._truth = sum(share * part.pdf(self.points) for share, part in law)

    def error(self, estimate):
        """From an estimate's values at `points`."""
        return 2 * self._weights @ np.maximum(1 - estimate / self._truth, 0)
