"""Masks, units, dates and labels survive the way in, or are refused by name."""

import datetime
import re

import astropy.units as u
import dask.array
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.utils.masked import Masked

import medde as md
from medde import logconcave, medde

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

REGISTRY = pint.UnitRegistry()
X, Y = np.random.default_rng(0).normal([[5], [50]], size=(2, 60))
GAPS = np.arange(60) % 20 == 3
WITH_NAN, WITH_NONE = np.where(GAPS, np.nan, X), np.where(GAPS, None, X).tolist()
XY = np.column_stack([X, Y])

COLUMNS = {
    "xarray": lambda: xr.DataArray(X, dims="time"),
    "chunked xarray": lambda: xr.DataArray(X, dims="time").chunk(20),
    "xarray of pint": lambda: xr.DataArray(X * REGISTRY.km),
    "pint": lambda: X * REGISTRY.km,
    "astropy": lambda: X * u.km,
    "astropy column": lambda: Column(X, name="a", unit="km"),
    "unmasked column": lambda: MaskedColumn(X, name="a"),
    "arrow": lambda: pa.array(X),
}
TABLES = {
    "pandas": lambda **columns: pd.DataFrame(columns),
    "polars": lambda **columns: pl.DataFrame(columns),
    "arrow": lambda **columns: pa.table(columns),
    "astropy": lambda **columns: Table(columns),
    "dataset": lambda **columns: xr.Dataset({k: ("row", v) for k, v in columns.items()}),
    "xarray": lambda **columns: xr.DataArray(pd.DataFrame(columns)),
    "records": lambda **columns: pd.DataFrame(columns).to_records(index=False),
}
INCOMPLETE = {
    "nan": lambda: WITH_NAN,
    "list": lambda: WITH_NONE,
    "masked": lambda: np.ma.array(X, mask=GAPS),
    "masked rows": lambda: np.ma.array(XY, mask=np.column_stack([GAPS, 0 * GAPS])),
    "masked column": lambda: MaskedColumn(X, mask=GAPS, unit="km"),
    "masked quantity": lambda: Masked(X * u.km, mask=GAPS),
    "pint": lambda: WITH_NAN * REGISTRY.km,
    "astropy table": lambda: Table({"a": MaskedColumn(X, mask=GAPS), "b": Y}),
    "astropy quantities": lambda: QTable({"a": Masked(X * u.km, mask=GAPS), "b": Y}),
    "pandas": lambda: pd.Series(WITH_NONE, dtype="Float64"),
    "pandas frame": lambda: pd.DataFrame({"a": WITH_NAN, "b": Y}),
    "polars": lambda: pl.Series(WITH_NONE),
    "polars frame": lambda: pl.DataFrame({"a": WITH_NONE, "b": Y}),
    "arrow": lambda: pa.array(WITH_NONE),
    "arrow table": lambda: pa.table({"a": WITH_NONE, "b": Y}),
    "xarray": lambda: xr.DataArray(WITH_NAN).chunk(20),
}


@pytest.mark.parametrize("estimator", [medde, logconcave])
@pytest.mark.parametrize("kind", COLUMNS)
def test_a_labelled_array_or_quantity_gives_the_fit_of_its_values(kind, estimator):
    x = COLUMNS[kind]()
    assert np.array_equal(estimator(x).pdf(x), estimator(X).pdf(X))
    assert estimator(X, weights=x).mean() == estimator(X, weights=X).mean()


@pytest.mark.parametrize("kind", INCOMPLETE)
def test_any_gap_is_refused_and_the_remedy_works(kind):
    x = INCOMPLETE[kind]()
    with pytest.raises(ValueError, match=r"3 missing values \(first at (index|row) 3") as error:
        logconcave(x)
    remedy = re.search(r"for example with (.*)\.$", str(error.value))[1]
    mended = logconcave(eval(remedy, {"x": x, "np": np}))
    assert np.ravel(mended.mean())[0] == pytest.approx(X[~GAPS].mean(), abs=1e-3)


@pytest.mark.parametrize(
    "x",
    [
        list(np.ma.array(XY, mask=np.column_stack([GAPS, 0 * GAPS]))),
        list(np.ma.array(X, mask=GAPS)),
        REGISTRY.Quantity(np.ma.array(X, mask=GAPS), "km"),
        dask.array.from_array(np.ma.array(X, mask=GAPS), chunks=20),
    ],
)
def test_a_mask_counts_however_it_is_wrapped(x):
    for estimator in (logconcave, medde):
        with pytest.raises(ValueError, match="3 missing"):
            estimator(x)


