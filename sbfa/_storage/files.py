"""Write a run to a file and read it back."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile, ZipFile

from sbfa._model.draws import Draws
from sbfa._sampling.run import Run
from sbfa._storage.archive import DOCUMENT, Reader, Writer
from sbfa._storage.fields import UnknownFieldError, decode, encode
from sbfa._storage.migration import migrated
from sbfa._storage.validation import validate
from sbfa._support.atomic import atomic_path
from sbfa._support.errors import DataError, DataWarning
from sbfa._support.types import FilePath
from sbfa._support.version import __version__

FORMAT = 3
_ZIP_SIGNATURE = b"PK\x03\x04"


def write_run(run: Run, path: FilePath, *, warn: bool = True) -> None:
    """Replace `path` in one step. `warn` says whether to warn of labels that cannot be kept."""
    with atomic_path(path) as temporary, ZipFile(temporary, "w") as archive:
        writer = Writer(archive)
        content = encode(_joined(run), "run", writer)
        writer.document({"format": FORMAT, "sbfa": __version__, "run": content})
    if warn and writer.losses:
        message = f"In {path}, {'; '.join(sorted(writer.losses))}. The numbers are unaffected."
        warnings.warn(message, DataWarning, stacklevel=3)


def read_run(path: FilePath) -> Run:
    """Raise DataError for a file that is damaged, newer than this version, or not a saved run."""
    with Path(path).expanduser().open("rb") as file:
        try:
            return _read(file, path)
        except (DataError, MemoryError, Warning):
            raise
        except UnknownFieldError as error:
            raise _newer(path, f"it has the field {error}") from None
        # zipfile, json, numpy and pandas each fail in many ways on bytes that make no sense.
        except Exception as error:
            cause = f"{error} is missing" if type(error) is KeyError else str(error).rstrip(".")
            raise DataError(
                f"{path} is damaged: {cause}. Copy it again from its source, or repeat the run."
            ) from error


def _read(file: BinaryIO, path: FilePath) -> Run:
    with _open_archive(file, path) as archive:
        if DOCUMENT not in archive.namelist():
            raise _foreign(path)
        reader = Reader(archive, os.fstat(file.fileno()).st_size)
        document = reader.document()
        _check_format(document, path)
        run = decode(document["run"], Run, "run", reader)
    validate(run)
    return migrated(run, document["format"])


def _open_archive(file: BinaryIO, path: FilePath) -> ZipFile:
    start = file.read(len(_ZIP_SIGNATURE))
    if not start:
        raise DataError(f"{path} is empty. Copy it again from its source, or repeat the run.")
    if not _ZIP_SIGNATURE.startswith(start):
        raise _foreign(path)
    try:
        return ZipFile(file)
    except BadZipFile as error:
        raise ValueError("its end is missing or unreadable, as when a copy is cut short") from error


def _check_format(document: Any, path: FilePath) -> None:
    number = document["format"]
    if type(number) is not int or number < 1:
        raise ValueError(f"{number!r} is not the number of a format")
    if number > FORMAT:
        raise _newer(path, f"version {document.get('sbfa')}, format {number}")


def _foreign(path: FilePath) -> DataError:
    return DataError(
        f"{path} is not a run saved by sbfa. Give a file written by Posterior.save, or a "
        "checkpoint."
    )


def _newer(path: FilePath, evidence: str) -> DataError:
    return DataError(
        f"{path} was written by a newer sbfa ({evidence}), and this is version {__version__}. "
        "Upgrade sbfa to open it."
    )


def _joined(run: Run) -> Run:
    """With each chain's draws in one part."""
    records = tuple(
        replace(record, parts=(Draws.concatenate(record.parts),)) if record.parts else record
        for record in run.records
    )
    if later := run.resumes_from:
        without_rows = replace(run.data, observations=None, series=None)  # no second copy
        later = replace(_joined(later), data=without_rows)
    return replace(run, records=records, resumes_from=later)
