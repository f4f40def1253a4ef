"""Dümbgen and Rufibach (2011), reproduced. `render.py` turns this script into a page."""

# %% [markdown]
# # Dümbgen and Rufibach's log-concave estimator, reproduced
#
# The maximum likelihood estimate of a log-concave density needs no bandwidth and no grid. Dümbgen
# and Rufibach (2011), *logcondens: Computations Related to Univariate Log-Concave Density
# Estimation*, describe it with their R package. This page repeats their three analyses and their
# power study with `medde`, on their own data, and accounts for every number that differs.
#
# Columns headed "Paper" are as printed there. Those headed "logcondens" come from version 2.1.7 of
# the package, and show digits or quantities that the paper leaves out.

# %%
import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from colours import DATA_INK, PALETTE
from page import RUN, say, show, size, table, verbatim
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from simulation import repeat

from medde import datasets, logconcave, two_sample_test

BLUE, RED, GREEN, *_ = PALETTE
ROOT = Path(__file__).resolve().parents[1]
# The paper's simulated samples, drawn in R from its seeds, and what logcondens makes of them.
FROM_R = json.loads((ROOT / "tests/reference/logcondens.json").read_text(encoding="utf-8"))

# %% [markdown]
# ## Forty normal observations
#
# The logarithm of the estimate is piecewise linear, and its knots are some of the observations. The
# density is zero outside their range. `smoothed()` convolves it with the Gaussian that brings its
# variance up to the sample's.

# %%
x = np.array(FROM_R["paper_normal_40"]["x"])
fit = logconcave(x)
smooth = fit.smoothed()
verbatim(fit.summary())

# %% [markdown]
# The summary in section 7 of the paper, and its median, beside ours:

# %%
mode, smooth_mode = fit.mode(), smooth.mode()
ranks = np.searchsorted(np.sort(x), fit.knots) + 1
table(
    ["Quantity", "Paper", "medde"],
    [
        ["Mean log-likelihood less one", "-2.18", f"{fit.report.objective:.3f}"],
        ["Knots", "-2.215, -0.056, 0.763, 1.595", ", ".join(f"{k:.4f}" for k in fit.knots)],
        ["Ranks of the knots", "1, 16, 31, 40", ", ".join(map(str, ranks))],
        ["Mode", "-0.056", f"{mode:.4f}"],
        ["Density there", "0.47", f"{fit.pdf(mode):.3f}"],
        ["Log density there", "-0.76", f"{fit.logpdf(mode):.3f}"],
        ["Smoothed mode", "0.27", f"{smooth_mode:.3f}"],
        ["Smoothed density there", "0.45", f"{smooth.pdf(smooth_mode):.4f}"],
        ["Smoothed log density there", "-0.81", f"{smooth.logpdf(smooth_mode):.3f}"],
        ["Median", "0.1688", f"{fit.median():.5f}"],
    ],
)
theirs = FROM_R["paper_normal_40"]
curves = {
    "pdf": fit.pdf,
    "cdf": fit.cdf,
    "smoothed_pdf": smooth.pdf,
    "smoothed_cdf": smooth.cdf,
    "integrated_cdf": fit.integrated_cdf,
}
worst = max(np.abs(curve(theirs["at"]) / theirs[name] - 1).max() for name, curve in curves.items())
say(f"""What the paper calls the log-likelihood includes a Lagrange term, which is -1 at the
    optimum. Only the median differs, in its last digit. At five points across the sample, the two
    densities, their CDFs and the integrated CDF are within a relative {worst:.0e} of those of
    logcondens. Our mean log-likelihood is higher, but only by
    {fit.loglik - theirs["mean_loglik"]:.0e}. The likelihood is so flat near its maximum that this
    small shortfall changes the fourth digit of the density.""")

# %% [markdown]
# ### Figure 1
#
# The kernel estimate is Gaussian, with Silverman's rule of thumb for its bandwidth as in R.


# %%
def kernel_estimate(sample, bandwidth, at):
    return stats.norm.pdf(at[:, None], sample, bandwidth).mean(axis=1)


