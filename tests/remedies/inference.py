"""Remedies that intervals, bands and tests offer."""

import itertools
import re
from functools import partial

import numpy as np

import medde as md
from medde import FrequencyWeights, SamplingWeights, confidence_band, hdr_band, logconcave
from medde.estimate.exact import fit_logconcave
from medde.solvers.tent.descent import descend
from tests.remedies.calls import (
    COUNTS,
    MANY,
    SKEWED,
    SURVIVAL,
    XY,
    XYZ,
    X,
    advice,
    patched,
    quietly,
)

FEW = {"n_resamples": 39, "rng": 0}
SURVEY = 800 + 37 * (np.arange(60) % 41)
EXPONENTIAL = -np.log(np.linspace(0.003, 0.997, 200))
LABELS = (X > 0).astype(int)
CURVE = np.linspace(-1, 1, 9)


def interval(x=X, **options):
    return md.bootstrap(x, lambda fit: fit.mean(), **FEW | options)


def simultaneous(count=39):
    return confidence_band(X, CURVE, simultaneous=True, n_resamples=count, rng=0)


def numbers_in(call):
    return [float(number) for number in re.findall(r"-?\d[\d.e-]*\d", advice(call))]


def unsmoothable(x, weights):
    return logconcave(x, weights=weights).smoothed()


def seldom_failing(x, weights):
    if weights is not None and weights.max() > 4:
        raise ValueError("a value was drawn too often")
    return logconcave(x, weights=weights)


def region_with_a_failure(count):
    calls = itertools.count()

    def fit(sample, **how):
        if next(calls) == 3:
            raise md.SolverError("no answer")
        return fit_logconcave(sample, **how)

    band = partial(hdr_band, X, 0.5, n_resamples=count, rng=0)
    return patched("inference.confidence.region_bands.fit_logconcave", fit, band)()


def despite_failures(call):
    assert quietly(call).failures


def reaches_the_edge():
    lower, _ = numbers_in(lambda: md.mode_interval(EXPONENTIAL))[-2:]
    assert -0.1 < lower < 0


def with_few_nodes(call):
    """The call with a coarser cubature, since the full one is slow in four dimensions."""
    return patched("densities.multivariate.smoothed._NODES", {4: 2**13}, call)


