"""Log-concave against Gaussian mixtures: errors on real and simulated data, and time."""

from functools import partial

import numpy as np
from measuring import duration, print_table, timed
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

from medde import mixture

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
    return min(np.sum(labels != truth), np.sum(labels == truth))


def gaussian_labels(x, tol=1e-8):
    return GaussianMixture(2, tol=tol, max_iter=2000, random_state=0).fit_predict(x)


def breast_cancer():
    features, truth = load_breast_cancer(return_X_y=True)
    x = PCA(2).fit_transform(scale(features))
    methods = {
        "log-concave EM": lambda: mixture(x, 2).labels,
        "Gaussian EM, to convergence": partial(gaussian_labels, x),
        "Gaussian EM, at scikit-learn's default tolerance": partial(gaussian_labels, x, 1e-3),
    }
    runs = {name: timed(work, 2) for name, work in methods.items()}
    rows = [[name, errors(labels, truth), duration(time)] for name, (time, labels) in runs.items()]
    method = "The first two principal components of 569 standardised rows, with the labels unseen."
    print_table("Breast cancer", ["Method", "Errors", "Time"], rows, method)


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


def main():
    breast_cancer()
    simulations()
    sizes()


if __name__ == "__main__":
    main()