at = np.linspace(-3.2, 3.2, 400)
bandwidth = 0.9 * min(x.std(ddof=1), stats.iqr(x) / 1.34) * len(x) ** -0.2
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot(at, stats.norm.pdf(at), "k:", label="truth")
left.plot(at, kernel_estimate(x, bandwidth, at), "--", color=RED, label="kernel")
left.plot(at, smooth.pdf(at), "-.", color=GREEN, label="smoothed MLE")
fit.plot(left, data=False, limits=(-3.2, 3.2), color=BLUE, label="MLE")
left.plot(x, np.full(len(x), 0.008), "|", color=DATA_INK)
left.legend(frameon=False, loc="upper left")
right.plot(at, stats.norm.logpdf(at), "k:", label="truth")
fit.plot(right, "log", color=BLUE, label="MLE, with its knots")
right.legend(frameon=False, loc=(0.3, 0.12))
show(figure, "logcondens_1", "The estimates of a normal density from 40 points, and the log MLE")

# %% [markdown]
# ### Figure 2: why this is the maximum
#
# Let H(t) be the integral up to t of the fit's CDF less the empirical CDF. A density whose
# logarithm is concave and piecewise linear is the MLE exactly when H is nowhere positive and is
# zero at the knots. So the claim can be checked without trusting the solver. Below, H is computed a
# second time from nothing but `fit.cdf` and the trapezoid rule.

# %%
figure, (top, bottom) = plt.subplots(2, figsize=(8, 5.5), sharex=True, layout="constrained")
fit.plot(top, "cdf", color=BLUE, label="MLE")
fit.plot(bottom, "h", color=BLUE, label="H, with the knots")
for ax in (top, bottom):
    ax.vlines(fit.knots, 0, 1, DATA_INK, ":", linewidth=1, transform=ax.get_xaxis_transform())
bottom.axhline(0, color="k", linewidth=0.6)
bottom.set_ylabel("H")
bottom.legend(frameon=False, loc=(0.18, 0.72))
top.legend(frameon=False, loc=(0.07, 0.75))
top.set_xlabel("")
show(figure, "logcondens_2", "The fitted and empirical CDFs, and the process H")

t = np.union1d(np.linspace(x.min(), x.max(), 100_001), x)
by_hand = cumulative_trapezoid(fit.cdf(t), t, initial=0) - np.maximum(t[:, None] - x, 0).mean(1)
say(f"""H falls to {fit.h_process(t).min():.4f}, and its largest value is
    {fit.h_process(t).max():.0e}. At the knots it is within
    {np.abs(fit.h_process(fit.knots)).max():.0e} of zero. The trapezoid rule agrees to
    {np.abs(by_hand - fit.h_process(t)).max():.0e}. Every fit is put to this test, and
    `report.converged` is the outcome.""")

# %% [markdown]
# ## The reliability data
#
# Engineers wanted to simulate one input of a device from a distribution that has a single mode,
# the sample's variance and no heavier tails than the sample (section 8 of the paper).
#
# ### Table 1

# %%
values = datasets.load_reliability()
count, distinct = len(values), np.unique(values)
quartiles = [*np.quantile(values, [0, 0.25, 0.5, 0.75, 1]), stats.iqr(values)]
table(
    ["", "n", "Distinct", "Minimum", "Q1", "Median", "Q3", "Maximum", "IQR"],
    [
        ["Paper", 786, 535, 1404.2, 1632.2, 1688.2, 1735.6, 1853.6, 103.4],
        ["medde", count, len(distinct), *(f"{q:.1f}" for q in quartiles)],
    ],
)

# %% [markdown]
# ### Figure 3
#
# The normal density misses the skew. The kernel estimate has the bandwidth σ/√n, the only one that
# gives it the sample's variance, and so has many modes. The smoothed MLE meets all three
# requirements.

# %%
fit = logconcave(values)
smooth, sigma = fit.smoothed(), values.std(ddof=1)
at = np.linspace(1390, 1900, 1000)
figure, ax = plt.subplots(figsize=(9, 4.6), layout="constrained")
rough = kernel_estimate(values, sigma / np.sqrt(count), at)
ax.plot(at, rough, color="0.6", linewidth=0.9, label="kernel")
ax.plot(at, stats.norm.pdf(at, values.mean(), sigma), ":", color="k", label="normal")
ax.plot(at, smooth.pdf(at), color=PALETTE[4], linewidth=3.5, label="smoothed MLE")
ax.plot(at, fit.pdf(at), "--", color=BLUE, label="MLE")
ax.plot(fit.knots, fit.pdf(fit.knots), "o", color=BLUE, markersize=4, label="its knots")
ax.plot(values, np.full(count, -1.5e-4), "|", color=DATA_INK, alpha=0.3)
ax.set(xlabel="measurement", ylabel="density")
ax.legend(frameon=False)
show(figure, "logcondens_3", "Four estimates of the density of the reliability data")

