"""Reference values and the samples that they belong to."""

import json
from pathlib import Path

import numpy as np
import pytest

from medde import datasets

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
GRID_CASES = json.loads((REFERENCE / "grid.json").read_text())["cases"]
LOGCONDENS = json.loads((REFERENCE / "logcondens.json").read_text())


def sample(name):
    if name in ("stars", "brightstar_positive_rot"):
        stars = datasets.load_stars()
        return stars[stars > 0]
    if name == "reliability":
        return datasets.load_reliability()
    if name == "paper_normal_40":
        return np.array(LOGCONDENS[name]["x"])
    return np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1)


def guvenen_or_skip():
    try:
        return datasets.fetch_guvenen(download=False)
    except FileNotFoundError:
        pytest.skip("the Guvenen data may not be bundled: set MEDDE_DATA to its folder")


def error_of_peak(values, expected):
    return np.abs(values - np.asarray(expected)).max() / np.max(expected)


def case_id(case):
    return "{sample}-alpha{alpha}-order{order}-lambda{lambda_rebayes}".format(**case)
