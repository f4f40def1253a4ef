# %% [markdown]
# # Cule (2009): the multivariate log-concave MLE
#
# Madeleine Cule's thesis, *Maximum likelihood estimation of a multivariate log-concave density*
# (Cambridge, 2009), shows how to compute that estimate in any dimension, and studies what it is
# good for. Its software is the R package LogConcDEAD. This page repeats the thesis's examples and
# simulations with `medde`.
#
# The thesis gives most results as curves, and few as numbers. Where it has a number, that stands
# beside ours. Elsewhere we check the claim that it draws from the curve. The samples are fresh
# draws from the same laws. The example on British universities is left out, since its data is not
# available.
#
# | Study | Section of the thesis |
# | --- | --- |
# | [Fits](#fits-in-one-to-three-dimensions) | 3.8 |
# | [Running time](#running-time) | 3.7 |
# | [Testing log-concavity](#testing-log-concavity) | 4.2 |
# | [Breast cancer clusters](#clustering-the-breast-cancer-data) | 4.4 |
# | [The simulation](#the-simulation) behind the rest | 4.1 |
# | [Covariance](#covariance), [entropy](#entropy), [regions](#highest-density-regions) | 4.3 |
# | [Hellinger rates](#hellinger-rates) | 5.4.3 |
# | [MISE against kernel estimates](#mise-against-kernel-estimates) | 5.5 |

# %%
import json
import time
from operator import itemgetter
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from colours import DATA_INK, PALETTE
from page import RUN, say, show, size, table, verbatim
from scipy import stats
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale
from thesis_densities import COVERAGES, LETTERS, density, thresholds_of
from thesis_results import (
    CASES,
    NAMES,
    STYLES,
    Results,
    legend_above,
    log_slope,
    logarithmic,
    panels,
    plus_minus,
)
from thesis_studies import (
    KERNEL_NODES,
    MLE_NODES,
    SEARCH_RANGE,
    normal_distances,
    running_times,
    simulate,
)

from medde import logconcave, logconcavity_test, mixture

if RUN.quick:
    say("**This is a quick run.** Its samples are too few and too small to support the text.")

# %% [markdown]
# ## Fits in one to three dimensions
#
# On the line, the thesis checks its general method, Shor's r-algorithm, against the active set
# method that exists for one dimension only, and finds one curve. `medde` has both. The sample is
# 200 draws from Gamma(2, 1).

# %%
x = np.random.default_rng(1).gamma(2, size=size(30, 200))
fit, shor = logconcave(x), logconcave(x, solver="shor")

grid = np.linspace(x.min(), x.max(), 1000)
say(f"""The two densities differ by at most {np.abs(fit.pdf(grid) - shor.pdf(grid)).max():.0e},
    and their mean log-likelihoods by {abs(fit.loglik - shor.loglik):.0e}. The log density is
    piecewise linear, with {len(fit.knots)} knots, which are observations.""")

# %%
figure, axes = panels(1, 2, 5, 3.2)
for ax, method, label in zip(axes, ["pdf", "logpdf"], ["Density", "Log density"], strict=True):
    ax.plot(grid, getattr(fit, method)(grid), color=PALETTE[0], lw=3, label="active set")
    ax.plot(grid, getattr(shor, method)(grid), ":", color=PALETTE[4], lw=2, label="r-algorithm")
    ax.plot(grid, getattr(stats.gamma(2), method)(grid), "--", color=DATA_INK, label="truth")
    ax.plot(fit.knots, getattr(fit, method)(fit.knots), "o", color=PALETTE[0], label="knots")
    ax.set(xlabel="x", ylabel=label)
legend_above(figure)
show(figure, "cule_line", "The MLE of a gamma sample by two solvers, with the true density")

# %% [markdown]
# In the plane, the log density is linear on each of some triangles that cover the convex hull of
# the data. The density is zero outside it. The upper row is the fit to 500 standard normal points.
# The lower row is for binned data: 500 normal points with correlation 0.2, rounded to multiples of
# 0.5, and passed as cells with counts.

# %%
rng = np.random.default_rng(2)
plain = logconcave(density("A", 2).rvs(500, rng))

