"""Koenker (2017), reproduced and extended. `render.py` turns this script into a page."""

# %% [markdown]
# # Koenker's Rényi estimators, reproduced
#
# Maximum likelihood under a concavity constraint allows only light tails. Koenker (2017), *MEDDE:
# Maximum Entropy Deregularized Density Estimation*, allows heavier ones by replacing the logarithm
# in the likelihood with a power.
#
# With a Rényi exponent α, the estimator works on the transformed density u = f^(α−1) / (α−1), which
# is log f at α = 1. It either makes u concave, or penalises the total variation of one of its
# derivatives with a weight `lam`. The lower α is, the heavier the tails and the sharper the peak
# that a concave u allows.
#
# This page redraws the paper's four figures. The paper judges its fits by eye and prints few
# numbers, so we put a measurement beside each of its findings. The last three sections take up what
# the paper found difficult or left open: a very low α, a very large penalty, and choosing both from
# the data.
#
# The settings come from the paper's source code in the R package REBayes. Its weight `lambda`
# applies to differences that are not divided by the grid's step. So our `lam` is `lambda` times the
# step to the power of the order. `medde.rebayes.medde` takes the R arguments and converts them.
# REBayes needs the commercial solver MOSEK, and was not run for this page.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
from colours import DATA_FILL, PALETTE
from page import RUN, say, show, size, table
from scipy import signal, stats
from simulation import repeat

from medde import MisfitWarning, datasets, medde, rebayes, select

warnings.simplefilter("ignore", MisfitWarning)  # the paper shows poor fits on purpose

BLUE, RED, *_ = PALETTE
HISTOGRAM = {"fill": True, "color": DATA_FILL, "label": "data"}

# %% [markdown]
# ## Figure 1: changes in earnings
#
# Guvenen, Karahan, Ozkan and Song (2016) estimated the density of the yearly change in the log
# earnings of US workers. Only their curve is published. So we take its x values as data, with its
# heights as weights. The paper finds that log f is far from concave, that −1/√f is nearly concave,
# and that α = ½ follows the curve closely.


# %%
def earnings_example(change, logdensity):
    published = np.exp(logdensity)
    fits = {alpha: medde(change, alpha, weights=published, grid=300) for alpha in (1, 0.5)}
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), layout="constrained")
    scales = {"log f": np.log, "−1/√f": lambda f: -(f**-0.5), "f": lambda f: f}
    for ax, (name, scale) in zip(axes, scales.items(), strict=True):
        ax.plot(change, scale(published), color="0.7", linewidth=4, label="Guvenen et al.")
        ax.plot(change, scale(fits[0.5].pdf(change)), color=BLUE, label="α = ½")
        ax.plot(change, scale(fits[1].pdf(change)), "--", color=RED, label="α = 1")
        ax.set(xlabel="change in log earnings", ylabel=name)
    axes[1].set_ylim(-1.3 * published.min() ** -0.5, 3)
    axes[2].set_xlim(-1.5, 1.5)
    axes[1].legend(frameon=False, loc="lower center", fontsize=9)
    show(figure, "koenker_1", "The density of changes in earnings on three scales, with two fits")

    rows, errors = [["Published", f"{published.max():.2f}", "", "", ""]], {}
    for alpha, fit in fits.items():
        errors[alpha] = np.abs(fit.logpdf(change) - logdensity)
        distance = np.trapezoid(np.abs(fit.pdf(change) - published), change)
        numbers = fit.pdf(fit.mode()), distance, np.median(errors[alpha]), errors[alpha].max()
        rows.append([f"α = {alpha}", *(f"{number:.2f}" for number in numbers)])
    table(["", "Peak", "L1 distance", "Median error in log f", "Largest error in log f"], rows)
    say(f"""The finding holds. Over the {len(change)} points the Hellinger fit is typically within
        {np.median(errors[0.5]):.0%} of the published curve, while the log-concave fit is typically
        off by a factor of {np.exp(np.median(errors[1])):.1f}. The Hellinger fit's largest error is
        at {change[errors[0.5].argmax()]:.2f}, far out where the published curve is ragged.""")


try:
    earnings = datasets.fetch_guvenen(download=not RUN.quick)
except OSError as error:
    say(f"**This run left the example out**, since its data may not be bundled: {error}")
else:
    earnings_example(*earnings)

# %% [markdown]
# ## Figure 2: how fast stars rotate
#
# The velocities are from the Bright Star Catalogue (Hoffleit and Warren 1991). The paper drops the
# zeros and fits on 1,000 nodes. It finds that α = ½ and α = 0 both miss the sharp peak, and that
# α = −2 captures it.