# %% [markdown]
# ### The bandwidth
#
# The paper defines the squared bandwidth as the unbiased variance of the sample less the variance
# of the fit. For the factor n/(n − 1) in the first, logcondens takes n to be the number of distinct
# values. We count observations, as the paper's formula does. With their count we get their number,
# apart from a small difference in the variance of the two fits.

# %%
theirs = FROM_R["reliability"]
their_target = values.var() * len(distinct) / (len(distinct) - 1)
fine = np.linspace(distinct[0], distinct[-1], 100_001)
their_pdf = np.exp(np.interp(fine, theirs["knots"], theirs["logpdf_at_knots"]))
their_variance = np.trapezoid((fine - values.mean()) ** 2 * their_pdf, fine)
shared = np.isin(theirs["knots"], fit.knots).sum()
their_spread = np.sqrt(their_variance + theirs["bandwidth"] ** 2)
table(
    ["Quantity", "logcondens", "medde"],
    [
        ["Mean log-likelihood", f"{theirs['mean_loglik']:.9f}", f"{fit.loglik:.9f}"],
        ["Knots", len(theirs["knots"]), f"{len(fit.knots)}, of which {shared} are theirs"],
        ["Bandwidth", f"{theirs['bandwidth']:.3f}", f"{smooth.bandwidth:.3f}"],
        ["Variance of the fit", f"{their_variance:.2f}", f"{fit.var():.2f}"],
        [
            "Bandwidth from that variance, counting distinct values",
            *(f"{np.sqrt(their_target - v):.3f}" for v in (their_variance, fit.var())),
        ],
        [
            f"Smoothed fit's standard deviation (the sample's is {sigma:.3f})",
            f"{their_spread:.3f}",
            f"{smooth.std():.3f}",
        ],
    ],
)

# %% [markdown]
# ### Quantiles and simulation
#
# Our quantiles differ from the package's, because of a slip in Appendix A of the paper. Between two
# neighbouring observations, mapped to [0, 1], the fit is proportional to exp(Δφ · t), where Δφ is
# the rise in the log density. The appendix has Δx · Δφ in place of Δφ, and the package follows it.
# So its quantile lies between the right two observations, but at the wrong place. That matters in
# the tails, where observations are far apart. Applying the appendix's formula to our fit gives the
# package's values.

# %%
levels = np.array([0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999])
from_package = [1461.442, 1484.028, 1575.669, 1690.027, 1773.890, 1822.021, 1843.793]
cell = np.searchsorted(fit.cdf(distinct), levels) - 1
start, end = distinct[cell], distinct[cell + 1]
share = (levels - fit.cdf(start)) / (fit.cdf(end) - fit.cdf(start))
tilt = (end - start) * (fit.logpdf(end) - fit.logpdf(start))
as_printed = start + (end - start) * np.log1p(share * np.expm1(tilt)) / tilt
table(
    ["Level", "logcondens", "Appendix A on our fit", "CDF there", "medde", "CDF there"],
    [
        [p, f"{r:.2f}", f"{a:.2f}", f"{fit.cdf(a):.5f}", f"{q:.2f}", f"{fit.cdf(q):.5f}"]
        for p, r, a, q in zip(levels, from_package, as_printed, fit.ppf(levels), strict=True)
    ],
)

# %% [markdown]
# The package draws its samples through that function, so its extremes are pulled inwards. The
# paper prints twenty draws from each estimate, which depend on R's generator. A large sample says
# more about whether the engineers get what they asked for:

# %%
DRAWS = size(10_000, 1_000_000)
samples = {
    "The data": values,
    f"{DRAWS:,} draws from the MLE": fit.rvs(DRAWS, 1977),
    f"{DRAWS:,} draws from the smoothed MLE": smooth.rvs(DRAWS, 1977),
}
table(
    ["", "Mean", "Standard deviation", "Skewness", "1% quantile", "99% quantile"],
    [
        [name]
        + [f"{v:.2f}" for v in (s.mean(), s.std(ddof=1), stats.skew(s))]
        + [f"{v:.0f}" for v in np.quantile(s, [0.01, 0.99])]
        for name, s in samples.items()
    ],
)

# %% [markdown]
# ## Comparing two samples
#
# Section 9 replaces the empirical CDFs in the Kolmogorov-Smirnov statistic by those of the
# log-concave fits, and gets a p-value from random splits of the pooled data. Its example has 20
# values from a gamma(2) law, and 25 from the same law moved up by 0.5.

