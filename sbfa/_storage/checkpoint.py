"""Save a run as it goes."""

import time
from os import PathLike
from pathlib import Path

from sbfa._sampling.run import Run
from sbfa._storage.files import FilePath, read_run, write_run
from sbfa._support.atomic import check_target
from sbfa._support.errors import warn
from sbfa._support.wording import counted

_LEAST_SECONDS_BETWEEN = 2.0
_SHARE_OF_TIME = 0.05


class Checkpoint:
    """The file that keeps a run. Only the first save may fail: later ones warn and go on."""

    def __init__(self, path: FilePath) -> None:
        if not isinstance(path, str | PathLike):
            raise TypeError(f"A checkpoint must be the path of a file, not {path!r}.")
        self.name = str(path)
        # The working folder may change while the run goes on.
        self.path = Path(path).expanduser().absolute()
        self._saved: Run | None = None
        self._signature: tuple[int, ...] | None = None
        """Of the file, when it held `_saved`."""
        self._due = 0.0
        self._failing = False

    @classmethod
    def of(cls, path: "FilePath | Checkpoint") -> "Checkpoint":
        return path if isinstance(path, Checkpoint) else cls(path)

    @property
    def on_disk(self) -> Run | None:
        """The run last read or saved, unless the file has since been removed or changed."""
        return self._saved if self._signature and self._signature == self._stat() else None

    def contents(self) -> str:
        """What is on disk, to follow the file's name."""
        if (run := self.on_disk) is None:
            return "has been changed by something else" if self._stat() else "is gone"
        if not run.has_draws:
            return "holds no draws, only part of the warm-up"
        return f"holds {counted(run.sweeps, 'sweep')} per chain"

    def read(self) -> Run:
        self._signature, self._saved = self._stat(), read_run(self.path)
        return self._saved

    def read_if_any(self) -> Run | None:
        """An empty file counts as none: that is how temporary files are made."""
        if self.path.is_file() and self.path.stat().st_size:
            return self.read()
        check_target(self.path)
        return None

    def start(self, run: Run) -> None:
        if not run.finished:
            self._save(run, first=True)
        elif self.on_disk and self.on_disk.finished:
            self._saved = run  # the same, but for the labels

    def update(self, run: Run) -> None:
        if time.monotonic() >= self._due and (error := self._try(run)):
            if not self._failing:
                self._warn(error, "The run goes on, and will try again.")
            self._failing = True

    def finish(self, run: Run) -> None:
        if run is not self.on_disk and (error := self._try(run)):
            self._warn(error, "Later draws are in memory only: save the result elsewhere.")

    def _try(self, run: Run) -> Exception | None:
        try:
            self._save(run)
        except (OSError, MemoryError) as error:
            return error
        self._failing = False
        return None

    def _save(self, run: Run, *, first: bool = False) -> None:
        start = time.monotonic()
        try:
            write_run(run, self.path, warn=first)
            self._signature, self._saved = self._stat(), run
        finally:
            end = time.monotonic()
            self._due = end + max(_LEAST_SECONDS_BETWEEN, (end - start) / _SHARE_OF_TIME)

    def _warn(self, error: Exception, advice: str) -> None:
        warn(
            f"Could not update {self.path} ({error}). It {self.contents()}. {advice}",
            RuntimeWarning,
        )

    def _stat(self) -> tuple[int, ...] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns
