"""The data sets that come with the package."""

from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from medde.arrays import BoolArray, FloatArray, IntArray


class Pancreas(NamedTuple):
    """Two serum markers, and `status`: 1 for the 90 cancer cases and 0 for the 51 controls."""

    ca199: FloatArray
    ca125: FloatArray
    status: IntArray


class Lung(NamedTuple):
    """Days of follow-up, whether they ended in death, and `sex`: "male" or "female"."""

    days: FloatArray
    died: BoolArray
    sex: NDArray[np.str_]


def load_faithful() -> FloatArray:
    """272 eruptions of the Old Faithful geyser: a row for each, and two columns in minutes.

    The first column is the eruption's length, and the second the wait until the next one. Both
    have two peaks. From Azzalini and Bowman (1990), as given by Härdle (1991).

    Examples
    --------
    >>> eruptions, waiting = load_faithful().T
    >>> eruptions[:3].tolist()
    [3.6, 1.8, 3.333]
    """
    return _read("faithful.csv")


def load_lung() -> Lung:
    """The survival of 228 patients with advanced lung cancer.

    Where `died` is false the patient outlived the follow-up, so `days` is right-censored.
    From the North Central Cancer Treatment Group (Loprinzi et al. 1994).

    Examples
    --------
    >>> lung = load_lung()
    >>> len(lung.days), int(lung.died.sum())
    (228, 165)
    """
    days, died, sex = _read("lung.csv", str).T
    return Lung(days.astype(np.float64), died == "1", sex.copy())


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
    """Radial and rotational velocity in km/s, a row for each star for which both are known.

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


def _read(name: str, dtype: type = float) -> np.ndarray:
    with (resources.files("medde.datasets") / name).open(encoding="ascii") as file:
        return np.genfromtxt(file, dtype, delimiter=",", skip_header=1)