# %%
recorded = datasets.load_stars()
stars = recorded[recorded > 0]
table(
    ["", "Stars", "Zero", "Positive"],
    [["Paper", 3933, 127, 3806], ["medde", len(recorded), (recorded == 0).sum(), len(stars)]],
)
concave = {alpha: medde(stars, alpha, grid=1000) for alpha in (1, 0.5, 0, -1, -2, -5, -10)}


def draw_stars(fits):
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), width_ratios=[3, 2], layout="constrained")
    for ax, limits in zip(axes, [(0, 350), (0, 60)], strict=True):
        ax.stairs(*np.histogram(stars, np.arange(0.5, 460, 5), density=True), **HISTOGRAM)
        for (label, fit), dashes in zip(fits.items(), ["--", "-.", "-"], strict=True):
            fit.plot(ax, data=False, limits=limits, label=label, linestyle=dashes, linewidth=1.5)
        ax.set(xlim=limits, xlabel="rotational velocity (km/s)")
    axes[1].get_legend().remove()
    return figure


figure = draw_stars({"α = ½": concave[0.5], "α = 0": concave[0], "α = −2": concave[-2]})
show(figure, "koenker_2", "Three concave fits to the stars, and a close view of the peak")


# %%
def peak_mass(fit):
    return fit.cdf(20.5) - fit.cdf(15.5)


def describe(alphas):
    """The velocities are whole numbers, so the CDFs are compared halfway between them."""
    halves = np.arange(0.5, stars.max())
    observed = stats.ecdf(stars).cdf.evaluate(halves)
    rows = [
        [
            alpha,
            f"{concave[alpha].mode():.1f}",
            f"{concave[alpha].pdf(concave[alpha].mode()):.4f}",
            f"{peak_mass(concave[alpha]):.1%}",
            f"{np.abs(concave[alpha].cdf(halves) - observed).max():.3f}",
            f"{concave[alpha].loglik:.3f}",
            f"{concave[alpha].report.residual:.0e}",
        ]
        for alpha in alphas
    ]
    header = ["α", "Mode", "Peak", "16 to 20 km/s", "Largest CDF error", "Mean log-likelihood"]
    table([*header, "Residual"], rows)


describe([1, 0.5, 0, -1, -2])
in_peak = np.mean((stars >= 16) & (stars <= 20))
say(f"""The paper's ranking holds. Of the stars, {in_peak:.1%} lie from 16 to 20 km/s. The
    fit at α = ½ puts {peak_mass(concave[0.5]):.1%} there and that at α = −2
    {peak_mass(concave[-2]):.1%}, so even that one falls short. The peak is mostly two tied values:
    {np.isin(stars, [17, 19]).mean():.0%} of the velocities are recorded as exactly 17 or 19. The
    residual says how far each fit is from optimal, in units of probability.""")

# %% [markdown]
# ## Figure 3: shrinking towards a Gaussian
#
# A penalty on the total variation of (log f)″ is zero for a Gaussian, and so pulls the fit towards
# one. The paper fits 500 normal values with two weights. Its source fixes no seed for them, so ours
# is another sample. Its caption gives λ = 5e-5 and 5e-7, in a scaling that REBayes no longer uses.
# The current source has `lambda` = 1 and 0.05, and so do we.


# %%
def modes_of(fit):
    """The peaks that stand out from their surroundings by 1% of the highest."""
    return fit.grid[signal.find_peaks(fit.values, prominence=0.01 * fit.values.max())[0]]


def l1_error(pdf, truth, at):
    """The L1 distance between two densities: twice the mass by which one falls short."""
    return 2 * np.trapezoid(np.maximum(truth(at) - pdf(at), 0), at)


normal = np.random.default_rng(1968).standard_normal(500)
line = np.linspace(-8, 8, 4001)
figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
ax.stairs(*np.histogram(normal, 50, density=True), **HISTOGRAM)
ax.plot(line, stats.norm.pdf(line), "k:", label="truth")
rows = []
for weight, dashes in ((1, "-"), (0.05, "--")):
    fit = rebayes.medde(normal, lambda_=weight, Dorder=2).fit
    fit.plot(ax, data=False, label=f"lambda = {weight}", linestyle=dashes)
    error = l1_error(fit.pdf, stats.norm.pdf, line)
    shape = len(fit.knots) - 2, len(modes_of(fit))
    rows.append([weight, f"{fit.lam:.2e}", *shape, f"{fit.loglik:.4f}", f"{error:.3f}"])
