"""How often each kind of nominal 95% interval holds the truth, by seeded simulation.

Arguments choose among the tables "functionals", "bands", "simultaneous_bands", "asymptotic" and
"roc_intervals". All take about five minutes.
"""

import sys
import warnings
from functools import partial

import numpy as np
from measuring import print_table
from scipy import stats

from medde import Interval, bootstrap, confidence_band, density, logconcave, medde, roc
from medde.inference.confidence.asymptotic import doubts, pilot_at
from medde.resampling.runner import Resamples

LEVEL = 0.95
QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
LAWS = {  # with their modes
    "normal": (stats.norm(), 0.0),
    "gamma(3)": (stats.gamma(3), 2.0),
    "logistic": (stats.logistic(), 0.0),
    "Gumbel": (stats.gumbel_r(), 0.0),
    "beta(2, 3)": (stats.beta(2, 3), 1 / 3),
    "Laplace": (stats.laplace(), 0.0),
    "exponential": (stats.expon(), 0.0),
}
ESTIMATORS = {
    "`logconcave`": None,
    "`medde`, α = ½": partial(medde, alpha=0.5, grid=100),
    "`density`": density,
}
FEWEST_RESAMPLES = 39  # the fewest that show 2.5% tails, which leaves time for more samples
AT_QUANTILES = [f"{q:g}" for q in QUANTILES]


def holds(interval, truth):
    return (interval.lower <= truth) & (truth <= interval.upper)


def shares(hits):
    return [f"{share:.0%}" for share in np.mean(hits, axis=0)]


def with_limits(interval, part=slice(None), **how):
    """Other limits from the same replicates, or from a part of each."""
    run = Resamples(interval.replicates[:, part], (), len(interval.replicates))
    return Interval.from_replicates(interval.estimate[part], run, LEVEL, **how)


def features(fit, mode=None):
    return [
        fit.std(),
        fit.entropy(),
        *fit.ppf([0.1, 0.5, 0.9]),
        fit.mode() if mode is None else mode,
    ]


def functionals(rng, size=200):
    cases = [("`logconcave`", name, 300, 79) for name in LAWS]
    cases += [("`medde`, α = ½", "normal", 120, 39), ("`density`", "gamma(3)", 120, 39)]
    rows = []
    for estimator, name, runs, count in cases:
        law, mode = LAWS[name]
        options = {"estimator": ESTIMATORS[estimator], "n_resamples": count, "rng": rng}
        aware = [bootstrap(x, features, **options) for x in law.rvs((runs, size), rng)]
        plain = [with_limits(interval, limits="percentile") for interval in aware]
        truth = features(law, mode)
        needed = np.subtract(*np.quantile([i.estimate for i in aware], [0.975, 0.025], axis=0))
        for limits, intervals in [("default", aware), ("percentile", plain)]:
            hits = shares([holds(interval, truth) for interval in intervals])
            widths = np.mean([i.upper - i.lower for i in intervals], axis=0) / needed
            rows.append([estimator, name, limits, *map("{} ({:.2f})".format, hits, widths)])
    header = ["Estimator", "Law", "Limits", "Std", "Entropy", "0.1", "Median", "0.9", "Mode"]
    method = f"""Samples of {size}: 300 with 79 resamples for `logconcave`, else 120 with 39. In
        brackets, the mean width over the range of the middle 95% of the estimates."""
    print_table("Functionals", header, rows, method)


def bands(rng, runs=200, size=200):
    rows = []
    for name, source in [
        ("normal", "data"),
        ("gamma(3)", "data"),
        ("exponential", "data"),
        ("normal", "fit"),
        ("normal", "smoothed"),
    ]:
        law = LAWS[name][0]
        curves = partial(both_curves, law.ppf(QUANTILES))
        options = {"source": source, "n_resamples": FEWEST_RESAMPLES, "rng": rng}
        found = [bootstrap(x, curves, **options) for x in law.rvs((runs, size), rng)]
        hits = np.array([holds(interval, curves(law)) for interval in found])
        rows += [[name, source, of, *shares(hits[:, j])] for j, of in enumerate(["pdf", "cdf"])]
    header = ["Law", "Source", "Curve", *AT_QUANTILES]
    print_table("Bootstrap bands", header, rows, f"{runs} samples of {size}, at true quantiles.")


def both_curves(at, distribution):
    return [distribution.pdf(at), distribution.cdf(at)]


def simultaneous_bands(rng, runs=120, size=200):
    curves = partial(both_curves, stats.norm.ppf(np.arange(1, 10) / 10))
    truth, samples = curves(stats.norm), rng.normal(size=(runs, size))
    found = [bootstrap(x, curves, n_resamples=399, rng=rng) for x in samples]
    rows = []
    for label, joint in [("pointwise", False), ("simultaneous", True)]:
        hits = [
            [holds(with_limits(both, j, simultaneous=joint), truth[j]).all() for j in range(2)]
            for both in found
        ]
        rows.append([label, *shares(hits)])
    method = f"{runs} normal samples of {size}, at nine deciles."
    print_table("Whole curves", ["Band", "pdf", "cdf"], rows, method)


def asymptotic(rng, runs=200):
    rows = []
    for name in ("normal", "gamma(3)", "Laplace", "exponential"):
        law = LAWS[name][0]
        at = law.ppf(QUANTILES)
        for size in (100, 1000):
            hits, warned = [], []
            for x in law.rvs((runs, size), rng):
                with warnings.catch_warnings(action="ignore"):
                    hits.append(holds(confidence_band(x, at), law.pdf(at)))
                fit = logconcave(x)
                warned.append(np.any([*doubts(fit, at, pilot_at(fit, at)).values()], axis=0))
            silent = np.mean(~np.array(hits) & ~np.array(warned), axis=0).max()
            cells = map("{} ({})".format, shares(hits), shares(warned))
            rows.append([name, size, *cells, f"{silent:.0%}"])
    method = f"{runs} samples, at true quantiles. In brackets, how often a warning names the point."
    header = ["Law", "n", *AT_QUANTILES, "Most silent misses"]
    print_table("The asymptotic band", header, rows, method)


def roc_intervals(rng, runs=150, shift=1.5):
    rates, rows = np.array([0.05, 0.2, 0.5]), []
    area, curve = stats.norm.cdf(shift / np.sqrt(2)), stats.norm.sf(stats.norm.isf(rates) - shift)
    options = {"n_resamples": FEWEST_RESAMPLES, "rng": rng}
    for smoothed in (False, True):
        hits = []
        for _ in range(runs):
            fit = roc(rng.normal(shift, size=90), rng.normal(size=51), smoothed=smoothed)
            on_curve = holds(fit.band(rates, **options), curve)
            hits.append([holds(fit.auc_interval(**options), area), *on_curve])
        rows.append(["smoothed" if smoothed else "plain", *shares(hits)])
    method = f"{runs} normal samples of 90 cases and 51 controls."
    print_table("ROC curves", ["Fits", "Area", *(f"t = {rate:g}" for rate in rates)], rows, method)


if __name__ == "__main__":
    studies = [functionals, bands, simultaneous_bands, asymptotic, roc_intervals]
    for study, rng in zip(studies, np.random.default_rng(0).spawn(len(studies)), strict=True):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study(rng)