rounded = np.round(2 * density("B", 2).rvs(500, rng)) / 2
cells, counts = np.unique(rounded, axis=0, return_counts=True)
binned = logconcave(cells, weights=counts)

say(f"""The rounded sample occupies {len(cells)} cells (the thesis's own draw: 94). At the origin
    the upper fit is {plain.pdf([0, 0]):.3f}, and the truth {1 / (2 * np.pi):.3f}.""")

# %%
figure = plt.figure(figsize=(10, 8), layout="constrained")
for row, (fit, name) in enumerate([(plain, "500 points"), (binned, f"{len(cells)} cells")]):
    fit.plot(figure.add_subplot(2, 2, 2 * row + 1)).set(title=f"Density, {name}", aspect=1)
    ax = figure.add_subplot(2, 2, 2 * row + 2, projection="3d")
    fit.plot(ax, "log").set_title(f"Log density, {name}")
show(figure, "cule_plane", "Contours and log density for a normal sample and a rounded one")

# %% [markdown]
# In three dimensions we look at the marginals of the joint fit, for 500 points with independent
# Gamma(2, 1) coordinates. The thesis integrates numerically. Here the marginals are exact.

# %%
x = density("C", 3).rvs(size(50, 500), np.random.default_rng(3))
fit = logconcave(x)
verbatim(fit.summary())

figure, axes = panels(1, 3, 3.3, 2.6)
grid = np.linspace(0, 10, 200)
for axis, ax in enumerate(axes):
    ax.plot(grid, fit.marginal(axis).pdf(grid), color=PALETTE[0], label="marginal of the MLE")
    ax.plot(grid, stats.gamma(2).pdf(grid), "--", color=DATA_INK, label="truth")
    ax.set(xlabel=f"Coordinate {axis + 1}", ylabel="Density", ylim=(0, 0.45))
legend_above(figure)
show(figure, "cule_marginals", "The three marginals of a fit in three dimensions")

# %% [markdown]
# ## Running time
#
# The thesis times standard normal samples for d = 1 to 4, and finds that the cost grows with d and
# like a power of n. Ours are CPU seconds on one core, at the default accuracy.

# %%
sizes = size([15, 30], [100, 200, 500, 1000, 2000])
runs = size({1: 1, 2: 1, 3: 1, 4: 1}, {1: 10, 2: 10, 3: 2, 4: 2})
plan = {(d, n): runs[d] for d in runs for n in sizes if d < 4 or n <= 500}
timings = running_times(plan)

figure, (ax,) = panels(1, 1, 6.5, 3.6)
rows = []
for d, style in zip(runs, STYLES, strict=True):
    timed = [n for n in sizes if (d, n) in plan]
    seconds, steps = np.array([timings[d, n].mean(axis=0) for n in timed]).T
    ax.plot(timed, seconds, label=f"d = {d}", **style)
    power = np.polyfit(np.log(timed), np.log(seconds), 1)[0]
    shown = [f"{each:.2g}" for each in seconds] + [""] * (len(sizes) - len(timed))
    rows.append([d, runs[d], *shown, f"{power:.2f}", f"{steps[-1]:.0f}"])
table(["d", "Runs", *(f"n = {n:,}" for n in sizes), "Power of n", "Steps at the largest n"], rows)
logarithmic(ax, sizes)
ax.set_ylabel("CPU seconds for one fit")
legend_above(figure)
show(figure, "cule_time", "Running time against the sample size, for one to four dimensions")

# %% [markdown]
# Seconds on a desktop of 2009 would say little about the method. The next table uses LogConcDEAD's
# times and scores on samples kept in `tests/reference`, recorded once, on one core of a comparable
# machine, so the ratios are approximate. The last column is our mean log-likelihood less
# LogConcDEAD's: by default `medde` stops when it expects to be within 1e-4 of the maximum.