ax.set_xlim(-3.8, 3.8)
show(figure, "koenker_3", "Two penalised fits to 500 normal values")
gaussian = stats.norm(normal.mean(), normal.std())
error = l1_error(gaussian.pdf, stats.norm.pdf, line)
rows.append(["Gaussian MLE", "", 0, 1, f"{gaussian.logpdf(normal).mean():.4f}", f"{error:.3f}"])
table(["`lambda`", "`lam`", "Inner knots", "Modes", "Mean log-likelihood", "L1 error"], rows)

# %% [markdown]
# As in the paper, the fit with the weaker penalty follows the random bumps of the histogram.
# Between knots, log f is a parabola. The paper's claim about a very large weight is tested
# [below](#a-very-large-penalty).
#
# ## Figure 4: three lognormals
#
# This density has a narrow mode, a low one next to it, and a broad one far away. No single
# bandwidth suits a kernel estimate of it. Here the paper's source does fix a seed. R and NumPy both
# have the Mersenne Twister generator, so a few lines reproduce exactly the same sample.

# %%
LOG_MEANS, LOG_SPREADS = np.array([0.5, 1.1, 2.6]), np.array([0.2, 0.3, 0.2])
SHIFTS, SHARES = np.array([0.4, 1.2, 2.4]), np.array([0.33, 0.33, 0.34])
components = stats.lognorm(LOG_SPREADS, SHIFTS, np.exp(LOG_MEANS))


def truth(at):
    return components.pdf(at[:, None]) @ SHARES


def mixture_from(uniforms, normals):
    """Each uniform picks a component, and with it one of three rows of normal values."""
    which = np.searchsorted(np.cumsum(SHARES)[:-1], uniforms)
    return SHIFTS[which] + np.exp(LOG_MEANS[which] + LOG_SPREADS[which] * which.choose(normals))


def uniforms_of_r(seed, count):
    """R's stream after set.seed: a congruential generator fills the twister's state."""
    key = [(seed := (69069 * seed + 1) % 2**32) for _ in range(675)][-624:]
    twister = np.random.MT19937()
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    return twister.random_raw(count) / 2**32


stream = uniforms_of_r(17, 3500)
coarse, fine = stream[500:].reshape(-1, 2).T  # R uses two uniforms for each normal value
normals = stats.norm.ppf((np.floor(2**27 * coarse) + fine) / 2**27)
assert np.allclose(normals[[0, -1]], [1.166081381, -0.325016775])  # as R prints them
mixed = mixture_from(stream[:500], normals.reshape(3, 500))


# %%
def fits_of_the_paper(x):
    return {
        "α = 1, lambda = 0.05": rebayes.medde(x, lambda_=0.05, alpha=1, Dorder=2).fit,
        "α = 0, lambda = 0.5": rebayes.medde(x, lambda_=0.5, alpha=0, Dorder=2).fit,
    }


span = np.linspace(0, 40, 2001)
fits = fits_of_the_paper(mixed)
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, limits, width in zip(axes, [(1, 8), (8, 25)], [0.2, 0.8], strict=True):
    ax.stairs(*np.histogram(mixed, np.arange(0, 40, width), density=True), **HISTOGRAM)
    ax.plot(span, truth(span), "k:", label="truth")
    for (label, fit), dashes in zip(fits.items(), ["-", "--"], strict=True):
        fit.plot(ax, data=False, label=label, linestyle=dashes)
    ax.set_xlim(limits)
axes[1].set_ylim(0, 0.08)
axes[1].get_legend().remove()
show(figure, "koenker_4", "Two penalised fits to the mixture, left and right of x = 8")

true_modes = span[signal.find_peaks(truth(span))[0]]
peaks = {"Truth": (true_modes, truth(true_modes), 0)}
for label, fit in fits.items():
    peaks[label] = modes_of(fit), fit.pdf(modes_of(fit)), l1_error(fit.pdf, truth, span)
table(
    ["", "Modes (and their heights)", "L1 error"],
    [
        [label, ", ".join(map("{:.2f} ({:.3f})".format, modes, heights)), f"{error:.3f}"]
        for label, (modes, heights, error) in peaks.items()
    ],
)

# %% [markdown]
# **Here our results differ from the paper's text.** The text says that the fit at α = 1 is too
# smooth to show the second mode, and that the fit at α = 0 overshoots the first. With the weights
# now in its source, both fits find the second mode and neither overshoots much. The fit at α = 1 is
# the rougher, with false modes on the right.
#
# The text may describe other weights, since their scaling has changed, but we cannot confirm that.
# We can show that both faults depend on the weight. Each cell gives the height of the first mode,
# whether a second is found between 3 and 6, and the L1 error:

