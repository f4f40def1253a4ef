"""Hand a resample to a caller's estimator with the names and the unit that the data had."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.sample.containers import unwrapped
from medde.sample.data import Data

_FRAME_LIBRARIES = ("pandas", "polars")


class _NamedRows(np.ndarray):
    """An array with column names. An array derived from it has none."""

    columns: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Labelling:
    """How the caller's data were labelled. Call it on a resample's points to label them alike."""

    names: tuple[str, ...] | None
    library: str | None
    is_series: bool
    unit: Any

    @classmethod
    def of(cls, x: Any, sample: Data) -> Labelling:
        """From what the caller passed, and the sample that was read from it."""
        library = type(x).__module__.partition(".")[0]
        is_frame = library in _FRAME_LIBRARIES and len(set(sample.names or ())) == sample.dim
        quantity = unwrapped(x) if sample.units else None
        unit = getattr(quantity, "unit", None) or getattr(quantity, "units", None)
        is_series = is_frame and len(x.shape) == 1
        return cls(sample.names, library if is_frame else None, is_series, unit)

    def __call__(self, points: FloatArray) -> Any:
        if self.unit is not None:
            return points * self.unit
        if self.names is None:
            return points
        if self.library is None:
            rows = points.view(_NamedRows)
            rows.columns = self.names
            return rows
        columns = dict(zip(self.names, points.reshape(len(points), -1).T, strict=True))
        frame = import_module(self.library).DataFrame(columns)
        return frame[self.names[0]] if self.is_series else frame
