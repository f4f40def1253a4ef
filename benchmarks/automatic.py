"""`density` against its peers: accuracy on known laws, speed and memory."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from laws import FURTHER, REPEATS, SIZES, STANDARD, Yardstick, draw, samples
from measuring import SIDE_BY_SIDE, duration, peak_bytes, print_table, side_by_side, timed
from scipy import stats

from medde import density
from medde.compilation import compiling

SETS = {"standard": (STANDARD, "accuracy.json"), "further": (FURTHER, "accuracy_further.json")}
PEERS = {
    "kde_scott": "`scipy.stats.gaussian_kde`",
    "kde_sj": "A kernel with Sheather and Jones's bandwidth",
    "kde1d": "kde1d",
    "logspline": "logspline",
}


def relative_errors(which, sizes=SIZES, repeats=REPEATS):
    """By estimator, law and size: the mean L1 error over that of the best peer."""
    laws, file = SETS[which]
    recorded = json.loads(Path(__file__).with_name(file).read_text())
    sticks, ours = {name: Yardstick(law) for name, law in laws.items()}, defaultdict(list)
    for name, size, x in samples(laws, sizes, repeats):
        ours[name, size].append(sticks[name].error(density(x).pdf(sticks[name].points)))
    ratios = defaultdict(lambda: defaultdict(dict))
    for (name, size), errors in ours.items():
        peers = recorded[name][str(size)]
        for estimator, error in (peers | {"density": np.mean(errors)}).items():
            ratios[estimator][name][size] = error / min(peers.values())
    return ratios


def accuracy_rows(ratios):
    """For each estimator the geometric mean at each size, and its worst law."""
    rows = []
    for estimator, label in (PEERS | {"density": "**`density`**"}).items():
        table = np.array([list(by_size.values()) for by_size in ratios[estimator].values()])
        worst = list(ratios[estimator])[table.max(axis=1).argmax()]
        means = [f"{mean:.2f}" for mean in stats.gmean(table)]
        rows.append([label, *means, f"{table.max():.2f} ({worst})"])
    return rows


def accuracy():
    rows = [
        [f"{len(laws)} {which}", *row]
        for which, (laws, _) in SETS.items()
        for row in accuracy_rows(relative_errors(which))
    ]
    print_table(
        "Accuracy of density",
        ["Laws", "Estimator", *(f"n = {size:,}" for size in SIZES), "Worst case"],
        rows,
        f"""The L1 error, averaged over {REPEATS} samples, over that of the best of the four peers
        for that law and size. Each figure is a geometric mean over the laws of `laws.py`. The
        peers' errors on the same samples are recorded in `accuracy*.json`.""",
    )


def speed():
    rng, rows = np.random.default_rng(0), []
    cases = {name: draw(law, 10_000, rng) for name, law in STANDARD.items()}
    rounded = {
        "normal, rounded to 0.1": rng.normal(size=10_000).round(1),
        "lognormal prices, in cents": rng.lognormal(3, 1, 10_000).round(2),
        "Poisson counts": rng.poisson(4, 10_000),
        "a scale of seven points": rng.choice(7, 10_000, p=np.array([1, 2, 4, 2, 6, 3, 2]) / 20),
    }
    for name, x in (cases | rounded).items():
        points = np.linspace(*np.quantile(x, [0.001, 0.999]), 1000)
        ours, theirs = side_by_side(
            lambda x=x, at=points: density(x).pdf(at),
            lambda x=x, at=points: stats.gaussian_kde(x)(at),
            repeats=3,
        )
        rows.append([name, duration(ours), duration(theirs), theirs / ours])
    ranked = sorted(rows[: len(cases)], key=lambda row: -row[-1])
    shown = [ranked[0], ranked[len(ranked) // 2], *ranked[-3:], *rows[len(cases) :]]
    print_table(
        "Speed of density",
        ["Law", "`density`", "`gaussian_kde`", "Times faster"],
        [[*row[:-1], f"{row[-1]:.1f}"] for row in shown],
        f"""A fit to 10,000 points, and its value at 1,000. Of the {len(cases)} standard laws, these
        are the best, the median and the three worst. Rounded data take longer, since their
        likelihood is that of intervals. {SIDE_BY_SIDE}""",
    )


def large():
    rng, rows = np.random.default_rng(0), []
    normal = rng.normal(size=10**6)
    for name, x in {
        "normal": normal,
        "bimodal": draw(STANDARD["bimodal"], 10**6, rng),
        "lognormal": np.exp(normal),
        "normal, in single precision": normal.astype(np.float32).astype(float),
        "normal, rounded to 0.01": normal.round(2),
    }.items():
        ours, sort = timed(lambda x=x: density(x), 3)[0], timed(lambda x=x: np.sort(x), 3)[0]
        memory = peak_bytes(lambda x=x: density(x)) / x.nbytes
        rows.append([name, duration(ours), f"{ours / sort:.1f}", f"{memory:.1f}"])
    print_table(
        "density of a million points",
        ["Data", "Time", "In sorts of the data", "Peak memory over the data's"],
        rows,
    )


if __name__ == "__main__":
    with compiling("always"):
        accuracy()
        speed()
        large()
