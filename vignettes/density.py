"""The study of `density`. `render.py` turns this script into a page."""

# %% [markdown]
# # One call for any column of numbers
#
# `density(x)` has nothing to tune. This page shows it on real data beside a kernel estimate,
# measures it against four other estimators, explains how it works, and says where it loses.
# For how to use it, see [the manual](../docs/density.md).

# %%
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import statsmodels.datasets
from colours import PALETTE
from page import say, show, size, table
from scipy import stats
from sklearn.datasets import load_breast_cancer, load_diabetes, load_iris, load_wine

from medde import datasets, density

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "benchmarks"))
from automatic import accuracy_rows, relative_errors
from laws import FURTHER, SIZES, STANDARD, samples

# %% [markdown]
# ## A gallery
#
# The kernel estimate is `scipy.stats.gaussian_kde` with its default bandwidth. The data come with
# medde, scikit-learn and statsmodels, which give their sources.


# %%
def column(name, label):
    return getattr(statsmodels.datasets, name).load_pandas().data[label].dropna().to_numpy(float)


REAL = {
    "Old Faithful: eruption (min)": datasets.load_faithful()[:, 0],
    "Old Faithful: wait (min)": datasets.load_faithful()[:, 1],
    "Stars: rotation (km/s)": datasets.load_stars(),
    "Stars: radial velocity (km/s)": datasets.load_star_velocities()[:, 0],
    "Reliability of a device": datasets.load_reliability(),
    "Serum marker CA 125": datasets.load_pancreas().ca125,
    "Iris: petal length (cm)": load_iris().data[:, 2],
    "Wine: malic acid": load_wine().data[:, 1],
    "Tumours: mean concavity": load_breast_cancer().data[:, 6],
    "Tumours: worst area": load_breast_cancer().data[:, 23],
    "Diabetes: body mass index": load_diabetes(scaled=False).data[:, 2],
    "Household income, 1857": column("engel", "income"),
    "Yearly sunspots": column("sunspots", "SUNACTIVITY"),
    "Length of strikes (days)": column("strikes", "duration"),
    "US inflation (%)": column("macrodata", "infl"),
    "Visits to a doctor": column("randhie", "mdvis"),
}
REAL = dict(list(REAL.items())[: size(4, None)])


def compare(ax, x, low, high):
    """Draw `density` and the kernel estimate."""
    points = np.linspace(low, high, 800)
    ax.plot(points, stats.gaussian_kde(x)(points), color=PALETTE[1], lw=1.3, label="kernel")
    fit = density(x)
    ax.plot(points, fit.pdf(points), color=PALETTE[0], lw=2, label="density")
    for value, probability in fit.atoms.items():
        note = f"and an atom of {probability:.0%} at {value:g}"
        ax.text(0.97, 0.9, note, color=PALETTE[0], ha="right", transform=ax.transAxes)
    ax.set(xlim=(low, high), ylim=0, yticks=[])


