"""Remedies for what was observed: containers, units, censored rows and counts."""

import astropy.units as u
import numpy as np
import pandas as pd
from astropy.table import QTable
from scipy import stats

import medde as md
from medde import Censored, Concave, Mode, Model, density, logconcave, medde
from tests.remedies.calls import COUNTS, ONE_STEP, SEEN, SURVIVAL, TIMES, XY, X, patched

GAPPY = np.append(X, np.nan)
DATES = np.datetime64("2020-01-01") + (100 * X).astype("timedelta64[D]")
FRAME = pd.DataFrame(XY, columns=["a", "b"])
TABLE = QTable({"a": XY[:, 0] * u.m, "b": XY[:, 1] * u.s})
PLATEAU = Censored.right(np.append(TIMES, np.full(30, 20)), np.arange(90) < 60)
VISITS, BY_THEN = np.arange(1.0, 9.0), np.arange(8) < 4
FLOORS = np.floor(np.random.default_rng(1).normal(size=300))
BRACKETS = Censored(FLOORS, FLOORS + 1)
GAPPY_UPPER = np.where(SEEN, TIMES, np.nan)


def cured():
    return logconcave(PLATEAU, cure=True)


def status(happened, start=-np.inf):
    return Censored(np.where(happened, start, VISITS), np.where(happened, VISITS, np.inf))


def weighted_rows():
    return logconcave(SURVIVAL, weights=COUNTS + 1).data


