"""The `sbfa` command. Until the arguments are parsed, it imports no numerical library."""

import io
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress

from sbfa._cli.messages import Status, describe, say, warnings_on_stderr
from sbfa._cli.parser import parse
from sbfa._support.errors import SamplingError

__all__ = ["main"]

_BAD_INPUT = (
    ValueError,
    ImportError,
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    Without `argv` it is the whole program, and Ctrl-C ends it by the signal: a shell stops its loop
    or script only for that.
    """
    status = _status_of(sys.argv[1:] if argv is None else argv)
    if status == Status.INTERRUPTED and argv is None and os.name == "posix":
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        _discard_output()
        signal.raise_signal(signal.SIGINT)
    return status


def _status_of(argv: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the console lacks
    try:
        status = _run(argv)
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        return Status.BROKEN_PIPE
    except KeyboardInterrupt:
        say("interrupted.")
        return Status.INTERRUPTED
    except (SamplingError, MemoryError, OSError) as error:
        say(f"error: {describe(error)}")
        _discard_output()
        return Status.FAILED
    return status


def _run(argv: Sequence[str]) -> int:
    try:
        arguments = parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    arguments.started = time.monotonic()
    from sbfa._cli.commands import run

    try:
        with warnings_on_stderr():
            return run(arguments)
    except _BAD_INPUT as error:
        say(f"error: {describe(error)}")
        return Status.BAD_INPUT


def _discard_output() -> None:
    """If standard output cannot be written, keep Python from trying again as it exits."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
