"""The array types used throughout.

Arrays inside the package stay writable and contiguous, since numba would compile a kernel again
for a read-only or strided array. Callers see them only through `read_only`.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """A view through which the array cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view
