"""Progress bars that appear when work is long and a person is watching."""

import contextlib
from typing import Any, Literal

from medde.files import someone_is_watching

Progress = bool | Literal["auto"]

_PATIENCE_SECONDS = 2.0  # shorter work is over before a bar could be read


def progress_bar(total: int | None, description: str, progress: Progress = "auto") -> Any:
    """A tqdm bar on standard error, to be used as a context manager."""
    if progress not in (True, False, "auto"):
        raise ValueError(f'progress must be True, False or "auto", not {progress!r}.')
    automatic = progress == "auto"
    if not (someone_is_watching() if automatic else progress):
        return contextlib.nullcontext(_NoBar())
    from tqdm import tqdm

    return tqdm(total=total, desc=description, delay=_PATIENCE_SECONDS * automatic, leave=False)


class _NoBar:
    """Replaces a disabled tqdm bar, which is slow to import and ignores Ctrl-C in `__del__`."""

    n = 0

    def update(self, steps: int = 1) -> None:
        pass
