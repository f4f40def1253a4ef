"""Cross-validation: its error against the best candidate, and its choice of α."""

import warnings
from collections import Counter
from functools import partial

import numpy as np
from measuring import timed
from scipy import stats

from medde import AccuracyWarning, MisfitWarning, datasets, medde, select

SAMPLES = 20
POINTS = np.linspace(-8, 8, 3201)
TRUTH = (stats.norm.pdf(POINTS, -2, 1) + stats.norm.pdf(POINTS, 2, 0.5)) / 2


def mixture(rng, size):
    return np.where(rng.random(size) < 0.5, rng.normal(-2, 1, size), rng.normal(2, 0.5, size))


def l1_error(fit):
    outside = fit.cdf(POINTS[0]) + fit.sf(POINTS[-1])
    return np.trapezoid(np.abs(fit.pdf(POINTS) - TRUTH), POINTS) + outside


def recovery(rng):
    print(f"## Cross-validation on {SAMPLES} normal mixtures of 2,000 values, order 2\n")
    print("| Data | Score | Median L1 | Worst L1 | Median L1 of the best candidate | CPU seconds |")
    print("| --- " * 6 + "|")
    samples = [mixture(rng, 2000) for _ in range(SAMPLES)]
    for step, score in [(0, "log"), (0, "quadratic"), (0.25, "log")]:
        errors, floors, seconds = [], [], []
        for exact in samples:
            x = np.round(exact / step) * step if step else exact
            spent, chosen = timed(partial(select, x, order=2, score=score, rng=rng))
            fits = (medde(x, alpha, lam, 2) for alpha in chosen.alphas for lam in chosen.lams)
            errors.append(l1_error(chosen.best))
            floors.append(min(map(l1_error, fits)))
            seconds.append(spent)
        print(
            f"| {f'rounded to {step}' if step else 'exact'} | {score} | {np.median(errors):.3f} "
            f"| {max(errors):.3f} | {np.median(floors):.3f} | {np.median(seconds):.2f} |"
        )


def exponents(rng):
    stars = datasets.load_stars()
    sources = {
        "normal, n = 500": lambda: rng.normal(size=500),
        "Cauchy, n = 500": lambda: rng.standard_cauchy(500),
        "stars": lambda: stars[stars > 0],
    }
    print(f"\n## The α that cross-validation chooses in {SAMPLES} runs, order 1\n")
    print("| Data | Candidates | α = 1 | α = 0.5 | α = 0 | α = -1 | Failed candidates |")
    print("| --- " * 7 + "|")
    for name, draw in sources.items():
        for label, lams in [("shape constraint", [None]), ("default", None)]:
            runs = [select(draw(), lams=lams, rng=rng) for _ in range(SAMPLES)]
            wins = Counter(run.best.alpha for run in runs)
            counts = " | ".join(str(wins[alpha]) for alpha in runs[0].alphas)
            print(f"| {name} | {label} | {counts} | {sum(len(run.failures) for run in runs)} |")


def main():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the second table counts failures
        warnings.simplefilter("ignore", MisfitWarning)  # every candidate is fitted, suitable or not
        for study in (recovery, exponents):
            study(np.random.default_rng(0))


if __name__ == "__main__":
    main()