# %%
folder = Path(__file__).resolve().parents[1] / "tests" / "reference"
recorded = json.loads((folder / "logconcdead.json").read_text())
rows = []
for name in size(["normal_100x2"], [key for key in recorded if key != "made_with"]):
    x, peer = np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1), recorded[name]
    began = time.process_time()
    fit = logconcave(x)
    seconds = time.process_time() - began
    speeds = [f"{peer['seconds']:.2g}", f"{seconds:.2g}", f"{peer['seconds'] / seconds:.0f}"]
    rows.append([f"`{name}`", *speeds, f"{fit.loglik - peer['mean_loglik']:+.0e}"])
table(["Sample, n × d", "LogConcDEAD, s", "`medde`, s", "Ratio", "Difference in score"], rows)

# %% [markdown]
# ## Testing log-concavity
#
# The multiscale test lets the log density curve upwards by c|x|², for several c, and measures how
# far from concave the fit then becomes. Samples from the log-concave fit give the null
# distribution. The thesis tries it on four samples in the plane. Two are not log-concave: a mixture
# with a single peak, and Student's t with 4 degrees of freedom. Two are: the normal, and the mild
# normal mixture D [defined below](#the-simulation). The last column is the trace test of Chen and
# Samworth (2013), which came after the thesis and needs one fit for each sample.

# %%
rng, n, n_resamples = np.random.default_rng(4), size(20, 500), size(2, 99)
narrow, wide = rng.normal(0, 0.5, n), rng.normal(2, np.sqrt(5), n)
peaked = np.column_stack([np.where(rng.random(n) < 0.5, narrow, wide), rng.gamma(2, size=n)])
heavy = stats.multivariate_t(shape=[[1, 0.4], [0.4, 1]], df=4).rvs(n, random_state=rng)
examples = [
    ("Mixture with one peak", peaked, "below 0.01"),
    ("Student's t", heavy, "below 0.01"),
    ("Density D", density("D", 2).rvs(n, rng), "not significant"),
    ("Standard normal", density("A", 2).rvs(n, rng), "not significant"),
]

figure, axes = panels(size(1, 2), 2, 5, 3.3)
rows = []
for ax, (name, x, verdict) in zip(axes, examples, strict=False):
    multiscale, trace = (
        logconcavity_test(x, method=method, n_resamples=n_resamples, rng=0, n_jobs=RUN.n_jobs)
        for method in ("multiscale", "trace")
    )
    multiscale.plot(ax).set(title=name, ylabel="Departure from concavity")
    pvalues = [multiscale.plain_pvalue, multiscale.pvalue, trace.pvalue]
    rows.append([name, verdict, *(f"{pvalue:.2f}" for pvalue in pvalues)])
table(["Sample", "p-value in the thesis", "Ours, plain", "Ours, corrected", "Trace test"], rows)
say(f"""Each sample has {n} points and each test {n_resamples} resamples, so the least possible
    p-value is {1 / (n_resamples + 1):.2f}, and one near 0.5 has a Monte Carlo error of
    {0.5 / np.sqrt(n_resamples):.2f}.""")
show(figure, "cule_test", "The data's deviation from concavity among those of the resamples")

# %% [markdown]
# The verdicts are the thesis's: both departures are found, and the mixing in D is not, because D is
# log-concave. The p-values differ in two ways. We count the data among the resamples, so where the
# thesis has "below 0.01" we can at best have 0.01. And samples from the MLE look more log-concave
# than samples from the truth, for which `logconcavity_test` [corrects by
# default](../docs/logconcavity.md). The plain p-value is the one to compare with the thesis; the
# figure and the trace test show corrected ones. We also decorrelate each sample, where the thesis
# only scales its axes. Four samples illustrate a test: they do not measure its level or its power.

# %% [markdown]
# ## Clustering the breast cancer data
#
# The Wisconsin data (Street, Wolberg and Mangasarian 1993) has 30 measurements on each of 569
# tumours. The thesis takes the first two principal components of the standardised measurements,
# fits a mixture of two components without the diagnoses, and counts the tumours in the wrong
# cluster. We use `mixture` with its defaults, and the likeliest of ten runs of scikit-learn's
# Gaussian EM.

# %%
cancer = load_breast_cancer()
pca = PCA(2)
x, malignant = pca.fit_transform(scale(cancer.data)), cancer.target == 0

