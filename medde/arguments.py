"""Checks of single arguments. Each says what was found, and what is allowed."""

import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

Options = Mapping[str, Any] | None
Seed = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None


def as_number(value: Any, name: str) -> float:
    """A finite real argument."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def as_count(value: Any, name: str, least: int = 1) -> int:
    """A whole-number argument."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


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


def as_limits(lb: float | None, ub: float | None) -> tuple[float, float]:
    """The limits of an integral, which are infinite where they are None."""
    low, high = (
        end if limit is None else float(limit) if limit in (end, -end) else as_number(limit, name)
        for limit, name, end in ((lb, "lb", -math.inf), (ub, "ub", math.inf))
    )
    if low > high:
        raise ValueError(f"lb is {low:g}, which is above ub, {high:g}. Swap them.")
    return low, high


def as_generator(rng: Seed) -> np.random.Generator:
    """The generator for a caller's `rng`. A `RandomState` is advanced to draw a seed for it."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31))
    return np.random.default_rng(rng)


def require_choice(value: object, name: str, choices: Collection[object]) -> None:
    """Refuse an argument that is not one of its few possible values."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")


def require_callable(value: object, name: str, example: str) -> None:
    """Refuse an argument that is not a function. The message offers the example."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, such as {example}, not {value!r}.")


def as_options(options: Options) -> dict[str, Any]:
    """The caller's options as a new dictionary."""
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dictionary, not {type(options).__name__}.")
    return dict(options or {})


def with_defaults(options: Options, solver: str, **defaults: Any) -> dict[str, Any]:
    """The defaults, overridden by the options. An option without a default is an error."""
    given = as_options(options)
    for key in given:
        if key not in defaults:
            known = ", ".join(repr(name) for name in defaults) or "none"
            raise ValueError(f"solver {solver!r} has no option {key!r}. Its options: {known}.")
    return defaults | given


def max_iter_of(options: Options, solver: str, default: int) -> int:
    """The limit on steps, for a solver whose only option is "max_iter"."""
    if options is None:
        return default
    return as_count(with_defaults(options, solver, max_iter=default)["max_iter"], "max_iter")
