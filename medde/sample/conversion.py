"""Turn whatever the caller passed into float64, or say exactly what is wrong with it."""

import datetime
import numbers
from decimal import Decimal
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import BoolArray, FloatArray
from medde.errors import advise
from medde.sample.containers import (
    Units,
    columns_of,
    coordinate_names,
    mask_of,
    unit_of,
    unwrapped,
    way_to_drop,
)

_PLAIN = frozenset({float, int, bool, np.float64, np.int64})


def as_floats(values: ArrayLike, name: str, units: Units = None) -> FloatArray:
    """A new contiguous float64 array, in which missing and masked entries are NaN.

    Quantities are converted to `units`: one for all columns, or one for each. If `units` is None,
    a quantity's unit is ignored, with a warning.
    """
    if type(values) in _PLAIN or (type(values) is np.ndarray and values.dtype.kind in "biuf"):
        return np.array(values, dtype=np.float64, order="C")
    values = unwrapped(values)
    if columns := columns_of(values):
        return _side_by_side([(f"column {label!r} of {name}", c) for label, c in columns], units)
    if isinstance(values, list | tuple) and any(map(_hides_something, set(map(type, values)))):
        return _stacked(values, name, units)
    if unit := unit_of(values):
        values = _in_units(values, unit, name, units)
    values = getattr(values, "magnitude", values) if hasattr(type(values), "to") else values
    mask = mask_of(values)
    if mask is None:
        return _plain_floats(values, name)
    bare = np.array(getattr(values, "unmasked", values))
    if bare.dtype.kind == "O":
        bare[mask] = None
    return np.where(mask, np.nan, _plain_floats(bare, name))


def as_finite_floats(values: ArrayLike, name: str, units: Units = None) -> FloatArray:
    """Like `as_floats`, but missing and infinite entries are errors."""
    floats = as_floats(values, name, units)
    if np.count_nonzero(np.isfinite(floats)) == floats.size:  # quicker than all() on small arrays
        return floats
    missing = np.isnan(floats)
    if name.endswith(("weights", "counts")):
        remedy = "Set them to zero, which leaves out their rows."
    else:
        way = way_to_drop(values, name, floats.ndim, bool(missing.any()))
        remedy = f"Drop them, for example with {way}."
    if missing.any():
        refuse_entries(name, missing, "missing", remedy)
    refuse_entries(name, np.isinf(floats), "infinite", remedy)


def as_points(x: ArrayLike, names: tuple[str, ...] | None, units: Units = None) -> FloatArray:
    """Points at which to evaluate a density, with labelled coordinates in the order of `names`."""
    given = coordinate_names(x) if names and type(x) is not np.ndarray else None
    if names is None or given is None or given == names:
        return as_floats(x, "x", units)
    if sorted(given) != sorted(names) or len(set(names)) < len(names):
        raise ValueError(
            f"x has the columns {list(given)}, but the density's variables are {list(names)}. "
            "Select or rename the columns, or pass an array to match them by position."
        )
    if units is not None and len(units) > 1:
        units = tuple(units[names.index(name)] for name in given)
    return np.ascontiguousarray(as_floats(x, "x", units)[..., list(map(given.index, names))])


def refuse_entries(name: str, offending: BoolArray, adjective: str, remedy: str) -> NoReturn:
    """Raise an error that says how many entries are invalid, and where the first one is."""
    count = np.count_nonzero(offending)
    first = np.unravel_index(offending.argmax(), offending.shape or (1,))
    place = f"row {first[0]}, column {first[1]}" if len(first) == 2 else f"index {first[0]}"
    if count == 1:
        raise ValueError(f"{name} has 1 {adjective} value (at {place}). {remedy}")
    raise ValueError(f"{name} has {count} {adjective} values (first at {place}). {remedy}")


def _hides_something(kind: type) -> bool:
    """Whether NumPy would drop a mask or a unit from a list's entries of this type."""
    return hasattr(kind, "to") or (issubclass(kind, np.ndarray) and kind is not np.ndarray)


def _stacked(entries: Any, name: str, units: Units) -> FloatArray:
    if units is None or len(units) == 1:
        first = next(filter(None, map(unit_of, entries)), None)
        if units is None and first:
            _warn_of_unit(first, name)
        units = units or (first,)
    elif len(units) == len(entries) and np.ndim(entries[0]) == 0:  # the coordinates of one point
        return _side_by_side([(name, entry) for entry in entries], units)
    rows = [np.array(np.nan) if row is None else as_floats(row, name, units) for row in entries]
    return _plain_floats(rows, name)


def _side_by_side(columns: list[tuple[str, Any]], units: Units) -> FloatArray:
    each = list(units or [None])
    each = each if len(each) == len(columns) else each[:1] * len(columns)
    pairs = zip(columns, each, strict=True)
    return np.stack([as_floats(column, name, (unit,)) for (name, column), unit in pairs], axis=-1)


def _in_units(quantity: Any, unit: str, name: str, units: Units) -> Any:
    wanted = set(units or [None])
    if wanted == {None}:
        _warn_of_unit(unit, name)
    if wanted in ({None}, {unit}):
        return quantity
    if len(wanted) > 1:
        raise ValueError(
            f"{name} is all in {unit}, but the variables are in {units}. Pass a table."
        )
    (target,) = wanted
    try:
        converted = quantity.to(target)
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"{name} is in {unit}, which cannot be converted to the data's unit, {target}."
        ) from error
    mask = mask_of(quantity)  # astropy's masked columns lose theirs in converting
    return converted if mask is None else np.ma.array(np.array(converted), mask=mask)


def _warn_of_unit(unit: str, name: str) -> None:
    advise(
        f"{name} has the unit {unit}, which is ignored: its numbers are taken to be in the data's "
        "unit. Convert it to that unit, and pass plain numbers."
    )


def _plain_floats(values: Any, name: str) -> FloatArray:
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
        _refuse_dates(name)
    if kind not in "OUST" or (array.ndim == 0 and kind == "O"):
        found = type(values).__name__ if kind == "O" else f"values of type {array.dtype}"
        raise TypeError(f"{name} must be an array of real numbers, not {found}.")
    # One string makes numpy turn a whole list into text, so look at the original entries.
    return _objects_as_floats(array if kind == "O" else np.asarray(values, dtype=object), name)


def _refuse_dates(name: str) -> NoReturn:
    raise TypeError(
        f"{name} holds dates or durations. Express them as numbers: for a NumPy or pandas array t, "
        "the days since the first are (t - t.min()) / np.timedelta64(1, 'D')."
    )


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
        if isinstance(example, datetime.date | datetime.time | datetime.timedelta):
            _refuse_dates(name)
        what = "text" if isinstance(example, str | bytes) else "non-numeric"
        refuse_entries(name, foreign, what, f"Convert entries such as {example!r} to numbers.")
    return floats


def _marks_a_gap(entry: object) -> bool:
    # By name, so that pandas need not be imported.
    return entry is None or type(entry).__name__ in ("NAType", "NaTType", "MaskedConstant")
