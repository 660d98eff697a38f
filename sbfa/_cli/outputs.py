"""The files that a command writes: checked before the work, and written whole after it."""

import os
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from itertools import combinations, count
from pathlib import Path

from sbfa._api.posterior import Posterior
from sbfa._cli.messages import describe, say
from sbfa._cli.piped import is_standard_input
from sbfa._cli.rescue import rescue
from sbfa._cli.tables import TABLE_NAMES, tables
from sbfa._output.tables import check_format
from sbfa._output.tables.spreadsheets import as_csv
from sbfa._storage.checkpoint import Checkpoint
from sbfa._support.atomic import atomic_path, check_target
from sbfa._support.errors import SamplingError
from sbfa._support.optional import require


class Outputs:
    def __init__(self, arguments: Namespace) -> None:
        """Raises an error unless every output can be written without losing anything."""
        self._force, self._quiet = arguments.force, arguments.quiet
        options = ("save", "out", "report", "loadings-table", "checkpoint")
        given = {name: vars(arguments).get(name.replace("-", "_")) for name in options}
        self._paths = {name: Path(path).expanduser() for name, path in given.items() if path}
        self._steps = vars(arguments).get("forecast")
        if self._steps and "out" not in self._paths:
            raise ValueError("--forecast writes tables, so give --out a folder for them.")
        source = vars(arguments).get("file")
        self._check_distinct(Path(source).expanduser() if source not in (None, "-") else None)
        if source == "-":
            self.refuse_input(is_standard_input)
        kept = source if arguments.command == "resume" else given["checkpoint"]
        self.checkpoint = Checkpoint(kept) if kept else None
        for option, path in self._paths.items():
            if option == "out":
                _check_folder(path)
            elif not self._is_in_new_folder(path):
                _check_file(path)
            if option != "checkpoint" and (taken := self._taken(option, path)):
                raise FileExistsError(
                    f"{taken[0]} exists. Give --force to overwrite it, or choose another name."
                )
        if "report" in self._paths:
            require("matplotlib", "plot")
        if "loadings-table" in self._paths:
            check_format(self._paths["loadings-table"])

    def prepare(self) -> None:
        """Make the folder of --out, which may also be where the other files go."""
        if "out" in self._paths:
            self._paths["out"].mkdir(parents=True, exist_ok=True)

    def write(self, fit: Posterior, drawn: Posterior) -> bool:
        """Whether all were written. One that fails does not keep the others from being written.

        `drawn` is the fit before --names, which is what a checkpoint holds.
        """
        writers: dict[str, Callable[[Path], None]] = {
            "out": lambda folder: _write_tables(fit, folder, self._steps),
            "report": fit.report,
            "loadings-table": lambda path: fit.loadings_table().save(path),
        }
        unsaved = [self.checkpoint.path] if self.checkpoint and not self._is_current(drawn) else []
        if "save" in self._paths and not self._write("save", fit.save):
            unsaved.append(self._paths["save"])
        if unsaved and len(unsaved) == bool(self.checkpoint) + ("save" in self._paths):
            rescue(fit, unsaved[0])
        written = [self._write(name, writers[name]) for name in writers if name in self._paths]
        return all(written) and not unsaved

    def _is_current(self, fit: Posterior) -> bool:
        """Say what the checkpoint holds, and whether that is the fit."""
        assert self.checkpoint is not None
        name, contents = self.checkpoint.name, self.checkpoint.contents()
        if self.checkpoint.on_disk is not fit._run:
            say(f"error: {name} {contents}, but the run has made {fit._sample.sweeps:,} sweeps.")
            return False
        if not self._quiet:
            say(f"{name} now {contents}.")
        return True

    def _write(self, option: str, writer: Callable[[Path], None]) -> bool:
        path = wanted = self._paths[option]
        if self._taken(option, wanted):
            others = (wanted.absolute().with_stem(f"{wanted.stem}-{n}") for n in count(2))
            path = next(other for other in others if not other.exists())
            say(f"warning: {wanted} was written by something else meanwhile, and is left as it is.")
        try:
            writer(path)
        except (OSError, ValueError, MemoryError, SamplingError) as error:
            say(f"error: could not write {path}: {describe(error)}")
            return False
        if not self._quiet:
            say(f"wrote {path}")
        return True

    def _taken(self, option: str, path: Path) -> list[Path]:
        return [] if self._force else [file for file in _files(option, path) if file.exists()]

    def _is_in_new_folder(self, path: Path) -> bool:
        folder = self._paths.get("out")
        return folder is not None and not folder.exists() and _same(path.parent, folder)

    def _check_distinct(self, source: Path | None) -> None:
        uses = [("the input", source)] if source else []
        for option, path in self._paths.items():
            uses += [(f"--{option}", file) for file in {path, *_files(option, path)}]
        for (first, path), (second, other) in combinations(uses, 2):
            if _same(path, other):
                raise ValueError(f"{path} is both {first} and {second}. Choose another name.")

    def refuse_input(self, is_input: Callable[[Path], bool]) -> None:
        for option, path in self._paths.items():
            for file in filter(is_input, _files(option, path)):
                raise ValueError(f"{file} is both the input and --{option}. Choose another name.")


def _files(option: str, path: Path) -> list[Path]:
    return [path / f"{name}.csv" for name in TABLE_NAMES] if option == "out" else [path]


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _check_file(path: Path) -> None:
    try:
        check_target(path)
    except OSError as error:
        raise ValueError(describe(error)) from None


def _check_folder(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"{nearest} is a file, but --out needs a folder. Choose another.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"The folder {nearest} is read-only. Choose another for --out.")
    for file in _files("out", folder) if nearest == folder else ():
        _check_file(file)


def _write_tables(fit: Posterior, folder: Path, steps: int | None) -> None:
    found = tables(fit)
    if steps:
        try:
            forecast = fit.forecast(steps)
        except ValueError as error:  # A fit that cannot forecast still gets its other tables.
            say(f"warning: no forecast was written. {describe(error)}")
        else:
            found["forecast"] = forecast.mean
            found["forecast_lower"], found["forecast_upper"] = forecast.interval()
    folder.mkdir(parents=True, exist_ok=True)
    # No file takes its place until all are written, so that the folder never mixes two fits.
    with ExitStack() as stack:
        for name, table in found.items():
            temporary = stack.enter_context(atomic_path(folder / f"{name}.csv"))
            temporary.write_bytes(as_csv(table))
    for name in TABLE_NAMES:
        if name not in found and (stale := folder / f"{name}.csv").exists():
            stale.unlink()
            say(f"warning: removed {stale}, since this fit has no such table.")