gaussian = GaussianMixture(2, tol=1e-8, max_iter=1000, n_init=size(1, 10), random_state=0).fit(x)
clusters = mixture(x, 2, tol=size(1e-2, None), rng=0)


def misplaced(labels):
    """The tumours in the wrong cluster, under the better of the two ways to name the clusters."""
    return min(labels != malignant, labels == malignant, key=np.sum)


wrong = [misplaced(gaussian.predict(x)), misplaced(clusters.labels)]
table(
    ["", "Thesis", "Ours"],
    [
        ["Variance in two components", "63%", f"{pca.explained_variance_ratio_.sum():.0%}"],
        ["Misplaced by the Gaussian mixture", 59, wrong[0].sum()],
        ["Misplaced by the log-concave mixture", 48, wrong[1].sum()],
    ],
)

# %%
figure, axes = panels(1, 2, 5, 4.2)
mesh = np.stack(np.meshgrid(*np.linspace(x.min(axis=0) - 1, x.max(axis=0) + 1, 400).T), axis=2)
normals = map(stats.multivariate_normal, gaussian.means_, gaussian.covariances_)
models = {"Gaussian": normals, "Log-concave": clusters.components}
for ax, (name, components), errors in zip(axes, models.items(), wrong, strict=True):
    for part in components:
        level = np.quantile(part.pdf(part.rvs(20_000, 0)), [0.1, 0.5])
        ax.contour(*mesh.transpose(2, 0, 1), part.pdf(mesh), level, colors="k", linewidths=0.8)
    for label, group, colour, marker in [
        ("benign", ~malignant, PALETTE[0], "s"),
        ("malignant", malignant, PALETTE[1], "^"),
    ]:
        ax.scatter(*x[group].T, 9, colour, marker=marker, alpha=0.6, lw=0, label=label)
        outline = {"edgecolors": "k", "lw": 0.5, "zorder": 3, "label": f"{label}, misplaced"}
        ax.scatter(*x[group & errors].T, 24, colour, marker=marker, **outline)
    ax.set(xlabel="First principal component", ylabel="Second principal component")
    ax.set_title(f"{name} mixture: {errors.sum()} misplaced")
legend_above(figure)
show(figure, "cule_cancer", "Both mixtures' components, with the misplaced tumours marked")

# %% [markdown]
# The contours enclose 50% and 90% of each component. EM finds a local maximum, so the count depends
# on the start and on when the steps end. The thesis starts from one hierarchical clustering and
# stops after ten steps at most. `mixture` compares several starts on held-out points. The table
# shows how much the stopping rule alone matters.

# %%
rows = []
for tol in size([], [1e-2, 1e-3, None, 1e-4]):
    fit = clusters if tol is None else mixture(x, 2, tol=tol, rng=0)
    rows.append(
        [tol or "default", len(fit.history), f"{fit.loglik:.4f}", misplaced(fit.labels).sum()]
    )
table(["`tol`", "EM steps", "Mean log-likelihood", "Misplaced"], rows)
only = [(wrong[0] & ~wrong[1]).sum(), (wrong[1] & ~wrong[0]).sum()]
say(f"""With the defaults, {only[0]} tumours are misplaced by the Gaussian mixture alone and
    {only[1]} by the log-concave one alone (sign test: p =
    {stats.binomtest(only[0], sum(only)).pvalue:.2g}).""")

# %% [markdown]
# The log-concave mixture does better than the Gaussian, as in the thesis, but with the defaults by
# less, and by no more than chance could explain. More EM steps lower the count, to about the
# thesis's. We keep the default as our figure, since choosing the stopping rule by these counts
# would use the diagnoses.