CASES = [
    (
        "Set them to zero",
        lambda: logconcave(X, weights=np.where(SEEN, 1, np.nan)),
        lambda: logconcave(X, weights=np.where(SEEN, 1, 0)),
    ),
    (
        r"with x\[np.isfinite\(x\)\]",
        lambda: logconcave(GAPPY),
        lambda: logconcave(GAPPY[np.isfinite(GAPPY)]),
    ),
    ("Convert entries such as", lambda: logconcave([1, "2", 3]), lambda: logconcave([1, 2, 3])),
    (
        "Express them as numbers",
        lambda: logconcave(DATES),
        lambda: logconcave((DATES - DATES.min()) / np.timedelta64(1, "D")),
    ),
    (
        "pass plain numbers",
        lambda: logconcave(X).cdf(1 * u.km),
        lambda: logconcave(X).cdf((1 * u.km).to_value(u.m)),
    ),
    (
        "Select or rename the columns",
        lambda: logconcave(FRAME).pdf(FRAME.assign(c=1)),
        lambda: logconcave(FRAME).pdf(FRAME.assign(c=1)[["a", "b"]]),
        lambda: logconcave(FRAME).pdf(XY),
    ),
    ("Pass a table", lambda: logconcave(TABLE).pdf(XY * u.m), lambda: logconcave(TABLE).pdf(TABLE)),
    (
        r"Pass np.round\(x\)",
        lambda: logconcave(X, discrete=True),
        lambda: logconcave(np.round(X), discrete=True),
        lambda: logconcave(X),
    ),
    (
        "Leave out discrete",
        lambda: logconcave(X * 1e20, discrete=True),
        lambda: logconcave(X * 1e20),
    ),
    (
        "pass the counts as weights",
        lambda: logconcave([[0, 5], [1, 9], [2, 3]], discrete=True),
        lambda: logconcave([0, 1, 2], weights=[5, 9, 3], discrete=True),
    ),
    (
        "For a smooth curve",
        lambda: logconcave(COUNTS, discrete=True).smoothed(),
        lambda: logconcave(COUNTS).smoothed(),
    ),
    (
        "without options",
        lambda: logconcave(COUNTS, discrete=True, options=ONE_STEP),
        lambda: logconcave(COUNTS, discrete=True),
    ),
    (
        r"fit Censored\(a - 0.5",
        lambda: logconcave(Censored(COUNTS, COUNTS + 1), discrete=True),
        lambda: logconcave(Censored(COUNTS - 0.5, COUNTS + 1.5)),
    ),
    (
        "Pass Censored.right",
        lambda: logconcave(TIMES, cure=True),
        lambda: logconcave(Censored.right(TIMES, SEEN), cure=True),
    ),
    (
        "fit on a grid: Model",
        lambda: logconcave(SURVIVAL, mode=0.2),
        lambda: Model(SURVIVAL, terms=[Concave(), Mode(0.2)], grid=30).solve(),
    ),
    ("Leave it out", lambda: logconcave(SURVIVAL, bins=9), lambda: logconcave(SURVIVAL)),
    (
        "give a penalty lam, or use density",
        lambda: medde(SURVIVAL, 0.5),
        lambda: medde(SURVIVAL, lam=0.1),
        lambda: density(SURVIVAL),
    ),
    (
        "Leave out grid, or give",
        lambda: medde(SURVIVAL, lam=0.1, grid="exact"),
        lambda: medde(SURVIVAL, lam=0.1),
        lambda: medde(SURVIVAL, lam=0.1, grid=50),
    ),
    (
        "or fit on a grid with medde",
        lambda: logconcave(SURVIVAL, options=ONE_STEP),
        lambda: logconcave(SURVIVAL),
        lambda: medde(SURVIVAL),
    ),
    (
        "Raise any lam",
        patched(
            "solvers.censored.on_grid._MOST_STEPS", 1, lambda: medde(BRACKETS, lam=1e-7, order=2)
        ),
        lambda: medde(BRACKETS, lam=1e-3, order=2),
        lambda: logconcave(BRACKETS),
    ),
    (
        r"Try logconcave\(x, cure=True\)",
        lambda: medde(PLATEAU, lam=0.01, order=2),
        cured,
        lambda: density(PLATEAU),
    ),
    ("Try cure=True", lambda: logconcave(PLATEAU), cured, lambda: density(PLATEAU)),
    (r"Call solve\(\)", lambda: Model(SURVIVAL).dual(), lambda: Model(SURVIVAL).solve()),
    ("fit.uncured.smoothed", lambda: cured().smoothed(), lambda: cured().uncured.smoothed()),
    ("fit.uncured.to_scipy", lambda: cured().to_scipy(), lambda: cured().uncured.to_scipy()),
    (
        "Ask for less",
        lambda: cured().hdr(0.9),
        lambda: cured().hdr(0.5),
        lambda: cured().uncured.hdr(0.9),
    ),
    (
        "To replace them",
        lambda: logconcave(weighted_rows(), weights=np.ones(60)),
        lambda: logconcave(
            Censored(weighted_rows().lower, weighted_rows().upper), weights=np.ones(60)
        ),
    ),
    (
        r"Use Censored\(lower, upper\)",
        lambda: logconcave(stats.CensoredData.right_censored(TIMES, ~SEEN), weights=COUNTS),
        lambda: logconcave(Censored(SURVIVAL.lower, SURVIVAL.upper), weights=COUNTS),
    ),
    (
        "not swapped",
        lambda: logconcave(status(VISITS % 3 != 2)[1:5]),
        lambda: logconcave(status(VISITS % 3 != 2, start=0)[1:5]),
    ),
    (
        "give the end of follow-up",
        lambda: Censored([1, np.inf], [2, np.inf]),
        lambda: Censored([1, 5], [2, np.inf]),
    ),
    (
        "give status == 2",
        lambda: Censored.right(TIMES, SEEN + 1),
        lambda: Censored.right(TIMES, SEEN + 1 == 2),
    ),
    (
        "For an open end",
        lambda: Censored(TIMES, GAPPY_UPPER),
        lambda: Censored(TIMES, np.where(np.isnan(GAPPY_UPPER), np.inf, GAPPY_UPPER)),
    ),
    (
        "Widen it, or drop those rows",
        lambda: medde(SURVIVAL, support=(0, 1)),
        lambda: medde(SURVIVAL, support=(0, 9)),
        lambda: medde(SURVIVAL[TIMES < 1], support=(0, 1)),
    ),
    (
        "Fit the bins' centres",
        patched(
            "solvers.censored.solve.TOLERANCE",
            -1.0,
            lambda: md.logconcave_histogram([0, 1, 2, 3], [3, 5, 2]),
        ),
        lambda: logconcave([0.5, 1.5, 2.5], weights=[3, 5, 2]),
    ),
]
