"""Means, ratios and slopes of simulated errors, with their standard errors, tables and figures."""

from collections import defaultdict

import matplotlib.pyplot as plt
import numpy as np
from colours import PALETTE
from matplotlib.ticker import LogLocator, NullLocator
from page import table
from scipy import stats
from thesis_densities import LETTERS

CASES = [(letter, dim) for dim, letters in LETTERS.items() for letter in letters]
NAMES = {
    "mle": "log-concave MLE",
    "normal": "kernel, normal scale",
    "cv": "kernel, cross-validated",
    "sample": "sample covariance",
}
STYLES = [
    {"color": colour, "linestyle": line, "marker": marker}
    for colour, line, marker in zip(PALETTE, ["-", "--", ":", "-."], "os^D", strict=False)
]
_ESTIMATOR_STYLES = dict(zip(NAMES, STYLES, strict=True))


class Results:
    """The records of `thesis_studies.simulate`.

    A case is a (letter, d), and a loss is a function of one estimate's errors on one sample.
    """

    def __init__(self, runs):
        self.records = [record for run in runs for record in run if record]
        self.failures = sum(run.count(None) for run in runs)
        self.sizes = sorted({record["case"][2] for record in self.records})
        self._cells = defaultdict(list)
        for record in self.records:
            self._cells[record["case"]].append(record)

    def losses(self, loss, case, n, estimator="mle", shared_with="mle"):
        records = self._cells[*case, n]
        return np.array(
            [loss(r[estimator]) for r in records if estimator in r and shared_with in r]
        )

    def curve(self, loss, case, estimator="mle"):
        """The mean loss at each sample size, and its standard error."""
        losses = [self.losses(loss, case, n, estimator) for n in self.sizes]
        return np.array([(each.mean(), standard_error(each)) for each in losses]).T

    def ratio(self, loss, case, n, rival):
        """The MLE's mean loss over a rival's on the same samples, and its standard error."""
        ours = self.losses(loss, case, n, shared_with=rival)
        theirs = self.losses(loss, case, n, rival)
        ratio = ours.mean() / theirs.mean()
        return ratio, standard_error(ours - ratio * theirs) / theirs.mean()

    def slope(self, loss, case):
        return log_slope(self.sizes, [self.losses(loss, case, n) for n in self.sizes])

    def bias_share(self, key, case, n, estimator):
        """The share of a mean squared error that is squared bias."""
        errors = self.losses(lambda each: np.ravel(each[key]), case, n, estimator)
        return np.square(errors.mean(axis=0)).sum() / np.square(errors).mean(axis=0).sum()

    def ratio_table(self, loss, rival):
        """`ratio` for every density and dimension, at the least and the greatest n."""
        columns = [(dim, n) for dim in LETTERS for n in (self.sizes[0], self.sizes[-1])]

        def cell(letter, dim, n):
            known = letter in LETTERS[dim]
            return plus_minus(*self.ratio(loss, (letter, dim), n, rival)) if known else ""

        rows = [[letter, *(cell(letter, *column) for column in columns)] for letter in LETTERS[2]]
        table(["Density", *(f"d = {dim}, n = {n:,}" for dim, n in columns)], rows)

    def tally(self, loss, rival, n):
        """In words, how often the MLE beats a rival on the log-concave densities."""
        cases = [case for case in CASES if case[0] != "F"]
        ratios, errors = np.array([self.ratio(loss, case, n, rival) for case in cases]).T
        counts = np.array([len(self.losses(loss, case, n, rival)) for case in cases])
        margins = stats.t.ppf(0.975, counts - 1) * errors
        ahead, behind = (ratios + margins < 1).sum(), (ratios - margins > 1).sum()
        return f"ahead in {ahead} and behind in {behind} of the {len(cases)} cases"

    def draw(self, ax, loss, case, estimator="mle", **style):
        """A mean loss against n on logarithmic axes, with bars of one standard error."""
        style = _ESTIMATOR_STYLES[estimator] | {"label": NAMES[estimator]} | style
        ax.errorbar(self.sizes, *self.curve(loss, case, estimator), ms=4, capsize=2, **style)
        logarithmic(ax, self.sizes)

    def figure(self, loss, cases, estimators, label, columns):
        """A panel for each case, with a curve for each estimator."""
        figure, axes = panels(-(-len(cases) // columns), columns, 10 / columns, 2.4)
        for ax, case in zip(axes, cases, strict=True):
            for estimator in estimators:
                self.draw(ax, loss, case, estimator)
            ax.set_title(f"Density {case[0]}, d = {case[1]}")
        for ax in axes[::columns]:
            ax.set_ylabel(label)
        legend_above(figure)
        return figure


def standard_error(values):
    return values.std(ddof=1) / np.sqrt(len(values))


def log_slope(sizes, losses):
    """The least-squares slope of log mean loss on log n, and its standard error."""
    means, errors = np.array([(each.mean(), standard_error(each)) for each in losses]).T
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = centred / (centred @ centred)
    return weights @ np.log(means), np.linalg.norm(weights * errors / means)


def plus_minus(value, error, digits=2):
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def panels(rows, columns, width, height):
    size = (columns * width, rows * height + 0.4)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    return figure, axes.ravel()


def logarithmic(ax, sizes):
    ax.set(xscale="log", yscale="log", xlabel="n")
    ax.set_xticks(sizes, [str(n) for n in sizes])
    low, high = ax.get_ylim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_minor_locator(NullLocator())


def legend_above(figure):
    """One legend for all panels, from the curves of the first."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
