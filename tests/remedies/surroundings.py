"""Remedies for files, folders and missing packages."""

import importlib
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import pytest

import medde as md
from medde import datasets, logconcave, medde
from medde.compilation import notice
from tests.remedies.calls import MANY, X, patched

SMALL = "records.format.MOST_BYTES", 20_000


def saved(fit, edit=lambda text: text):
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "fit.json"))
        path.write_text(edit(path.read_text()))
        return md.load(path)


def of_version_three():
    return saved(logconcave(X), lambda text: text.replace('"version":2', '"version":3'))


def earnings(is_saved):
    folder = os.environ.get("MEDDE_DATA", "")
    if is_saved and not Path(folder, "Guvenen.rda").is_file():
        pytest.skip("MEDDE_DATA does not name a folder with Guvenen.rda")
    with tempfile.TemporaryDirectory() as empty:
        settings = {"MEDDE_DATA": folder if is_saved else empty, "XDG_CACHE_HOME": empty}
        with mock.patch.dict(os.environ, settings):
            return datasets.fetch_guvenen(download=False)


def outlook(folder=None):
    """Raise the notice of compilation as an error, unless the cache can be written."""
    with tempfile.TemporaryDirectory() as writable, mock.patch.dict(os.environ):
        os.environ["NUMBA_CACHE_DIR"] = folder or writable
        if "only once for each" not in (text := notice._outlook()):
            raise OSError(text)


def without(package, call):
    with mock.patch.dict(sys.modules, {package: None}):
        return call()


def adapters():
    spec = importlib.util.find_spec("medde.sklearn")
    spec.loader.exec_module(importlib.util.module_from_spec(spec))


def comparison():
    return md.compare_solvers(X, solvers=["active-set"]).to_frame()


CASES = [
    (
        "Fit on a grid, or with bins",
        patched(*SMALL, lambda: saved(logconcave(MANY))),
        patched(*SMALL, lambda: saved(medde(MANY, grid=100))),
        patched(*SMALL, lambda: saved(logconcave(MANY, bins=100))),
    ),
    ("Upgrade medde", of_version_three, patched("io.loading.VERSION", 3, of_version_three)),
    ("set MEDDE_DATA", lambda: earnings(is_saved=False), lambda: earnings(is_saved=True)),
    ("Set NUMBA_CACHE_DIR", lambda: outlook(os.devnull), outlook),
    ("pip install pandas", lambda: without("pandas", comparison), comparison),
    ("pip install scikit-learn", lambda: without("sklearn.base", adapters), adapters),
]