# %%
pair = FROM_R["two_sample"]
x, y = np.array(pair["x"]), np.array(pair["y"])
SPLITS = size(199, 9999)
plain, smoothed = (
    two_sample_test(x, y, smoothed=choice, n_resamples=SPLITS, rng=1) for choice in (False, True)
)
# The same statistics by other means: another algorithm, and a search over a fine grid.
at = np.union1d(np.linspace(0, 8, 20_001), np.r_[x, y])
twins = [logconcave(sample, solver="icma") for sample in (x, y)]
factor = np.sqrt(len(x) * len(y) / (len(x) + len(y)))
searched = [
    factor * np.abs(one.cdf(at) - other.cdf(at)).max()
    for one, other in (twins, [twin.smoothed() for twin in twins])
]
table(
    ["", "Plain", "Smoothed"],
    [
        ["Statistic in the paper", 0.3716, 0.3652],
        ["Statistic from medde", f"{plain.statistic:.5f}", f"{smoothed.statistic:.5f}"],
        ["The same by ICMA and a grid search", *(f"{value:.5f}" for value in searched)],
        ["p-value in the paper, from 5 splits", 0.3333, 0.3333],
        [f"p-value from {SPLITS:,} splits", f"{plain.pvalue:.3f}", f"{smoothed.pvalue:.3f}"],
    ],
)
say(f"""The statistics differ from the package's by {pair["statistic"] - plain.statistic:.0e} and
    {pair["smoothed_statistic"] - smoothed.statistic:.0e}. The package stops its iterations
    early, and its fits above have errors of that size. Our two algorithms agree with each other to
    {abs(searched[0] - plain.statistic):.0e}. Five splits allow only multiples of 1/6, and the paper
    offers them as a demonstration. If the p-value is {plain.pvalue:.2f}, five splits give 2/6 or
    less with probability {stats.binom.cdf(1, 5, plain.pvalue):.2f}.""")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
logconcave(x).plot(left, "cdf", label="first sample")
logconcave(y).plot(left, "cdf", label="second sample", linestyle="--")
left.set_title("Fitted and empirical CDFs")
plain.plot(right)
show(figure, "logcondens_two_sample", "The two samples' CDFs, and the permutation distribution")

# %% [markdown]
# ### Figure 4: power against Kolmogorov-Smirnov
#
# The design is the paper's: samples of 20 and 25, three families of alternatives, and rejection at
# the 5% level. Both tests see the same samples. Ours uses the plain fits, and Kolmogorov-Smirnov
# its exact null distribution. Two cells of the design are the same null hypothesis, and share one
# set of simulations.

# %%
SIMULATIONS, PERMUTATIONS, BATCH = size(20, 1000), size(99, 999), size(99, 111)
SHIFTS, SHAPES = [0, 0.5, 1, 1.5, 2], [1, 1.5, 2, 2.5, 3]
# For each setting: the law of the first sample, and for each parameter that of the second.
# A law is a gamma's shape (None for the standard normal) and a shift.
SETTINGS = {
    "Normal, shifted by μ": {mu: ((None, 0), (None, mu)) for mu in SHIFTS},
    "Gamma(2), shifted by μ": {mu: ((2, 0), (2, mu)) for mu in SHIFTS},
    "Gamma(2) against gamma(τ)": {tau: ((2, 0), (tau, 0)) for tau in SHAPES},
}


def draw(law, count, rng):
    shape, shift = law
    return shift + (rng.standard_normal(count) if shape is None else rng.gamma(shape, size=count))


