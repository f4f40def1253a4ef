"""Whatever is done to a saved fit, `load` gives a density or a ValueError."""

import json
from pathlib import Path

import numpy as np
import pytest

from medde import load, logconcave, medde

SAVED = Path(__file__).parent / "saved"
X = np.random.default_rng(0).gamma(3, size=60)


def load_edited(document, path, keys, change):
    document = json.loads(json.dumps(document))
    record = document["density"]
    for key in keys[:-1]:
        record = record[key]
    record[keys[-1]] = change(record[keys[-1]])
    path.write_text(json.dumps(document))
    return load(path)


def released(kind):
    return json.loads((SAVED / "v1" / f"{kind}.json").read_text())


def times(factor):
    return lambda values: (np.array(values, float) * factor).tolist()


def plus(shift):
    return lambda values: (np.array(values, float) + shift).tolist()


@pytest.mark.parametrize(
    ("kind", "key", "change", "cause"),
    [
        ("multivariate", "knots", times(2), "probability is 4"),
        ("multivariate", "simplices", lambda rows: rows + rows, "probability is 2"),
        ("multivariate", "log_densities", plus(1), "probability is 2.718"),
        ("exact", "knots", times(2), "probability is 2"),
        ("exact", "alpha", lambda _: "nan", "alpha must lie between"),
        ("exact", "sample.weights", times(-1), "weights must be probabilities"),
        ("grid", "alpha", lambda _: "nan", "alpha must lie between"),
        ("grid", "transformed", times(2), "probability is"),
        ("grid", "transformed", times(-1), "not a density"),
        ("grid", "sample.size", lambda _: -3, "size must be"),
        ("mixture-fit", "proportions", lambda _: [1, 1], "proportions must be"),
        ("multivariate-mixture", "proportions", lambda _: [2, -1], "proportions must be"),
        ("smoothed", "bandwidth", lambda _: "inf", "bandwidth must be"),
        ("smoothed-tent", "bandwidth", lambda _: [[1, 2], [2, 1]], "covariance matrix"),
        ("smoothed-tent", "tent.knots", times(3), "tent is not a density"),
        ("blurred-nodes", "log_weights", plus(1), "log probabilities"),
        ("section", "given", lambda given: [[given[0][0], 1e9]], "not a density"),
        ("log-linear", "log_heights", lambda logs: ["nan"] * len(logs), "not a density"),
    ],
)
def test_an_edited_file_is_refused_with_the_cause(kind, key, change, cause, tmp_path):
    with pytest.raises(ValueError, match=f"inconsistent: .*{cause}"):
        load_edited(released(kind), tmp_path / "fit.json", key.split("."), change)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "make",
    [
        lambda: medde(X, solver="active-set", options={"max_iter": 1}),
        lambda: logconcave(X, options={"max_iter": 1}),
        lambda: medde(X * 1e-200, -10),
        lambda: medde(X, 3).smoothed(1e-12),
        lambda: medde(X + 1.7e15, 0.5, grid="exact"),
        lambda: medde(X, order=0, grid="exact", support=(0, None)),
        lambda: logconcave([1, 1 + 2e-16]),
        lambda: logconcave(X.reshape(-1, 2) * [1e-9, 1] + [0, 5e6]).smoothed(),
    ],
)
def test_awkward_and_unconverged_fits_still_open(make, tmp_path):
    fit = make()
    fit.save(tmp_path / "fit.json")
    np.testing.assert_array_equal(load(tmp_path / "fit.json").mean(), fit.mean())
