"""Where a call stands in a run of similar calls, such as resamples."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

# The call's index, and the length of its run.
position: ContextVar[tuple[int, int]] = ContextVar("position", default=(0, 1))


@contextlib.contextmanager
def as_repetition(index: int, count: int) -> Iterator[None]:
    """Mark a block as one of `count` like it, so that a long run is compiled from its start."""
    outer_index, outer_count = position.get()
    token = position.set((outer_index * count + index, outer_count * count))
    try:
        yield
    finally:
        position.reset(token)