# %% [markdown]
# ## The simulation
#
# All remaining studies share one set of samples, from the thesis's seven densities.
#
# | Density | Law | d | Log-concave? |
# | --- | --- | --- | --- |
# | A | Standard normal | 1, 2, 3 | Yes |
# | B | Normal with unit variances and correlations of 0.2 | 2, 3 | Yes |
# | C | Independent Gamma(2, 1) coordinates | 1, 2, 3 | Yes |
# | D | A, with 40% of the mass moved by 1 along the first axis | 1, 2, 3 | Yes |
# | E | The same, moved by 2 | 1, 2, 3 | Only just |
# | F | The same, moved by 3 | 1, 2, 3 | No |
# | G | Uniform(0, 1) and Beta(2, 4), independent | 2 | Only just |
#
# The rival is SciPy's Gaussian kernel estimate, whose kernel has h² times the sample's covariance.
# The *normal-scale* h is SciPy's `"silverman"`. The *cross-validated* h minimises the least-squares
# criterion. Only some samples get it.
#
# The thesis draws 100 samples for every density, d and n. We draw fewer where fits are slow. The
# table gives their number for each density and, in brackets, how many were also cross-validated.

# %%
PLANS = size(
    {d: {15: (2, 2), 30: (2, 2)} for d in LETTERS},
    {
        1: {100: (100, 60), 200: (100, 50), 500: (100, 30), 1000: (100, 16), 2000: (100, 6)},
        2: {100: (60, 30), 200: (50, 25), 500: (40, 15), 1000: (30, 8), 2000: (25, 4)},
        3: {100: (15, 15), 200: (10, 10), 500: (8, 8), 1000: (5, 5), 2000: (4, 3)},
    },
)
results = Results([simulate(d, plan, RUN.n_jobs) for d, plan in PLANS.items()])
records, (least, *_, most) = results.records, results.sizes

rows = [[d, *(f"{count} ({cv})" for count, cv in plan.values())] for d, plan in PLANS.items()]
table(["d", *(f"n = {n:,}" for n in results.sizes)], rows)
narrowings = np.array([record["cv"]["narrowing"] for record in records if "cv" in record])
at_limit = (narrowings < 1.05 * SEARCH_RANGE[0]) | (narrowings > SEARCH_RANGE[1] / 1.05)
say(f"""In all, {len(records):,} samples took {sum(r["seconds"] for r in records) / 60:.1f} CPU
    minutes. Samples left out because a fit failed or missed its stopping rule:
    {results.failures}. Cross-validation searched from {SEARCH_RANGE[0]:g} to
    {SEARCH_RANGE[1]:g} times the normal-scale h, and ended at a limit for {at_limit.sum()} of its
    {len(narrowings):,} samples.""")


def integration_error(key):
    changes = [record["mle"][f"{key}_again"] / record["mle"][key] - 1 for record in records]
    return np.sqrt(np.mean(np.square(changes)) / 2)


say(f"""Integrals against the true density use random Sobol nodes, new for each sample:
    {MLE_NODES:,} for the MLE, and {KERNEL_NODES[1]:,} to {KERNEL_NODES[3]:,} for the smoother
    kernel estimates. A second set of nodes for each MLE puts the error of one integral at
    {integration_error("ise"):.1%} for the squared error and {integration_error("hellinger"):.1%}
    for the Hellinger distance. The standard errors below include this noise.""")

# %% [markdown]
# Every ± and every error bar is one Monte Carlo standard error. Those that rest on three to six
# samples are themselves rough. A ratio divides the MLE's mean error by the rival's on the same
# samples, so **a ratio below 1 favours the MLE**. We call the MLE *ahead* or *behind* when the
# ratio's 95% Student interval excludes 1. Such counts cover every pair of a log-concave density and
# a dimension, which leaves out F.
#
# ## Covariance
#
# The error is the mean square over the entries of the matrix. The thesis finds the MLE's covariance
# about as good as the sample's for d = 1, and worse beyond, because of bias.


# %%
def covariance_loss(errors):
    return np.mean(errors["cov"] ** 2)


cases = [("A", 1), ("B", 2), ("C", 3)]
figure = results.figure(covariance_loss, cases, ["mle", "sample"], "Mean squared error", 3)
show(figure, "cule_covariance", "Error of the MLE's covariance and of the sample's")
say("The ratio of the MLE's mean squared error to the sample covariance's:")
results.ratio_table(covariance_loss, "sample")


