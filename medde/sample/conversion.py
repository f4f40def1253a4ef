"""Turn whatever the caller passed into float64, or say exactly what is wrong with it."""

import numbers
from decimal import Decimal
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import BoolArray, FloatArray


def as_floats(values: ArrayLike, name: str) -> FloatArray:
    """A new contiguous float64 array, in which missing entries are NaN."""
    if isinstance(values, np.ma.MaskedArray):
        floats = as_floats(values.filled(0), name)
        floats[np.ma.getmaskarray(values)] = np.nan
        return floats
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"{name} is not a rectangular array: its rows differ in length."
        ) from error
    kind = array.dtype.kind
    if kind in "biuf":
        return np.array(array, dtype=np.float64, order="C")
    if kind in "mM":
        raise TypeError(
            f"{name} holds dates or durations. Express them as numbers, for example in seconds."
        )
    if kind not in "OUST" or (array.ndim == 0 and kind == "O"):
        found = type(values).__name__ if kind == "O" else f"values of type {array.dtype}"
        raise TypeError(f"{name} must be an array of real numbers, not {found}.")
    # One string makes numpy turn a whole list into text, so look at the original entries.
    return _objects_as_floats(np.asarray(values, dtype=object), name)


def as_finite_floats(values: ArrayLike, name: str) -> FloatArray:
    """Like `as_floats`, but missing and infinite entries are errors."""
    floats = as_floats(values, name)
    if np.isfinite(floats).all():
        return floats
    rows = ".all(axis=1)" if floats.ndim == 2 else ""
    remedy = f"Drop them, for example with {name}[np.isfinite({name}){rows}]."
    missing = np.isnan(floats)
    if missing.any():
        refuse_entries(name, missing, "missing", remedy)
    refuse_entries(name, np.isinf(floats), "infinite", remedy)


def refuse_entries(name: str, offending: BoolArray, adjective: str, remedy: str) -> NoReturn:
    """Raise the error that says how many entries offend, and where the first one is."""
    count = np.count_nonzero(offending)
    first = np.unravel_index(offending.argmax(), offending.shape or (1,))
    place = f"row {first[0]}, column {first[1]}" if len(first) == 2 else f"index {first[0]}"
    if count == 1:
        raise ValueError(f"{name} has 1 {adjective} value (at {place}). {remedy}")
    raise ValueError(f"{name} has {count} {adjective} values (first at {place}). {remedy}")


def _objects_as_floats(objects: np.ndarray, name: str) -> FloatArray:
    floats = np.full(objects.shape, np.nan)
    foreign = np.zeros(objects.shape, dtype=bool)
    for index, entry in np.ndenumerate(objects):
        if isinstance(entry, numbers.Real | Decimal | np.bool_):
            floats[index] = float(entry)
        else:
            foreign[index] = not _marks_a_gap(entry)
    if foreign.any():
        example = objects.flat[foreign.argmax()]
        what = "text" if isinstance(example, str | bytes) else "non-numeric"
        refuse_entries(name, foreign, what, f"Convert entries such as {example!r} to numbers.")
    return floats


def _marks_a_gap(entry: object) -> bool:
    # By name, so that pandas need not be imported.
    return entry is None or type(entry).__name__ in ("NAType", "NaTType", "MaskedConstant")


def column_names(x: Any) -> tuple[str, ...] | None:
    """The names of a data frame's columns or of a series, where they are text."""
    names = tuple(x.columns) if hasattr(type(x), "columns") else (getattr(x, "name", None),)
    return names if all(isinstance(name, str) and name for name in names) else None