figure, grid = plt.subplots(len(REAL) // 4, 4, figsize=(13, 0.62 * len(REAL)), layout="constrained")
for ax, (name, x) in zip(grid.flat, REAL.items(), strict=True):
    lowest, lower, upper, highest = np.quantile(x, [0.001, 0.25, 0.75, 0.999])
    lowest, highest = (
        max(lowest, lower - 4 * (upper - lower)),
        min(highest, upper + 5 * (upper - lower)),
    )
    # Bins that hold a whole number of rounded values each, or the histogram would have a ripple.
    step = np.median(np.diff(np.unique(x)))
    width = step * np.ceil((highest - lowest) / min(2 * np.sqrt(len(x)), 50) / step)
    edges = np.arange(lowest - step / 2, highest + width, width)
    ax.stairs(np.histogram(x, edges)[0] / len(x) / width, edges, fill=True, color="0.87")
    compare(ax, x, lowest - (highest - lowest) / 8, highest + (highest - lowest) / 8)
    ax.set_title(f"{name}, n = {len(x):,}", fontsize=10)
grid.flat[1].legend(frameon=False, loc="upper left")
show(figure, "density_gallery", "Sixteen real variables, with density and a kernel estimate")

# %% [markdown]
# One bandwidth cannot serve both a sharp peak and a long tail, so the kernel estimate flattens
# peaks and spills over edges. The true densities are unknown, but new points can judge: the table
# has the mean log density of held-out points, over four folds, less that of the kernel estimate.


# %%
def held_out_gain(x):
    folds, gains = np.random.default_rng(0).permutation(len(x)) % 4, []
    for fold in range(4):
        known, new = x[folds != fold], x[folds == fold][:1000]
        gains.append(density(known).logpdf(new) - stats.gaussian_kde(known).logpdf(new))
    return np.concatenate(gains).mean()


gains = {name: held_out_gain(x) for name, x in REAL.items()}
table(
    ["Variable", "Gain over the kernel"], [[name, f"{gain:+.3f}"] for name, gain in gains.items()]
)

# %% [markdown]
# ## Accuracy on known laws
#
# The error is the L1 distance from the true density, averaged over five seeded samples. It is
# divided by the error of the best of four peers, chosen with hindsight for each law and size. The
# table has geometric means over the laws of [benchmarks/laws.py](../benchmarks/laws.py).
#
# The constants of `density` were chosen by simulation from the standard laws and thirty others.
# The further laws were added afterwards, so they are the fairer test.

# %%
sizes = SIZES[: size(1, None)]
ratios = {which: relative_errors(which, sizes, size(1, 5)) for which in ("standard", "further")}
table(
    ["Laws", "Estimator", *(f"n = {count:,}" for count in sizes), "Worst case"],
    [[which, *row] for which, found in ratios.items() for row in accuracy_rows(found)],
)

# %% [markdown]
# The peers run with their defaults. kde1d is the local likelihood estimator of pyvinecopulib, and
# logspline is the R package. For times, see the [benchmarks](../docs/benchmarks.md).
#
# ## The method
#
# 1. **Read the ties.** Atoms come out, rounded values become intervals, and repeats reduce the
#    sample size. Clusters that are very far apart for their width are fitted one by one.
# 2. **Choose families.** A family has a scale, an order and possibly edges. On its scale the log
#    density is piecewise constant, linear or quadratic. The scales are linear, asinh (for heavy
#    tails and sharp peaks), log (for skewness) and logit (for two bounds). Their origins come from
#    the data, or from `support`, so the result follows any change of units.
# 3. **Fit a path.** Each family is fitted by maximum likelihood with a total variation penalty, as
#    `medde(x, lam=..., order=...)` would be. The path starts without knots and weakens the penalty
#    until the score can no longer catch up with the best. While it is far behind, it skips
#    penalties and fits the others only roughly. A path also ends once it
#    matches the counts of coarsely rounded data.
# 4. **Score each fit** by its log-likelihood, less about 2 for each parameter. Edges, origins,
#    steps and extra peaks have prices too, so they appear only when the data call for them.
#    A peak costs most if the data are rounded too coarsely to show it.
# 5. **Average** the fits, with weights that fall exponentially with the score. Each must first
#    pass the check of optimality.
# 6. **Add tails.** A generalised Pareto law, fitted to the outermost values, decides whether a tail
#    is a power law. Half an observation's worth of probability goes to a wide density, which keeps
#    the logarithm finite in gaps and beyond edges.
#
# These are the largest members for the eruptions:

# %%
members = density(datasets.load_faithful()[:, 0]).members
table(
    ["Scale", "Order", "Knots", "lam", "Share"],
    [[m.scale, m.order, m.knots, f"{m.lam:.2g}", f"{m.share:.0%}"] for m in members[:5]],
)

# %% [markdown]
# ## Where it loses

# %%
ours = [
    (ratio, name, count, laws)
    for laws, which in ((STANDARD, "standard"), (FURTHER, "further"))
    for name, by_size in ratios[which]["density"].items()
    for count, ratio in by_size.items()
]
losses = sorted((case for case in ours if case[0] > 1), key=lambda case: -case[0])
say(f"""The best peer is more accurate in {len(losses)} of the {len(ours)} cases, of which
    {sum(count == 100 for _, _, count, _ in losses)} have 100 points. These are the four worst, each
    with its first sample.""")
figure, axes = plt.subplots(1, 4, figsize=(13, 3.1), layout="constrained")
for ax, (ratio, name, count, laws) in zip(axes, losses, strict=False):
    x = next(x for found, _, x in samples(laws, [count], 1) if found == name)
    low, high = np.quantile(x, [0.002, 0.998]) + np.array([-0.7, 0.7]) * x.std()
    points = np.linspace(low, high, 800)
    truth = sum(share * part.pdf(points) for share, part in laws[name])
    ax.fill_between(points, truth, color="0.87", label="truth")
    compare(ax, x, low, high)
    ax.set_title(f"{name}, n = {count:,}\n{ratio:.2f} times the best peer's error", fontsize=10)
axes[0].legend(frameon=False, fontsize=8)
show(figure, "density_losses", "The four cases in which density is furthest behind the best peer")

# %% [markdown]
# - **Small samples of smooth laws.** With 100 points the evidence for a second peak or an edge is
#   weak, and `density` sometimes decides wrongly. A kernel estimate never decides, and suits such
#   laws well. Averaging in smoothing splines, or refitting with less shrinkage, lowered the error
#   at this size by about 1% in trials, so neither is used.
# - **Nearly discrete data.** `density` smooths over rounding and heaps on purpose. An estimator
#   that puts a spike on each recorded value scores higher on held-out points from the same
#   records. So does one that ignores atoms, since `logpdf` leaves them out.
# - **Dependent data.** Repeats are allowed for, but other dependence is not. The fit to a slowly
#   mixing chain or a time series can have peaks that another run would not have.
# - **Several variables.** It takes one. See `logconcave` and `mixture`.