def both_pvalues(laws, rng):
    """Ours, that of Kolmogorov-Smirnov, and the number of fits that ours took.

    The permutations stop once our p-value is sure to exceed 5%. It is then a lower bound.
    """
    x, y = draw(laws[0], 20, rng), draw(laws[1], 25, rng)
    as_extreme, fits = 1, 0
    for _ in range(PERMUTATIONS // BATCH):
        test = two_sample_test(x, y, n_resamples=BATCH, rng=rng, progress=False)
        as_extreme, fits = as_extreme + round(test.pvalue * (BATCH + 1)) - 1, fits + 2 * (BATCH + 1)
        if as_extreme / (PERMUTATIONS + 1) > 0.05:
            break
    return as_extreme / (PERMUTATIONS + 1), stats.ks_2samp(x, y, method="exact").pvalue, fits


cases = list(dict.fromkeys(laws for setting in SETTINGS.values() for laws in setting.values()))
items = [laws for laws in cases for _ in range(SIMULATIONS)]
study = repeat(both_pvalues, items, seed=2011, n_jobs=size(1, RUN.n_jobs))
pvalues = {
    laws: np.array([row for item, row in zip(items, study, strict=True) if row and item == laws])
    for laws in cases
}
say(f"""**This run: {SIMULATIONS:,} simulations in each of {len(cases)} cells, with up to
    {PERMUTATIONS} permutations each.** The paper has 1,000 and 999. A test stops early once it can
    no longer reject. In all there were {sum(row[2] for row in study if row):,} log-concave fits,
    each checked for optimality. {study.count(None)} simulations were lost to a fit that failed the
    check.""")

# %% [markdown]
# The Kolmogorov-Smirnov statistic is discrete, so the true level of its test is below 5%. That
# alone costs it some power. The column "KS at 5%" is a fairer rival: it also rejects at the next
# value of the statistic, with the probability that makes its level exactly 5%.

# %%
# Both empirical CDFs move in multiples of 1/100, so sliding one lattice past another meets every
# distance from 0.2 upwards, and with it every p-value near 5%.
lattices = np.arange(20) / 20, np.arange(25) / 25
attainable = np.unique(
    [stats.ks_2samp(lattices[0] + s + 0.005, lattices[1]).pvalue for s in np.arange(20, 60) / 100]
)
below, above = attainable[attainable <= 0.05].max(), attainable[attainable > 0.05].min()
chance = (0.05 - below) / (above - below)


def rejections(laws):
    """For each simulation: our test, Kolmogorov-Smirnov, and that at the full level."""
    ours, ks, _ = pvalues[laws].T
    return np.array([ours <= 0.05, ks <= 0.05, (ks <= 0.05) + chance * np.isclose(ks, above)])


figure, axes = plt.subplots(1, 3, figsize=(11, 3.9), sharey=True, layout="constrained")
rows, gains, nulls = [], [], {}
for ax, (title, setting) in zip(axes, SETTINGS.items(), strict=True):
    outcomes = [rejections(laws) for laws in setting.values()]
    power = np.array([outcome.mean(axis=1) for outcome in outcomes])
    ax.plot(list(setting), power[:, 0], "o-", color=BLUE, label="log-concave")
    ax.plot(list(setting), power[:, 1], "s--", color=RED, label="Kolmogorov-Smirnov")
    ax.axhline(0.05, color="k", linestyle=":", linewidth=1, label="5%")
    ax.set(title=title, xlabel="τ" if "τ" in title else "μ", xticks=list(setting), ylim=(0, 1.03))
    for (parameter, laws), outcome in zip(setting.items(), outcomes, strict=True):
        gain = 100 * (outcome[0] - outcome[2])
        rates = [f"{rate:.1%}" for rate in outcome.mean(axis=1)]
        rows.append([title, parameter, *rates, f"{gain.mean():+.1f} ± {stats.sem(gain):.1f}"])
        if laws[0] == laws[1]:
            nulls[laws] = outcome
        else:
            gains.append([100 * (outcome[0] - outcome[1]).mean(), gain.mean(), stats.sem(gain)])
axes[0].set_ylabel("share of rejections")
axes[2].legend(frameon=False, loc="upper right")
show(figure, "logcondens_4", "The power of the two tests in the paper's three settings")
table(["Setting", "μ or τ", "Log-concave", "KS", "KS at 5%", "Gain over that ± s.e."], rows)

raw, fair, error = np.transpose(gains)
level = np.hstack(list(nulls.values()))
say(f"""The paper gives its rates only as a plot, and concludes that the log-concave test is the
    more powerful throughout. Here it rejects more often than Kolmogorov-Smirnov under
    {(raw > 0).sum()} of the {len(raw)} alternatives and less often under {(raw < 0).sum()}, and
    its largest lead is {raw.max():.1f} points. Under the null hypotheses it rejects
    {level[0].mean():.1%} of the time (standard error {100 * stats.sem(level[0]):.1f} points), and
    Kolmogorov-Smirnov {level[1].mean():.1%}, where its exact level is {below:.1%}. With both at 5%
    the mean gain over the alternatives is {fair.mean():.1f} points instead of {raw.mean():.1f}. It
    exceeds two standard errors in {(fair > 2 * error).sum()} cells, and there is a loss of that
    size in {(fair < -2 * error).sum()}.""")

# %% [markdown]
# The smoothed test is not in this study. [Inference](../docs/inference.md#two-samples) gives its
# level and power, and the level of both tests on data that are not log-concave.