CASES = [
    (
        r"pass SamplingWeights\(w\)",
        lambda: interval(weights=np.full(60, 1e18)),
        lambda: interval(weights=SamplingWeights(np.full(60, 1e18))),
    ),
    (
        r"pass FrequencyWeights\(w\)",
        lambda: interval([0, 1, 2], weights=[0.05, 0.9, 0.05]),
        lambda: interval([0, 1, 2], weights=FrequencyWeights([50, 900, 50])),
    ),
    ("or -1 for all cores", lambda: interval(n_jobs=0), lambda: interval(n_jobs=1)),
    (
        "n_resamples of at least 199",
        lambda: interval(level=0.99),
        lambda: md.bootstrap(X, lambda fit: fit.mean(), level=0.99, n_resamples=199),
    ),
    (
        "Try estimator=density",
        lambda: md.roc(*SKEWED.T),
        lambda: md.roc(*SKEWED.T, estimator=md.density),
        lambda: md.roc(*np.log(SKEWED).T),
    ),
    (
        "pass weights=SamplingWeights",
        lambda: interval(weights=SURVEY),
        lambda: interval(weights=SamplingWeights(SURVEY)),
        lambda: interval(weights=FrequencyWeights(SURVEY)),
    ),
    (
        'Use source="data"',
        lambda: interval(SURVIVAL, source="fit"),
        lambda: interval(SURVIVAL, source="data"),
    ),
    (
        'Use source="fit"',
        lambda: interval(estimator=unsmoothable, source="smoothed"),
        lambda: interval(estimator=unsmoothable, source="fit"),
    ),
    (r"lambda fit: fit.mean\(\)", lambda: md.bootstrap(X, np.mean), interval),
    (
        "Raise n_resamples",
        lambda: quietly(lambda: interval(estimator=seldom_failing)),
        lambda: despite_failures(lambda: interval(estimator=seldom_failing, n_resamples=99)),
    ),
    (
        "Raise n_resamples, to about",
        simultaneous,
        lambda: simultaneous(int(numbers_in(simultaneous)[-1])),
    ),
    (
        "For any other",
        lambda: confidence_band(X, 0, level=0.7),
        lambda: confidence_band(X, 0, level=0.7, method="bootstrap", **FEW),
    ),
    (
        "theory fails",
        lambda: confidence_band(EXPONENTIAL),
        lambda: confidence_band(EXPONENTIAL, method="bootstrap", **FEW),
    ),
    (
        'For of="cdf"',
        lambda: confidence_band(X, of="cdf", method="asymptotic"),
        lambda: confidence_band(X, of="cdf", method="bootstrap", **FEW),
    ),
    (
        "Give the points in rows",
        lambda: confidence_band(XY),
        lambda: confidence_band(XY, XY[:2], **FEW),
    ),
    (
        "Pass some of the columns",
        lambda: hdr_band(XY.reshape(20, 4), 0.5),
        lambda: hdr_band(XY[:, 0], 0.5, **FEW),
        with_few_nodes(lambda: logconcave(XY.reshape(20, 4)[:8]).smoothed().hdr(0.5)),
    ),
    (
        "Raise n_resamples",
        lambda: quietly(lambda: region_with_a_failure(19)),
        lambda: despite_failures(lambda: region_with_a_failure(25)),
    ),
    (
        "Use band.contains",
        lambda: hdr_band(XYZ[:8], 0.5, level=0.5, n_resamples=3, rng=0).plot(),
        lambda: hdr_band(XYZ[:8], 0.5, level=0.5, n_resamples=3, rng=0).contains(XYZ),
    ),
    ("To allow for that", lambda: md.mode_interval(EXPONENTIAL), reaches_the_edge),
    (
        "Use bootstrap",
        patched("solvers.exact.restricted.TOLERANCE", -1.0, lambda: md.mode_interval(X)),
        lambda: md.bootstrap(X, lambda fit: fit.mode(), **FEW),
    ),
    (
        "look like labels",
        lambda: md.roc(LABELS, X + XY.ravel()[:60]),
        lambda: md.roc(*((X + XY.ravel()[:60])[k == LABELS] for k in (1, 0))),
    ),
    (
        "Leave out smoothed",
        lambda: md.roc(*XY.T, estimator=unsmoothable, smoothed=True),
        lambda: md.roc(*XY.T, estimator=unsmoothable),
    ),
    (
        "Report empirical_auc",
        lambda: md.roc(X, -X - 1, estimator=lambda x, weights: md.density(-x)),
        lambda: (
            quietly(
                lambda: md.roc(X, -X - 1, estimator=lambda x, weights: md.density(-x))
            ).empirical_auc
        ),
    ),
    (
        "For an approximate test",
        lambda: md.two_sample_test(X, -X, x_weights=COUNTS + 0.5),
        lambda: md.two_sample_test(X, -X, x_weights=SamplingWeights(COUNTS + 0.5), **FEW),
    ),
    (
        "Test some of them",
        lambda: md.logconcavity_test(np.resize(MANY, (300, 101)), method="universal"),
        lambda: md.logconcavity_test(np.resize(MANY, (300, 101))[:, :2], method="universal", rng=0),
    ),
    (
        'or use method="trace"',
        patched(
            "solvers.semiconcave.solve.descend",
            partial(descend, max_iter=1),
            lambda: md.logconcavity_test(XY[:12], n_resamples=1, scales=[1.0]),
        ),
        lambda: md.logconcavity_test(XY[:12], method="trace", n_resamples=1, rng=0),
    ),
]
