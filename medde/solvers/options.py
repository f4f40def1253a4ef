"""Checks of the `solver` and `options` arguments."""

from collections.abc import Collection, Mapping
from typing import Any

Options = Mapping[str, Any] | None


def require_choice(value: object, name: str, choices: Collection[object]) -> None:
    """Refuse an argument that is not one of its few possible values."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")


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