def decomposition(key, loss, cases, estimators):
    rows = []
    for case in cases:
        for estimator in estimators:
            shares = np.array([results.bias_share(key, case, n, estimator) for n in results.sizes])
            totals = results.curve(loss, case, estimator)[0]
            parts = 1000 * totals[:, None] * np.column_stack([shares, 1 - shares])
            shown = [f"{bias:.2f} + {variance:.2f}" for bias, variance in parts]
            rows.append([f"{case[0]}, d = {case[1]}", NAMES[estimator], *shown])
    say("""The mean squared error as squared bias + variance, in thousandths. Noise adds about
        the variance over the number of samples to each squared bias.""")
    table(["Density", "Estimate", *(f"n = {n:,}" for n in results.sizes)], rows)


decomposition("cov", covariance_loss, [("C", 2)], ["mle", "sample"])

# %% [markdown]
# That holds here. The MLE has the sample's mean but always a smaller covariance, and the shortfall
# grows with d. In the plane it is worst on G, whose edges the convex hull of a sample does not
# reach. On F the bias stays as n grows, because the model is wrong. If the covariance is what you
# need, use the sample's, which `fit.smoothed()` restores.
#
# ## Entropy
#
# For the MLE we take the entropy of the fit, which has a closed form. For a kernel estimate we
# take, as the thesis does, minus the mean log of the estimate at the data. The thesis's kernel has
# a two-stage plug-in bandwidth, which the libraries used here lack. It finds the kernel slightly
# better for d = 1, and the MLE better for large samples in d = 2 and 3, most clearly on G.


# %%
def entropy_loss(errors):
    return errors["entropy"] ** 2


ESTIMATORS = ["mle", "normal", "cv"]
cases = [("A", 1), ("B", 2), ("G", 2), ("C", 2), ("B", 3), ("F", 3)]
figure = results.figure(entropy_loss, cases, ESTIMATORS, "Mean squared error", 3)
show(figure, "cule_entropy", "Error of the entropy, from the MLE and from kernel estimates")
say("The ratio of the MLE's mean squared error to the normal-scale kernel's:")
results.ratio_table(entropy_loss, "normal")
say(f"""At n = {most:,} the MLE is {results.tally(entropy_loss, "normal", most)}. Against the
    cross-validated kernel it is {results.tally(entropy_loss, "cv", most)}.""")
decomposition("entropy", entropy_loss, [("A", 2), ("G", 2)], ["mle", "normal"])
bias = {name: results.curve(itemgetter("entropy"), ("C", 3), name)[0] for name in ESTIMATORS}
say(f"""On C in three dimensions, as n goes from {least} to {most:,}, the mean error goes from
    {bias["mle"][0]:+.2f} to {bias["mle"][-1]:+.2f} nats for the MLE, and from
    {bias["normal"][0]:+.2f} to {bias["normal"][-1]:+.2f} for the normal-scale kernel.""")
gaps = np.abs([record["mle"]["resubstitution_gap"] for record in records if record["case"][1] > 1])
say(f"""The thesis notes that the MLE's entropy is usually within 1% of minus its mean
    log-likelihood. At the exact maximum the two are equal, since every power of the fit is
    log-concave too. So the gap measures the solver: over our fits in d > 1 its median is
    {np.median(gaps):.0e} nats and its maximum {gaps.max():.0e}.""")

# %% [markdown]
# We confirm only part of the claim. The MLE's entropy is too low in small samples, and that bias
# falls quickly, so it gains on the kernel as n grows. On G it ends far ahead of the normal-scale
# kernel, whose bias at the edges remains, but cross-validation closes that gap. On the
# normal densities and mixtures in two and three dimensions it is at best slightly ahead by the
# largest n.
#
# The kernel's bandwidth decides much here, and ours is not the thesis's. Its estimate has two
# biases of opposite sign: smoothing raises the entropy, and each point's own kernel lowers it.
# Where they happen to cancel, as on C in three dimensions, it is hard to beat.
#
# ## Highest density regions
#
# A highest density region is the smallest set with a given probability. The thesis finds its
# threshold from 50,000 draws, and gives bootstrap bands for the error of that step. `hdr` computes
# the threshold exactly, so there are no such bands to draw. Here is one sample from G.