# %%
rows = []
for weight in (0.005, 0.05, 0.5, 5, 50):
    rows.append([weight])
    for alpha in (1, 0):
        fit = rebayes.medde(mixed, lambda_=weight, alpha=alpha, Dorder=2).fit
        second = "found" if any(3 < mode < 6 for mode in modes_of(fit)) else "**missed**"
        error = l1_error(fit.pdf, truth, span)
        rows[-1].append(f"{fit.values.max():.2f}, {second}, {error:.3f}")
table(["`lambda`", "α = 1", "α = 0"], rows)

# %% [markdown]
# The same weight has a different effect at each α, because it penalises a different u. So one pair
# of weights says little about which α is better. [The last
# section](#choosing-α-and-lam-from-the-data) lets the data choose.
#
# ## Beyond the paper
#
# ### α = −5 and below
#
# The paper warns that its solver has difficulty when α is much below −1. The tails then dominate
# the objective, so an error at the peak hardly changes it. The active set that `medde` uses by
# default solves these problems. [The solver study](solvers.md) shows where a conic solver alone
# fails.

# %%
figure = draw_stars({"α = −1": concave[-1], "α = −2": concave[-2], "α = −5": concave[-5]})
show(figure, "koenker_low_alpha", "Concave fits to the stars down to α = -5")
describe([-2, -5, -10])
low = concave[-5]
say(f"""The fit at α = −5 took {low.report.iterations} Newton steps. It puts {peak_mass(low):.1%} on
    the peak, where the data have {in_peak:.1%}.""")

# %% [markdown]
# A very low α can be solved, but it may not be wise. A concave u then allows a spike, and tied
# values produce one. The spike's height depends on the grid, so look at the probability near the
# peak and not at its height. The fit's mean stays within 0.01 standard deviations of the sample's,
# even when the spike is only one cell wide.

# %%
grids, rows = (1000, 4000, 16_000), []
for alpha in (0.5, 0, -2, -5):
    refined = [medde(stars, alpha, grid=count) for count in grids]
    cells = [
        f"{fit.pdf(fit.mode()):.3f}, {peak_mass(fit):.1%}, {fit.mean():.2f}" for fit in refined
    ]
    rows.append([alpha, *cells])
say(f"Peak height, mass from 16 to 20 km/s, and mean (the sample's is {stars.mean():.2f}):")
table(["α", *(f"{count:,} nodes" for count in grids)], rows)

# %% [markdown]
# ### A very large penalty
#
# The paper says that a large weight in Figure 3 gives the Gaussian MLE. It also says that its
# solver has trouble with weights not much above those it uses. We can compute the limit. On the
# data's range it is a *truncated* Gaussian with the sample's mean and variance. It is the Gaussian
# MLE only if the grid has room for the tails.

# %%
weights = 10.0 ** np.arange(-2, 12.1, size(1, 0.25))
step = np.ptp(normal) / 299
supports = {"On the data's range": (None, 300), "On −8 to 8": ((-8, 8), round(16 / step) + 1)}
figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
rows = []
for (label, (support, count)), style, colour in zip(
    supports.items(), ["o-", "s--"], PALETTE, strict=False
):
    path = [medde(normal, 1, w * step**2, 2, grid=count, support=support) for w in weights]
    distances = [l1_error(fit.pdf, gaussian.pdf, line) for fit in path]
    ax.loglog(weights, distances, style, color=colour, markersize=3, label=label)
    first = next(w for w, fit in zip(weights, path, strict=True) if len(fit.knots) == 2)
    rows.append(
        [
            label,
            f"{sum(fit.report.converged for fit in path)} of {len(path)}",
            f"{first:.0f}",
            f"{distances[-1]:.1e}",
            f"{path[-1].mean() - normal.mean():.0e}",
            f"{path[-1].var() - normal.var():.1e}",
        ]
    )
ax.set(xlabel="REBayes' lambda", ylabel="L1 distance from the Gaussian MLE")
ax.legend(frameon=False)
show(figure, "koenker_large_lam", "The distance from the Gaussian MLE as the penalty grows")
header = ["Grid", "Converged", "First `lambda` with no knot", "L1 distance at 1e12"]
table([*header, "Excess mean", "Excess variance"], rows)
say(f"""The limit is reached at a finite weight, and nothing changes beyond it. What is left on the
    wide grid is due to binning, which shares each observation between two nodes and so adds about
    step²/6 = {step**2 / 6:.1e} to the variance.""")

# %% [markdown]
# ### Choosing α and lam from the data
#
# The paper ends by asking whether α can be estimated. The objectives for different α cannot be
# compared, but the fitted densities can. `select` scores each fit by its mean log density on
# held-out data. It [allows for tied values](../docs/cross-validation.md), so that a fit gains
# nothing by putting a spike on them.

