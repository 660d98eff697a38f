"""Let Ctrl-C act only where it can neither lose draws nor leave a lock held."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Launchers forward a Ctrl-C that the process also gets itself, and people press twice.
_SECONDS_BEFORE_INSISTING = 3.0


class Interrupt:
    """A handler that notes Ctrl-C. Pressing again after a few seconds always raises."""

    def __init__(self) -> None:
        self._pressed_at: float | None = None
        self._allowed = False

    def __call__(self, *_: object) -> None:
        now = time.monotonic()
        if self._pressed_at is None:
            self._pressed_at = now
        if self._allowed or now - self._pressed_at > _SECONDS_BEFORE_INSISTING:
            self._allowed = False
            raise KeyboardInterrupt

    def check(self) -> None:
        if self._pressed_at is not None:
            raise KeyboardInterrupt

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """For work that may be long, and that changes nothing until it ends."""
        self._allowed = True
        try:
            self.check()
            yield
        finally:
            self._allowed = False


@contextmanager
def deferred_interrupt() -> Iterator[Interrupt]:
    """Blocks may nest. A Ctrl-C that nothing checks is dropped: the block was about to end."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT) if in_main_thread else None
    if isinstance(handler, Interrupt):
        yield handler
    elif handler is not signal.default_int_handler:
        # Signals reach only the main thread, and a program's own handler stays in charge.
        yield Interrupt()
    else:
        interrupt = Interrupt()
        signal.signal(signal.SIGINT, interrupt)
        try:
            yield interrupt
        finally:
            signal.signal(signal.SIGINT, handler)
