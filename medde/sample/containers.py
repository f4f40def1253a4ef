"""Read names, masks and units from the arrays and tables of other libraries.

They are recognised by their attributes, so that none of those libraries need be imported.
"""

from typing import Any

import numpy as np

Units = tuple[str | None, ...] | None


def is_chunked(x: object) -> bool:
    """Whether this is a Dask array, series or frame. False for an xarray or pint wrapper of one."""
    return hasattr(type(x), "to_delayed")


def columns_of(table: Any) -> list[tuple[Any, Any]] | None:
    """A table's columns with their labels, or None if this is not a table."""
    kind = type(table)
    if hasattr(kind, "iter_columns"):  # polars
        return [(column.name, column) for column in table.iter_columns()]
    if hasattr(kind, "itercolumns"):  # Arrow
        return list(zip(table.column_names, table.itercolumns(), strict=True))
    if hasattr(kind, "itercols"):  # astropy
        return list(zip(table.colnames, table.itercols(), strict=True))
    if hasattr(kind, "itertuples") or hasattr(kind, "data_vars"):  # pandas, xarray
        return list(table.items())
    if isinstance(table, np.ndarray) and table.dtype.names:
        return [(name, table[name]) for name in table.dtype.names]
    return None


def column_names(x: Any) -> tuple[str, ...] | None:
    """The names of a table's columns or of a series, if all are text."""
    if (columns := columns_of(x)) is not None:
        return _if_text(label for label, _ in columns)
    if hasattr(type(x), "columns"):
        return _if_text(x.columns)
    if hasattr(type(x), "coords") and x.ndim > 1:
        return coordinate_names(x)
    if is_chunked(x) and not hasattr(type(x), "to_dask_array"):
        return None  # a Dask array's name identifies its task graph, not the variable
    return _if_text([getattr(x, "name", None)])


def coordinate_names(x: Any) -> tuple[str, ...] | None:
    """The variables' names in points to evaluate: the labels of their last axis, if any."""
    if hasattr(type(x), "coords") and hasattr(type(x), "ndim"):
        return _if_text(x[x.dims[-1]].values.tolist()) if x.ndim else None
    if columns_of(x) is not None or hasattr(type(x), "columns"):
        return column_names(x)
    return _if_text(x.index) if hasattr(type(x), "iloc") else None


def _if_text(labels: Any) -> tuple[str, ...] | None:
    names = []
    for label in labels:
        if not (isinstance(label, str) and label):
            return None
        names.append(str(label))
    return tuple(names) or None


def unwrapped(values: Any) -> Any:
    """The array inside an xarray object or a Dask collection. It keeps any mask or unit."""
    values = _without_xarray(values)
    return values.compute() if is_chunked(values) else values


def _without_xarray(values: Any) -> Any:
    is_xarray = hasattr(type(values), "coords") and hasattr(type(values), "data")
    return values.data if is_xarray else values


def unit_of(values: Any) -> str | None:
    """The physical unit of a pint or astropy quantity, or None for pure numbers."""
    values = _without_xarray(values)
    if not hasattr(type(values), "to"):
        return None
    unit = getattr(values, "unit", None) or getattr(values, "units", None)
    return None if unit is None or str(unit) in ("", "dimensionless") else str(unit)


def units_of(x: Any) -> Units:
    """The unit of each column of a table, or the one unit of an array. None if there are none."""
    columns = columns_of(x)
    units = (unit_of(x),) if columns is None else tuple(unit_of(column) for _, column in columns)
    return units if any(units) else None


def mask_of(values: Any) -> np.ndarray | None:
    """Which entries are masked, in a masked array of NumPy or astropy."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.getmaskarray(values)
    return np.asarray(values.mask) if hasattr(type(values), "unmasked") else None


def way_to_drop(values: Any, name: str, ndim: int, are_missing: bool) -> str:
    """Code for an error message to suggest, which drops the missing or the infinite rows."""
    kind = type(values)
    if are_missing and hasattr(kind, "drop_nulls"):
        return f"{name}.drop_nulls().drop_nans()"
    if are_missing and hasattr(kind, "iloc") and hasattr(kind, "dropna"):
        return f"{name}.dropna()"
    if are_missing and columns_of(values) is not None and hasattr(kind, "to_pandas"):
        return f"{name}.to_pandas().dropna()"
    mask = mask_of(values)
    if are_missing and mask is not None and mask.any():
        return f"{name}[~{name}.mask{'.any(axis=1)' * (ndim == 2)}]"
    is_indexable = isinstance(values, np.ndarray) and values.dtype.kind == "f"
    array = name if is_indexable or unit_of(values) else f"np.array({name}, float)"
    return f"{array}[np.isfinite({array}){'.all(axis=1)' * (ndim == 2)}]"
