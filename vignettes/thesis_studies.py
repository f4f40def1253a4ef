"""The simulations of Cule (2009): running times, and the errors of the MLE and its rivals."""

import time

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import pdist
from scipy.stats import gaussian_kde
from simulation import repeat
from thesis_densities import COVERAGES, LETTERS, density, thresholds_of

from medde import logconcave

# Integration nodes. A kernel estimate gets fewer, since it is smooth and slow to evaluate.
MLE_NODES, KERNEL_NODES = 16384, {1: 1024, 2: 2048, 3: 4096}
SEARCH_RANGE = (0.2, 2.0)  # for the cross-validated bandwidth, in units of the normal-scale one
_SEARCH_TOLERANCE = 0.05  # in its logarithm


def running_times(plan):
    """For each (d, n) with its number of runs: each run's CPU seconds and solver steps."""
    rng = np.random.default_rng(0)
    for dim in {dim for dim, _ in plan}:
        logconcave(rng.normal(size=(30, dim)))  # loads the compiled code
    return {
        (dim, n): np.array([_timed_fit(rng.normal(size=(n, dim))) for _ in range(runs)])
        for (dim, n), runs in plan.items()
    }


def _timed_fit(x):
    began = time.process_time()
    fit = logconcave(x)
    return time.process_time() - began, fit.report.iterations


def simulate(dim, plan, n_jobs):
    """The errors of all samples in one dimension: a record for each, or None if its fit failed.

    `plan` maps n to the number of samples from each density, and to how many of them also get a
    cross-validated kernel estimate.
    """
    items = [
        (letter, dim, n, index < validated)
        for n, (count, validated) in plan.items()
        for index in range(count)
        for letter in LETTERS[dim]
    ]
    return repeat(_record, items, dim, n_jobs)


def _record(item, rng):
    """Draw one sample, and measure every error of every estimate."""
    began = time.process_time()
    letter, dim, n, validate = item
    truth = density(letter, dim)
    x = truth.rvs(n, rng)
    record = {"case": (letter, dim, n), "mle": _mle_errors(x, truth, rng)}
    record["sample"] = {"cov": np.cov(x.T, bias=True) - truth.cov}
    judge = _Judge(truth, KERNEL_NODES[dim], rng)
    normal_scale = gaussian_kde(x.T, "silverman")
    record["normal"] = _kernel_errors(normal_scale, judge)
    if validate:
        factor = cross_validated_factor(x, normal_scale.factor)
        record["cv"] = _kernel_errors(gaussian_kde(x.T, factor), judge)
        record["cv"]["narrowing"] = factor / normal_scale.factor
    return record | {"seconds": time.process_time() - began}


def normal_distances(sizes, count, n_jobs):
    """Hellinger distances for `count` standard normal samples on the line, a row for each n.

    They come from the fit's own `expect`, so they share no integration with `simulate`.
    """
    return np.transpose([row for row in repeat(_distances, [sizes] * count, 0, n_jobs) if row])


def _distances(sizes, rng):
    return [_distance_to_normal(logconcave(rng.normal(size=n))) for n in sizes]


def _distance_to_normal(fit):
    affinity = fit.expect(lambda x: np.exp(-(x**2) / 4 - fit.logpdf(x) / 2)) / (2 * np.pi) ** 0.25
    return np.sqrt(2 - 2 * affinity)


def cross_validated_factor(x, normal_scale):
    """The h for which the kernel covariance h² cov(x) minimises least-squares cross-validation."""
    n, dim = x.shape
    sphered = np.linalg.solve(np.linalg.cholesky(np.atleast_2d(np.cov(x.T))), x.T).T
    squares = pdist(sphered, "sqeuclidean")

    def criterion(log_h):
        """∫ f̂², less twice the mean of the estimate at each point when it is left out."""
        variance = np.exp(2 * log_h)
        overlaps = np.exp(-squares / (4 * variance))
        integral = (n + 2 * overlaps.sum()) / n**2 / (4 * np.pi * variance) ** (dim / 2)
        left_out = 2 * (overlaps @ overlaps) / (n * (n - 1)) / (2 * np.pi * variance) ** (dim / 2)
        return integral - 2 * left_out

    best = minimize_scalar(
        criterion,
        bounds=np.log(SEARCH_RANGE) + np.log(normal_scale),
        options={"xatol": _SEARCH_TOLERANCE},
    )
    return np.exp(best.x)


class _Judge:
    """Compares estimates with the truth on one random set of integration nodes."""

    def __init__(self, truth, count, rng):
        self.truth = truth
        self.points, self.volumes = truth.nodes(count, rng)
        self.true_values = truth.pdf(self.points)

    def errors(self, values, thresholds, entropy):
        inside = values[:, None] >= thresholds
        truly_inside = self.true_values[:, None] >= self.truth.thresholds
        return {
            "ise": self.volumes @ (values - self.true_values) ** 2,
            "hellinger": np.sqrt(self.volumes @ (np.sqrt(values) - np.sqrt(self.true_values)) ** 2),
            "regions": (self.volumes * self.true_values) @ (inside != truly_inside),
            "entropy": entropy - self.truth.entropy,
        }


def _mle_errors(x, truth, rng):
    fit = logconcave(x)
    thresholds, entropy = [fit.hdr(coverage).threshold for coverage in COVERAGES], fit.entropy()
    errors, again = (
        judge.errors(fit.pdf(judge.points).ravel(), thresholds, entropy)
        for judge in (_Judge(truth, MLE_NODES, rng), _Judge(truth, MLE_NODES, rng))
    )
    return errors | {
        "cov": (fit.var() if fit.dim == 1 else fit.cov()) - truth.cov,
        "resubstitution_gap": entropy + fit.loglik,
        "ise_again": again["ise"],
        "hellinger_again": again["hellinger"],
    }


def _kernel_errors(kernel, judge):
    values = kernel(judge.points.T)
    entropy = -np.log(kernel(kernel.dataset)).mean()
    return judge.errors(values, thresholds_of(values, judge.volumes), entropy)
