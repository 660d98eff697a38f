"""Progress and a time limit for the work that comes before a run."""

import math
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Step = TypeVar("Step")

_WATCH: ContextVar[tuple[float, bool | None]] = ContextVar("watch", default=(math.inf, None))


@contextmanager
def watched(seconds: float | None, progress: bool | None) -> Iterator[None]:
    """`progress=None` shows it on a terminal or in a notebook."""
    token = _WATCH.set((time.monotonic() + (math.inf if seconds is None else seconds), progress))
    try:
        yield
    finally:
        _WATCH.reset(token)


def is_late() -> bool:
    return time.monotonic() > _WATCH.get()[0]


def with_progress(steps: Sequence[Step], title: str, *, is_long: bool) -> Iterator[Step]:
    shown = _WATCH.get()[1]
    if shown is None:
        shown = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not (shown and is_long):
        return iter(steps)
    # Without ipywidgets tqdm warns, and then draws a text bar that serves as well.
    with warnings.catch_warnings(action="ignore"):
        from tqdm.auto import tqdm
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    return iter(tqdm(steps, title, bar_format=layout, leave=False, dynamic_ncols=True, miniters=1))
