"""Pickles that a release made must open in every later one, and give what they gave then."""

import importlib
import json
import pickle

import numpy as np
import pytest

import medde as md
from tests.cases import ROOT

FOLDERS = sorted((ROOT / "tests" / "io" / "saved").glob("pickles-*"))
PICKLES = [path for folder in FOLDERS for path in sorted(folder.glob("*.pickle"))]
X = np.array([-1.0, -0.2, 0.1, 0.3, 0.9, 2.0])
ATTRIBUTES = [
    *("loglik", "knots", "values", "proportions", "labels", "history", "bandwidth", "alpha"),
    *("threshold", "coverage", "lower", "upper", "replicates", "at", "statistic", "pvalue"),
    *("null_distribution", "profile", "scores", "auc", "residual", "x", "y", "level", "count"),
]


def readings(thing):
    """The numbers that a user can get from an object, through its public members."""
    found = {name: getattr(thing, name, None) for name in ATTRIBUTES}
    found = {name: value for name, value in found.items() if not callable(value)}
    if isinstance(thing, md.Density):
        draws = thing.rvs(3, rng=0)
        found |= {"draws": draws, "logpdf": thing.logpdf(draws), "mean": thing.mean()}
        if isinstance(thing, md.ExactFit | md.MultivariateFit):
            found["smoothed"] = thing.smoothed(0.4).pdf(draws)
    elif isinstance(thing, md.Model):
        found = {"pdf": thing.solve().pdf(X), "grid": thing.grid}
    elif isinstance(thing, md.Term):
        found = {"pdf": md.Model(X, terms=[md.Concave(), thing], grid=9).solve().values}
    elif isinstance(thing, md.RocCurve):
        found["curve"] = thing.curve([0.1, 0.5])
        found["replicates"] = thing.auc_interval(0.5, n_resamples=3, rng=0).replicates
    elif isinstance(thing, md.RegionBand):
        points = thing.estimate.density.rvs(20, rng=0)
        found |= {"outer": thing.outer.contains(points), "inner": thing.inner.contains(points)}
    elif isinstance(thing, md.Selection):
        found["pdf"] = thing.best.pdf(X)
    elif isinstance(thing, md.SolverComparison):
        found = {"objectives": [row.objective for row in thing]}
    elif hasattr(thing, "score_samples"):
        draws = thing.sample(3, random_state=0)
        found = {"scores": thing.score_samples(draws), "far": thing.score(draws + 50)}
    elif callable(thing):
        found = {"pdf": thing(X).pdf(X)}
    elif isinstance(thing, tuple):
        found = {"first": thing[0]}
    found = {name: value for name, value in found.items() if value is not None}
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def name_of(path):
    return f"{path.parent.name}-{path.stem}"


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator", "ignore:X does not have valid")
@pytest.mark.parametrize("path", PICKLES, ids=name_of)
def test_a_released_pickle_gives_the_same_numbers(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    thing = pickle.loads(path.read_bytes())
    for copy in (thing, pickle.loads(pickle.dumps(thing))):
        found = readings(copy)
        for name, values in expected.items():
            if np.asarray(values).dtype.kind == "U":
                assert found[name] == values
            else:
                np.testing.assert_allclose(found[name], values, 1e-5, 1e-7, err_msg=name)
    assert expected


@pytest.mark.parametrize("path", PICKLES, ids=name_of)
@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_released_pickle_can_be_described_drawn_and_saved(path, tmp_path):
    thing = pickle.loads(path.read_bytes())
    assert "object at" not in repr(thing)
    if isinstance(thing, md.Density):
        thing.save(tmp_path / "fit.json")
        np.testing.assert_array_equal(md.load(tmp_path / "fit.json").mean(), thing.mean())
    if hasattr(thing, "plot") and getattr(thing, "dim", 1) == 1:
        assert thing.plot().has_data()
    if hasattr(thing, "report") and isinstance(thing, md.Density):
        assert "Observations" in thing.summary()


@pytest.mark.parametrize(
    ("module", "names"),
    {
        "compilation": "kernel",
        "inference.comparison": "SolverRun compare_solvers",
        "inference.resampling": "Resamples resample resample_each",
        "io.tables": "Table TableOptions read_columns",
        "model.bivariate": "discretise log_area",
        "model.conic": "Dual Primal",
        "model.renyi": "Renyi",
        "plotting.style": "DATA_FILL DATA_INK PALETTE",
        "sample.observations": "observe",
        "sklearn": "LogConcaveDensity LogConcaveMixture MeddeDensity",
    }.items(),
)
def test_the_imports_that_a_released_manual_showed_still_work(module, names):
    imported = importlib.import_module(f"medde.{module}")
    assert [name for name in names.split() if not hasattr(imported, name)] == []
