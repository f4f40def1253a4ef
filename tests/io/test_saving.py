import functools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from medde import Censored, Density, density, load, logconcave, logconcave_histogram, medde, mixture
from medde.io.kinds import KINDS
from medde.records.format import layout_of
from tests.cases import sample

SAVED = Path(__file__).parent / "saved"
LINE = pd.Series(sample("paper_normal_40"), name="=größe $")
PLANE = pd.DataFrame(sample("normal_100x2")[:14], columns=["a", "b"])
TIMES = Censored([-np.inf, 1, 1.5, 2, 3, 4, 8], [1, 2, 1.5, 4, np.inf, 5, np.inf])


@functools.cache
def examples():
    """A small density of each kind."""
    plane, space = logconcave(PLANE), logconcave(sample("gamma_200x3")[:6])
    clusters = mixture(np.append(LINE[:15], LINE[:15] + 9), 2)
    planar_clusters = mixture(np.vstack([PLANE, PLANE + 9]), 2)
    return {
        "grid": medde(LINE, 0.5, 0.01, 2, grid=20),
        "exact": logconcave(LINE, weights=np.linspace(1, 2, 40)),
        "smoothed": medde(LINE, -1, grid=20).smoothed(),
        "averaged": density(LINE),
        "tailed": density([0.3, 1.1, 1.7]).continuous,
        "censored-fit": logconcave(TIMES),
        "cured-fit": logconcave(TIMES, cure=True),
        "mode-fit": logconcave(LINE, mode=0),
        "discrete-fit": logconcave(LINE.round(), discrete=True),
        "log-linear": plane.conditional({0: 0.1}),
        "multivariate": plane,
        "bivariate-grid": medde(PLANE, 0.75, grid=(6, 7)),
        "smoothed-bivariate-grid": medde(PLANE, grid=5).smoothed(0.5),
        "smoothed-tent": plane.smoothed(),
        "blurred-nodes": space.smoothed().marginal([0, 1]),
        "reordered": plane.smoothed().marginal([1, 0]),
        "tent-marginal": space.marginal([2, 0]),
        "axis-marginal": plane.marginal(1),
        "section": space.conditional({1: space.mean()[1]}),
        "mixture-fit": clusters,
        "mixture": clusters.smoothed(),
        "multivariate-mixture-fit": planar_clusters,
        "multivariate-mixture": planar_clusters.smoothed(),
    }


DENSITY_KINDS = [name for name, kind in KINDS.items() if issubclass(kind, Density)]


def observed(density):
    draws = density.rvs(5, rng=0)
    found = [draws, density.logpdf(draws), density.mean()]
    if hasattr(density, "report"):
        found += [
            density.loglik,
            density.knots,
            repr(density.report),
        ]
        if not (getattr(density, "cure", 0) or hasattr(density, "pmf")):
            found.append(density.smoothed(0.3).pdf(draws))
    return [*found, repr(density)]


@pytest.mark.parametrize("kind", DENSITY_KINDS)
def test_every_kind_comes_back_bit_for_bit(kind, tmp_path):
    density, path = examples()[kind], tmp_path / "fit.json"
    density.save(path)
    text, copy = path.read_text(), load(str(path))
    assert json.loads(text, parse_constant=pytest.fail)["density"]["kind"] == kind
    assert type(copy) is type(density)
    np.testing.assert_equal(observed(copy), observed(density))
    copy.save(path)
    assert path.read_text() == text


@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("v*/*.json")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_files_of_every_released_version_still_open(path):
    at, logpdf = json.loads((path.parent / "expected.txt").read_text())[path.stem]
    np.testing.assert_allclose(load(path).logpdf(at), logpdf, rtol=1e-9)


def test_a_fit_to_a_histogram_keeps_its_bins(tmp_path):
    fit = logconcave_histogram([0, 1, 3, 7], [5, 20, 9])
    fit.save(tmp_path / "fit.json")
    copy = load(tmp_path / "fit.json")
    assert copy.data.bin_edges.tolist() == [0, 1, 3, 7]
    assert copy.summary() == fit.summary()


def test_a_file_of_each_kind_is_kept():
    assert {path.stem for path in SAVED.glob("v*/*.json")} == set(DENSITY_KINDS)


def test_a_grid_fit_keeps_bins_names_and_its_smoothing_but_not_the_observations(tmp_path):
    fit = medde(pd.Series(np.random.default_rng(0).standard_t(3, 10**5), name="größe"), grid=200)
    fit.save(tmp_path / "fit.json")
    copy = load(tmp_path / "fit.json")
    assert (tmp_path / "fit.json").stat().st_size < 30_000
    assert copy.summary() == fit.summary()
    assert copy.smoothed().bandwidth == fit.smoothed().bandwidth
    assert copy.plot().get_xlabel() == "größe"


def test_an_infinite_objective_is_valid_json(tmp_path):
    fit = medde(LINE * 1e200, -2, grid=20)
    fit.save(tmp_path / "fit.json")
    assert load(tmp_path / "fit.json").report.objective == fit.report.objective == np.inf


def edited(kind, **members):
    document = json.loads(min(SAVED.glob(f"v*/{kind}.json")).read_text())
    return json.dumps(document | {"density": document["density"] | members}).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"", "truncated"),
        (lambda: edited("grid")[:-40], "truncated"),
        (lambda: b"x,y\n1,2\n", "not a fit saved by medde"),
        (lambda: b"\x80\x04\x95pickle", "not a fit saved by medde"),
        (lambda: b'{"version": 1}', "not a fit saved by medde"),
        (lambda: b"[" * 10**5, "not a fit saved by medde"),
        (lambda: b'{"format": "medde", "version": 3}', "newer medde"),
        (lambda: edited("grid", grid=[1, "a"]), "grid must be"),
        (lambda: edited("grid", first=3), "do not fit together"),
        (lambda: edited("grid", report={"kind": "sample"}), "report has the unexpected kind"),
        (lambda: edited("exact", report={"kind": "report"}), "report lacks 'solver'"),
        (lambda: edited("multivariate", simplices=[[0, 1, 10**6]]), "do not fit together"),
    ],
)
def test_bad_files_get_a_clear_error(content, message, tmp_path):
    (tmp_path / "bad.json").write_bytes(content())
    with pytest.raises(ValueError, match=rf"bad\.json .*{message}"):
        load(tmp_path / "bad.json")


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=3), st.lists, max_leaves=4
)


@given(st.sampled_from(DENSITY_KINDS), st.integers(0, 20), junk)
def test_any_damaged_member_loads_or_is_a_value_error(tmp_path_factory, kind, index, value):
    members, path = (
        list(layout_of(KINDS[kind]).members),
        tmp_path_factory.mktemp("junk") / "fit.json",
    )
    path.write_bytes(edited(kind, **{members[index % len(members)]: value}))
    try:
        outcome = isinstance(load(path), Density)
    except ValueError as error:
        outcome = "is damaged" in str(error)
    assert outcome
