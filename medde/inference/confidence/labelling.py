"""Hand a resample to a caller's estimator with the names and the units that the data had."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.sample.containers import Units, unit_of, unwrapped
from medde.sample.data import Data


class _NamedRows(np.ndarray):
    """An array with column names. An array derived from it has none."""

    columns: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Labelling:
    """How the caller's data were labelled. Call it on a resample's points to label them alike.

    `library` names the package of the caller's container, such as pandas. An array has one `unit`.
    A table has `units`, one for each column.
    """

    names: tuple[str, ...] | None
    library: str | None = None
    is_series: bool = False
    unit: Any = None
    units: Units = None

    @classmethod
    def of(cls, x: Any, sample: Data) -> Labelling:
        """From what the caller passed, and the sample that was read from it."""
        quantity = unwrapped(x) if unit_of(x) else None
        unit = getattr(quantity, "unit", None) or getattr(quantity, "units", None)
        library, is_series = type(x).__module__.partition(".")[0], len(getattr(x, "shape", ())) == 1
        return cls(sample.names, library, is_series, unit, sample.units)

    def __call__(self, points: FloatArray) -> Any:
        if self.unit is not None:
            return points * self.unit
        if self.names is None:
            return points
        columns = dict(zip(self.names, points.reshape(len(points), -1).T, strict=True))
        if self.library == "astropy":
            return import_module("astropy.table").QTable(columns, units=self.units)
        if self.library in ("pandas", "polars") and len(columns) == len(self.names):
            frame = import_module(self.library).DataFrame(columns)
            return frame[self.names[0]] if self.is_series else frame
        rows = points.view(_NamedRows)
        rows.columns = self.names
        return rows