# %%
shapes = select(stars, alphas=[1, 0.5, 0, -1, -2, -3, -5, -10], lams=[None], grid=1000, rng=0)
everything = select(stars, grid=1000, rng=0)
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
shapes.plot(left).set_title("Concave fits")
everything.plot(right).set_title("Concave and penalised fits")
for curve, marker in zip(right.lines, "os^v", strict=False):
    curve.set(marker=marker, markersize=4)
left.legend(frameon=False, loc="upper left")
right.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
show(figure, "koenker_selection", "Cross-validation scores for the stars")

SPLITS = size(2, 20)
winners = [
    select(stars, alphas=shapes.alphas, lams=[None], grid=1000, rng=seed).best.alpha
    for seed in range(1, SPLITS + 1)
]
tally = ", ".join(f"α = {alpha:g} in {winners.count(alpha)}" for alpha in sorted(set(winners)))
score_of, best = dict(zip(shapes.alphas, shapes.scores[:, 0], strict=True)), everything.best
say(f"""Among concave fits the data choose α = {shapes.best.alpha:g}, which scores
    {shapes.scores.max():.3f}. The paper's choice by eye, −2, scores {score_of[-2]:.3f}, and the
    log-concave fit {score_of[1]:.3f}. Over {SPLITS} other random splits into five folds, the winner
    is {tally}.""")
winner = f"α = {best.alpha:g} with `lam` = {best.lam:.2g}" if best.lam else "still a concave fit"
say(f"""When penalised fits are candidates too, the winner is {winner}. It scores
    {np.nanmax(everything.scores):.3f}, and its number of modes is {len(modes_of(best))}. A penalty
    does not limit that number. To insist on a single mode, pass `lams=[None]`.""")

# %% [markdown]
# For the mixture of lognormals the truth is known, so we can judge the choice. The next study draws
# new samples of 500, and compares four estimates:
#
# 1. the paper's setting for α = 1;
# 2. the paper's setting for α = 0;
# 3. the choice of `select` among three α, each with 25 penalties and the shape constraint;
# 4. a Gaussian kernel estimate that is *told* which of 15 bandwidths is best for the sample.
#
# An estimate finds the second mode if it has a mode between 3 and 6.


# %%
def kernel_with_hindsight(x):
    counts = np.histogram(x, np.append(span, 40.02) - 0.01)[0] / len(x)
    curves = (
        signal.fftconvolve(counts, stats.norm.pdf(span - 20, scale=bandwidth), "same")
        for bandwidth in np.geomspace(0.1, 1, 15)
    )
    return min(curves, key=lambda curve: np.abs(curve - true_curve).sum())


def one_sample(_, rng):
    x = mixture_from(rng.random(500), rng.standard_normal((3, 500)))
    chosen = select(x, order=2, grid=300, rng=rng, progress=False).best
    curves = [fit.pdf(span) for fit in (*fits_of_the_paper(x).values(), chosen)]
    scores = []
    for curve in (*curves, kernel_with_hindsight(x)):
        modes = span[signal.find_peaks(curve, prominence=0.01 * curve.max())[0]]
        error = np.trapezoid(np.abs(curve - true_curve), span)
        scores.append([error, ((modes > 3) & (modes < 6)).any(), len(modes)])
    return scores, chosen.alpha


SAMPLES, true_curve = size(2, 200), truth(span)
study = repeat(one_sample, range(SAMPLES), 2017, size(1, RUN.n_jobs))
scores, alphas = map(np.array, zip(*filter(None, study), strict=True))
say(f"**This run: {SAMPLES} samples**, of which {study.count(None)} were lost to a failed fit.")
table(
    ["Estimate", "Mean L1 error ± s.e.", "Finds the second mode", "Median number of modes"],
    [
        [name, f"{e.mean():.3f} ± {stats.sem(e):.3f}", f"{found.mean():.0%}", f"{np.median(m):g}"]
        for name, (e, found, m) in zip(
            [*fits, "Chosen by `select`", "Kernel, best bandwidth"],
            scores.transpose(1, 2, 0),
            strict=True,
        )
    ],
)
closer = (scores[:, [2], 0] < scores[:, :, 0]).sum(axis=0)
tally = ", ".join(f"α = {a:g} in {np.sum(alphas == a)}" for a in np.unique(alphas)[::-1])
say(f"""`select` chose {tally} of the samples. With no knowledge of the truth, its fit is closer
    than the best kernel estimate in {closer[3]} of them, than the paper's setting for α = 0 in
    {closer[1]}, and than its setting for α = 1 in {closer[0]}.""")
