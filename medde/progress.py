"""Progress bars that appear when work is long and a person is watching."""

import sys
from typing import Any, Literal

Progress = bool | Literal["auto"]

_PATIENCE_SECONDS = 2.0  # shorter work is over before a bar could be read


def progress_bar(total: int | None, description: str, progress: Progress = "auto") -> Any:
    """A tqdm bar on standard error, to be used as a context manager."""
    if progress not in (True, False, "auto"):
        raise ValueError(f'progress must be True, False or "auto", not {progress!r}.')
    from tqdm import tqdm

    automatic = progress == "auto"
    return tqdm(
        total=total,
        desc=description,
        disable=not (_someone_is_watching() if automatic else progress),
        delay=_PATIENCE_SECONDS if automatic else 0,
        leave=False,
    )


def _someone_is_watching() -> bool:
    in_notebook = "ipykernel" in sys.modules
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
