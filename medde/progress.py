"""Progress bars that appear when work is long and a person is watching."""

from typing import Any, Literal

from medde.files import someone_is_watching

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
        disable=not (someone_is_watching() if automatic else progress),
        delay=_PATIENCE_SECONDS if automatic else 0,
        leave=False,
    )
