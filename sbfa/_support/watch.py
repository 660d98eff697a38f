"""Progress bars, and a time limit for the work that comes before a run."""

import math
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Step = TypeVar("Step")

_WATCH: ContextVar[tuple[float, bool | None]] = ContextVar("watch", default=(math.inf, None))


@contextmanager
def watched(seconds: float | None, progress: bool | None) -> Iterator[None]:
    token = _WATCH.set((time.monotonic() + (math.inf if seconds is None else seconds), progress))
    try:
        yield
    finally:
        _WATCH.reset(token)


def is_late() -> bool:
    return time.monotonic() > _WATCH.get()[0]


def with_progress(steps: Sequence[Step], title: str, *, is_long: bool) -> Iterator[Step]:
    if not (is_long and wants_bar(_WATCH.get()[1])):
        return iter(steps)
    return iter(open_bar("", iterable=steps, desc=title, miniters=1))


def wants_bar(progress: bool | None) -> bool:
    """None means on a terminal or in a notebook."""
    if progress is None:
        return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return progress


def open_bar(ending: str, **options: Any) -> Any:
    """`ending` follows the elapsed time in tqdm's layout."""
    # Without ipywidgets tqdm warns, and then draws a text bar that serves as well.
    with warnings.catch_warnings(action="ignore"):
        from tqdm.auto import tqdm
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}" + ending
    return tqdm(bar_format=layout, leave=False, dynamic_ncols=True, **options)