# %%
truth, rng = density("G", 2), np.random.default_rng(5)
x = truth.rvs(most, rng)
fit, kernel = logconcave(x), stats.gaussian_kde(x.T, "silverman")
nodes, volumes = truth.nodes(8192, rng)
mesh = np.meshgrid(np.linspace(-0.1, 1.1, size(40, 180)), np.linspace(-0.05, 0.7, size(40, 120)))
points = np.column_stack([axis.ravel() for axis in mesh])
pictures = {
    "Truth": (truth.pdf(points), truth.thresholds),
    f"Log-concave MLE, n = {most:,}": (fit.pdf(points), [fit.hdr(p).threshold for p in COVERAGES]),
    "Kernel, normal scale": (kernel(points.T), thresholds_of(kernel(nodes.T), volumes)),
}

figure, axes = panels(1, 3, 3.3, 2.8)
shades = plt.colormaps["Blues"]([0.85, 0.55, 0.25])
for ax, (name, (values, levels)) in zip(axes, pictures.items(), strict=True):
    for coverage, level, shade in reversed(list(zip(COVERAGES, levels, shades, strict=True))):
        ax.contourf(*mesh, values.reshape(mesh[0].shape), [level, np.inf], colors=[shade])
        ax.fill([], [], color=shade, label=f"{coverage:.0%} region")
    ax.set(title=name, xlabel="Uniform coordinate", ylabel="Beta coordinate")
legend_above(figure)
show(figure, "cule_regions", "Highest density regions of G: true, from the MLE, from a kernel")

# %% [markdown]
# The error of a region is the true probability of the points that lie in it or in the true region,
# but not in both. The thesis finds the two methods alike for the normal on the line, and the MLE
# better where the support has an edge and in higher dimensions.

# %%
figure, axes = panels(2, 3, 3.3, 2.8)
cases = [("A", 1), ("E", 2), ("B", 3), ("C", 1), ("G", 2), ("C", 3)]
for ax, case in zip(axes, cases, strict=True):
    for j, (coverage, style) in enumerate(zip(COVERAGES, STYLES, strict=False)):
        for estimator, name, line in [("mle", "MLE", "-"), ("normal", "kernel", ":")]:
            look = style | {"linestyle": line, "label": f"{coverage:.0%}, {name}"}
            look["mfc"] = style["color"] if estimator == "mle" else "white"
            results.draw(ax, lambda errors, j=j: errors["regions"][j], case, estimator, **look)
    ax.set(title=f"Density {case[0]}, d = {case[1]}", ylabel="Probability misplaced")
legend_above(figure)
show(figure, "cule_region_errors", "Error of the regions, from the MLE and the normal-scale kernel")


def region_loss(errors):
    return errors["regions"].mean()


say("The ratio of the MLE's error to the normal-scale kernel's, over the three regions together:")
results.ratio_table(region_loss, "normal")
say(f"""At n = {least} the MLE is {results.tally(region_loss, "normal", least)}, and at
    n = {most:,} it is {results.tally(region_loss, "normal", most)}. Against the cross-validated
    kernel at n = {most:,} it is {results.tally(region_loss, "cv", most)}.""")

# %% [markdown]
# For large samples we agree: the MLE's lead is widest on C and G, and tends to grow with d. Its
# regions are convex, like the true ones. But at the smallest n the kernel is usually better, and on
# the line it stays slightly better for A and D, where the normal scale is close to the ideal
# bandwidth. On F the MLE cannot follow the two modes.
#
# ## Hellinger rates
#
# The Hellinger distance h has h² = ∫(√f̂ − √f)². The thesis conjectures that it falls like n to the
# power −2/(d + 4), and estimates the power for density A. Ours is the least-squares slope of the
# log of the mean distance on log n.

# %%
hellinger = itemgetter("hellinger")
rows = []
for d, thesis in {1: -0.465, 2: -0.420, 3: -0.379}.items():
    slope, error = results.slope(hellinger, ("A", d))
    ours = [plus_minus(slope, error, 3), f"{slope - thesis:+.3f}"]
    rows.append([d, f"{-2 / (d + 4):.3f}", f"{thesis:.3f}", *ours])
