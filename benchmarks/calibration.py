"""How often each kind of nominal 95% interval holds the truth, by seeded simulation."""

from functools import partial

import numpy as np
from scipy import stats

from medde import Interval, bootstrap, confidence_band, medde, roc
from medde.resampling.runner import Resamples

LEVEL = 0.95
QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
LAWS = {"normal": stats.norm(), "gamma(3)": stats.gamma(3)}
FEWEST_RESAMPLES = 39  # the fewest that show 2.5% tails, which leaves time for more samples


def heading(title, columns):
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")


def row(labels, hits):
    shares = [f"{share:.1%}" for share in np.atleast_1d(np.mean(hits, axis=0))]
    print(f"| {' | '.join([*map(str, labels), *shares])} |", flush=True)


def holds(interval, truth):
    return (interval.lower <= truth) & (truth <= interval.upper)


def asymptotic(rng, simulations=500):
    columns = ["Law", "n", *(f"at quantile {q:g}" for q in QUANTILES)]
    heading(f"Coverage of the asymptotic band, {simulations} samples", columns)
    for name, law in (LAWS | {"exponential": stats.expon()}).items():
        at = law.ppf(QUANTILES)
        for size in (100, 1000):
            bands = (confidence_band(x, at) for x in law.rvs((simulations, size), rng))
            truth = law.pdf(at)
            row([name, size], [holds(band, truth) for band in bands])


def bootstrap_bands(rng, simulations=200, size=200):
    columns = ["Law", "Curve", "Source", *(f"at quantile {q:g}" for q in QUANTILES)]
    heading(f"Coverage of bootstrap bands, {simulations} samples of {size}", columns)
    cases = [("pdf", "data"), ("pdf", "fit"), ("pdf", "smoothed"), ("cdf", "data")]
    options = {"method": "bootstrap", "n_resamples": FEWEST_RESAMPLES, "rng": rng}
    for name, law in LAWS.items():
        at = law.ppf(QUANTILES)
        for of, source in cases:
            samples, truth = law.rvs((simulations, size), rng), getattr(law, of)(at)
            bands = (confidence_band(x, at, of=of, source=source, **options) for x in samples)
            row([name, of, source], [holds(band, truth) for band in bands])


def simultaneous_bands(rng, simulations=150, size=200, resamples=399):
    title = f"Coverage of a whole normal curve at 9 deciles, {simulations} samples of {size}"
    heading(title, ["Band", "pdf", "cdf"])
    at = stats.norm.ppf(np.arange(1, 10) / 10)
    truth = np.array([stats.norm.pdf(at), stats.norm.cdf(at)])
    hits = {False: [], True: []}
    for x in rng.normal(size=(simulations, size)):
        both = bootstrap(x, lambda fit: [fit.pdf(at), fit.cdf(at)], n_resamples=resamples, rng=rng)
        runs = [Resamples(both.replicates[:, k], (), resamples) for k in range(2)]
        for joint, found in hits.items():
            bands = map(
                partial(Interval.from_replicates, level=LEVEL, simultaneous=joint),
                both.estimate,
                runs,
            )
            found.append(
                [holds(band, curve).all() for band, curve in zip(bands, truth, strict=True)]
            )
    row(["pointwise"], hits[False])
    row(["simultaneous"], hits[True])


def functionals(rng, simulations=200, size=200):
    def summary(fit):
        return [fit.mean(), fit.median(), fit.ppf(0.9), fit.mode(), fit.std(), fit.entropy()]

    law = stats.norm()
    truth = [0, 0, law.ppf(0.9), 0, 1, law.entropy()]
    columns = ["Estimator", "Source", "mean", "median", "quantile 0.9", "mode", "std", "entropy"]
    heading(f"Coverage for functionals, {simulations} normal samples of {size}", columns)
    for name, estimator, source in [
        ("logconcave", None, "data"),
        ("logconcave", None, "smoothed"),
        ("medde, alpha=0.5, grid=100", partial(medde, alpha=0.5, grid=100), "data"),
    ]:
        options = {"estimator": estimator, "source": source, "n_resamples": FEWEST_RESAMPLES}
        samples = rng.normal(size=(simulations, size))
        row(
            [name, source],
            [holds(bootstrap(x, summary, rng=rng, **options), truth) for x in samples],
        )


def bivariate(rng, simulations=40, size=30):
    title = f"Coverage in the plane, {simulations} normal samples of {size}"
    heading(title, ["Source", "mean of a column", "density at the centre"])
    intervals = (
        bootstrap(
            x, lambda fit: [fit.mean()[0], fit.pdf([0, 0])], n_resamples=FEWEST_RESAMPLES, rng=rng
        )
        for x in rng.normal(size=(simulations, size, 2))
    )
    row(["data"], [holds(interval, [0, 1 / (2 * np.pi)]) for interval in intervals])


def roc_intervals(rng, simulations=150, shift=1.5):
    rates = np.array([0.05, 0.2, 0.5])
    title = f"Coverage for the ROC curve, {simulations} normal samples of 90 cases and 51 controls"
    heading(title, ["Fits", "area", *(f"curve({rate:g})" for rate in rates)])
    area, curve = stats.norm.cdf(shift / np.sqrt(2)), stats.norm.sf(stats.norm.isf(rates) - shift)
    options = {"n_resamples": FEWEST_RESAMPLES, "rng": rng}
    for smoothed in (False, True):
        hits = []
        for _ in range(simulations):
            fit = roc(rng.normal(shift, size=90), rng.normal(size=51), smoothed=smoothed)
            hits.append(
                [
                    holds(fit.auc_interval(**options), area),
                    *holds(fit.band(rates, **options), curve),
                ]
            )
        row(["smoothed" if smoothed else "plain"], hits)


def main():
    studies = [
        asymptotic,
        bootstrap_bands,
        simultaneous_bands,
        functionals,
        bivariate,
        roc_intervals,
    ]
    for study, rng in zip(studies, np.random.default_rng(0).spawn(len(studies)), strict=True):
        study(rng)


if __name__ == "__main__":
    main()
