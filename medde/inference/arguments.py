"""Checks of the arguments that tests and intervals share."""

from medde.sample.conversion import as_number


def as_level(level: object) -> float:
    """A confidence level."""
    value = as_number(level, "level")
    if not 0 < value < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.95, not {value:g}.")
    return value