table(["d", "Conjecture", "Thesis", "Ours", "Difference"], rows)

distances = normal_distances(results.sizes, size(5, 1000), RUN.n_jobs)
slope, error = log_slope(results.sizes, distances)
count = distances.shape[1]
say(f"""Fits on the line are cheap, so we check the first row with {count:,} new samples for each
    n and another way to integrate. They give {plus_minus(slope, error, 3)}. A study of the thesis's
    size, 100 samples, has a standard error of {error * np.sqrt(count / 100):.3f}.""")

figure, axes = panels(1, 4, 2.8, 3)
for ax, letter in zip(axes, "ACGF", strict=True):
    for d, style in zip(LETTERS, STYLES, strict=False):
        if (letter, d) in CASES:
            results.draw(ax, hellinger, (letter, d), label=f"d = {d}", **style)
    ax.set_title(f"Density {letter}")
axes[0].set_ylabel("Mean Hellinger distance")
legend_above(figure)
show(figure, "cule_hellinger", "Hellinger distance from the MLE to the truth, against n")

say("The slopes for all densities:")
slopes = {case: plus_minus(*results.slope(hellinger, case), 3) for case in CASES}
rows = [[letter, *(slopes.get((letter, d), "") for d in LETTERS)] for letter in LETTERS[2]]
table(["Density", *(f"d = {d}" for d in LETTERS)], rows)

# %% [markdown]
# For d = 2 and 3 our slopes agree with the thesis's within Monte Carlo error. For d = 1 ours is
# shallower. The larger study lies between the two, and the thesis's figure is a little over two of
# its own standard errors from it. Chance may be the whole explanation, and we know of no other.
#
# The conclusions stand. On every log-concave density the distance falls faster than conjectured
# over this range of n, and more slowly as d grows. These are slopes between 100 and 2,000 points,
# and say little about the limit. F shows that: its distance cannot tend to zero, and its curve
# flattens for d = 1, yet for d = 3 it still looks like the others.
#
# ## MISE against kernel estimates
#
# The mean integrated squared error (MISE) is what kernel bandwidths are chosen to minimise. The
# thesis concludes that on log-concave densities the MLE does at least as well as a kernel estimate,
# after a worse start in three dimensions, and much better at an edge of the support.

# %%
ise = itemgetter("ise")
cases = size([("A", d) for d in LETTERS], sorted(CASES, key=lambda case: (case[0] in "BG", case)))
figure = results.figure(ise, cases, ESTIMATORS, "MISE", 3)
show(figure, "cule_mise", "MISE of the MLE and two kernel estimates, for every density")
for rival, name in [("normal", "normal-scale"), ("cv", "cross-validated")]:
    say(f"The ratio of the MLE's MISE to the {name} kernel's:")
    results.ratio_table(ise, rival)
    say(f"""At n = {least} the MLE is {results.tally(ise, rival, least)}. At n = {most:,} it is
        {results.tally(ise, rival, most)}.""")

# %% [markdown]
# At the largest n we agree in two and three dimensions. The MLE has the lower MISE on every
# log-concave density there, though not always significantly, and by a factor of three to five on C
# and G. On F its error levels off in one and two dimensions, while the kernels' keeps falling.
#
# We do not find that it is always at least as good. At the smallest n the normal-scale kernel wins
# on most densities, and on the line it wins on A, D and E throughout. That rival is not in the
# thesis's comparison, and on nearly normal densities it is close to the best fixed bandwidth,
# without the noise of choosing one from the data. Against cross-validation, which the thesis does
# use, the MLE is level or ahead on the log-concave densities on the line, as it reports.
#
# Our rivals differ in two more ways. The thesis cross-validates a whole bandwidth matrix, and we
# only its size, which is less flexible but also less noisy. And its plug-in, smoothed
# cross-validation and two adaptive estimates are not repeated here. A kernel with a correction at
# the boundary would also do better on C and G than these do.
