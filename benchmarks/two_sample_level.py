"""The two-sample tests' level and power, by seeded simulation."""

import numpy as np
from measuring import print_table
from scipy import stats

from medde import two_sample_test

SIMULATIONS, SIMULATED_PERMUTATIONS = 2000, 39  # 0.05 · (39 + 1) is whole, so 5% can be attained
POWER_SIMULATIONS, POWER_PERMUTATIONS = 500, 99
SIZES = (20, 25)
NULLS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "gamma(2)": lambda rng, n: rng.gamma(2, size=n),
    "Cauchy, not log-concave": lambda rng, n: rng.standard_cauchy(n),
    "Poisson(2), tied": lambda rng, n: rng.poisson(2, n),
}
HEADER = ["Samples", "Plain", "Smoothed", "Kolmogorov-Smirnov"]


def rejections(draw, shift, simulations, permutations, rng):
    """How often the plain, the smoothed and Kolmogorov and Smirnov's test reject at 5%."""
    rejected = []
    for _ in range(simulations):
        x, y = draw(rng, SIZES[0]), draw(rng, SIZES[1]) + shift
        tests = [
            two_sample_test(x, y, smoothed=s, n_resamples=permutations, rng=rng)
            for s in (False, True)
        ]
        rejected.append([test.pvalue <= 0.05 for test in (*tests, stats.ks_2samp(x, y))])
    return [f"{share:.1%}" for share in np.mean(rejected, axis=0)]


def main():
    rng = np.random.default_rng(0)
    rows = [
        [name, *rejections(draw, 0, SIMULATIONS, SIMULATED_PERMUTATIONS, rng)]
        for name, draw in NULLS.items()
    ]
    print_table(f"Rejections at 5% in {SIMULATIONS} true nulls", HEADER, rows)
    rows = [
        [name, *rejections(NULLS[name], 1, POWER_SIMULATIONS, POWER_PERMUTATIONS, rng)]
        for name in ("normal", "gamma(2)")
    ]
    print_table(f"Rejections at 5% in {POWER_SIMULATIONS} shifts by 1", HEADER, rows)


if __name__ == "__main__":
    main()