def test_a_missing_weight_is_refused_and_the_remedy_works():
    with pytest.raises(ValueError, match=r"weights has 3 missing.*Set them to zero"):
        logconcave(X, weights=WITH_NAN)
    assert len(logconcave(X, weights=np.nan_to_num(WITH_NAN)).data.points) == 57


@pytest.mark.parametrize("units", [u, REGISTRY])
@pytest.mark.parametrize("estimator", [medde, logconcave, lambda x: logconcave(x).smoothed()])
def test_a_query_is_converted_to_the_unit_of_the_data(units, estimator):
    fit = estimator(X * units.km)
    assert fit.cdf(5000 * units.m) == pytest.approx(fit.cdf(5))
    assert fit.pdf([4000 * units.m, 5 * units.km]) == pytest.approx(fit.pdf([4, 5]))
    with pytest.raises(ValueError, match=r"is in (s|second), which cannot be converted"):
        fit.cdf(5 * units.s)
    with pytest.warns(UserWarning, match=r"x has the unit (m|meter), which is ignored"):
        estimator(X).cdf(5000 * units.m)


def test_units_survive_saving_and_differ_by_column(tmp_path):
    logconcave(QTable({"a": X * u.km, "b": Y * u.s})).save(tmp_path / "fit.json")
    fit = md.load(tmp_path / "fit.json")
    assert fit.pdf(QTable({"b": [50e3] * u.ms, "a": [5e3] * u.m})) == pytest.approx(
        fit.pdf([5, 50])
    )
    assert fit.pdf([5e3 * u.m, 50 * u.s]) == pytest.approx(fit.pdf([5, 50]))


@pytest.mark.parametrize("kind", ["pandas", "polars", "arrow", "astropy", "dataset", "records"])
@pytest.mark.parametrize("unit", ["M8[ns]", "m8[ns]"])
def test_a_column_of_dates_is_refused_by_name(kind, unit):
    with pytest.raises(TypeError, match="column 'when' of x holds dates"):
        logconcave(TABLES[kind](a=X, when=(Y * 1e15).astype(unit)))


def test_dates_of_any_type_are_refused_and_the_remedy_works():
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(day) for day in range(9)]
    for t in (days, pl.Series(days), pd.Series(pd.to_datetime(days, utc=True))):
        with pytest.raises(TypeError, match="holds dates") as error:
            medde(t)
    remedy = re.search(r"first are (.*)\.$", str(error.value))[1]
    assert medde(eval(remedy, {"t": t, "np": np})).mean() == pytest.approx(4)


@pytest.mark.parametrize("kind", TABLES)
def test_query_columns_are_matched_by_name(kind):
    table = TABLES[kind]
    fit = logconcave(table(a=X, b=Y))
    assert fit.names == ("a", "b")
    for density in (fit, fit.smoothed()):
        assert np.array_equal(density.pdf(table(b=Y[:5], a=X[:5])), density.pdf(XY[:5]))
    assert np.array_equal(fit.hdr(0.5).contains(table(b=Y, a=X)), fit.hdr(0.5).contains(XY))
    assert fit.pdf(pd.Series({"b": 50, "a": 5})) == fit.pdf([5, 50]) > 0
    with pytest.raises(ValueError, match=r"columns \['a', 'c'\].*are \['a', 'b'\]"):
        fit.pdf(table(a=X, c=Y))


def test_a_mixture_matches_columns_by_name():
    frame = pd.DataFrame({"a": X + 10 * (np.arange(60) < 30), "b": Y})
    fit = md.mixture(frame, 2)
    assert np.array_equal(fit.predict(frame[["b", "a"]]), fit.labels)


def test_a_dask_series_takes_its_weights_from_the_same_files(tmp_path):
    for part, rows in enumerate(np.split(np.column_stack([X, Y, Y]), 6)):
        pd.DataFrame(rows, columns=["x", "w", "unused"]).to_parquet(tmp_path / f"{part}.parquet")
    frame = dd.read_parquet(tmp_path)
    for wrap in (lambda w: w, md.SamplingWeights):
        fit = medde(frame.x, weights=wrap(frame.w), grid=100)
        assert fit.values == pytest.approx(medde(X, weights=Y, grid=100).values)
