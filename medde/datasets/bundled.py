"""The data sets that come with the package."""

from importlib import resources
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray


class Pancreas(NamedTuple):
    """Two serum markers, and `status`: 1 for the 90 cancer cases and 0 for the 51 controls."""

    ca199: FloatArray
    ca125: FloatArray
    status: IntArray


def load_stars() -> FloatArray:
    """The rotational velocities of 3,933 stars, in km/s, of which 3,806 are positive.

    From the Bright Star Catalogue (Hoffleit and Warren 1991).

    Examples
    --------
    >>> load_stars().shape
    (3933,)
    """
    rotational = _read("brightstar.csv")[:, 2]
    return rotational[~np.isnan(rotational)]


def load_star_velocities() -> FloatArray:
    """Radial and rotational velocity in km/s, a row for each star of which both are known.

    From the Bright Star Catalogue (Hoffleit and Warren 1991).
    """
    velocities = _read("brightstar.csv")[:, 1:]
    return velocities[~np.isnan(velocities).any(axis=1)]


def load_reliability() -> FloatArray:
    """786 measurements of a parameter of an industrial device (Dümbgen and Rufibach 2009)."""
    return _read("reliability.csv")


def load_pancreas() -> Pancreas:
    """Serum markers for pancreatic cancer (Wieand, Gail, James and James 1989).

    Examples
    --------
    >>> data = load_pancreas()
    >>> len(data.ca199[data.status == 1])
    90
    """
    ca199, ca125, status = _read("pancreas.csv").T.copy()
    return Pancreas(ca199, ca125, status.astype(np.int64))


def _read(name: str) -> FloatArray:
    with (resources.files("medde.datasets") / name).open(encoding="ascii") as file:
        return np.genfromtxt(file, delimiter=",", skip_header=1)
