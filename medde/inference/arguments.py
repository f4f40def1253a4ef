"""Checks of the arguments that tests and intervals share."""

import numpy as np

from medde.sample.conversion import as_number


def as_flag(value: object, name: str) -> bool:
    """A yes-or-no argument."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def as_level(level: object) -> float:
    """A confidence level."""
    value = as_number(level, "level")
    if not 0 < value < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95, not {value:g}.")
    return value
