"""Log-concave against Gaussian mixtures: errors on real and simulated data, and time.

Arguments choose among the tables "real_data", "simulations", "numbers" and "sizes".
"""

import sys
from functools import partial

import numpy as np
from measuring import duration, print_table, timed
from scipy.optimize import linear_sum_assignment
from sklearn.datasets import load_breast_cancer, load_iris, load_wine
from sklearn.decomposition import PCA
from sklearn.metrics import confusion_matrix
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

from medde import datasets, mixture

RUNS = 10

# From a generator and a column that says which rows belong to the second group.
DESIGNS = {
    "gammas on the line": lambda rng, z: rng.gamma(2, size=z.shape) + 5 * z,
    "gammas in the plane": lambda rng, z: rng.gamma(2, size=(len(z), 2)) + 4 * z,
    "a normal and a wide gamma": lambda rng, z: np.where(
        z, rng.gamma(3, [1.5, 1.2], (len(z), 2)) + np.array([1, -3]), rng.normal(size=(len(z), 2))
    ),
    "normals in the plane": lambda rng, z: rng.normal(size=(len(z), 2)) + z * [3, 0],
}


def simulate(design, n, seed):
    rng = np.random.default_rng(seed)
    second = rng.random((n, 1)) < 0.4
    return DESIGNS[design](rng, second), second[:, 0]


def errors(labels, truth):
    """The wrong labels, when each cluster is named after the group that suits it best."""
    table = confusion_matrix(labels, truth.astype(int))
    return len(labels) - table[linear_sum_assignment(table, maximize=True)].sum()


def gaussian_labels(x, k=2):
    return GaussianMixture(k, tol=1e-8, max_iter=2000, random_state=0).fit_predict(x)


def gaussian_number(x):
    return 1 + np.argmin([GaussianMixture(k, random_state=0).fit(x).bic(x) for k in range(1, 7)])


def components(load, count):
    features, truth = load(return_X_y=True)
    return PCA(count).fit_transform(scale(features)), truth


def real_data():
    rows = []
    for name, (x, truth) in {
        "Breast cancer, 2 principal components": components(load_breast_cancer, 2),
        "Wine, 2 principal components": components(load_wine, 2),
        "Iris, 4 measurements": load_iris(return_X_y=True),
    }.items():
        k = len(set(truth))
        seconds, fit = timed(partial(mixture, x, k))
        wrong = errors(fit.labels, truth), errors(gaussian_labels(x, k), truth)
        rows.append([name, len(x), k, *wrong, duration(seconds)])
    header = ["Data", "n", "k", "Log-concave EM", "Gaussian EM", "Time"]
    print_table("Wrong labels on real data", header, rows, "The labels are unseen.")


def numbers(runs=120, size=300):
    rows = []
    for dim in (1, 2):
        for k in (1, 2, 3):
            rng, found = np.random.default_rng([size, dim, k]), []
            for _ in range(runs):
                corners = [[0], [10], [20]] if dim == 1 else [[0, 0], [10, 0], [0, 10]]
                x = rng.gamma(2, size=(size, dim)) + np.array(corners)[rng.integers(k, size=size)]
                found.append([len(mixture(x, "auto").components), gaussian_number(x)])
            rows.append([dim, k, runs, *(f"{p:.0%}" for p in np.mean(np.equal(found, k), axis=0))])
            print(rows[-1], file=sys.stderr)
    faithful = datasets.load_faithful()
    counts = [len(mixture(x, "auto").components) for x in (*faithful.T, faithful)]
    method = f"""Samples of {size} from gamma(2) groups 10 apart. In Old Faithful's eruptions, waits
        and both, "auto" finds {counts} groups."""
    header = ["d", "Groups", "Samples", '"auto"', "Gaussian mixtures by BIC"]
    print_table("The right number of groups", header, rows, method)


def simulations():
    rows = []
    for design in DESIGNS:
        counts = [
            [errors(mixture(x, 2).labels, truth), errors(gaussian_labels(x), truth)]
            for x, truth in (simulate(design, 300, 100 + run) for run in range(RUNS))
        ]
        rows.append([design, *(f"{rate:.1%}" for rate in np.mean(counts, axis=0) / 300)])
    method = f"The mean share of wrong labels in {RUNS} samples of 300, from two groups."
    print_table("Simulations", ["Groups", "Log-concave EM", "Gaussian EM"], rows, method)


def sizes():
    rows = []
    for design, n in [("gammas on the line", 10**6), ("gammas in the plane", 10**4)]:
        x, truth = simulate(design, n, 0)
        seconds, fit = timed(partial(mixture, x, 2, rng=0))
        wrong = f"{errors(fit.labels, truth) / n:.1%}"
        rows.append([design, f"{n:,}", len(fit.history), wrong, duration(seconds)])
    print_table("Large samples", ["Groups", "n", "Steps", "Wrong labels", "Time"], rows)


if __name__ == "__main__":
    for table in (real_data, simulations, numbers, sizes):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
