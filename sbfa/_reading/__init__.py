"""Read a table of numbers from a file, as people really have it.

source (bytes) -> text or workbook (a grid of cells) -> layout (a table) -> frame (numbers).
The formats in typed go straight to a table, and so does the middle of a large plain file.
"""

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd

from sbfa._reading import plain
from sbfa._reading.formats import WORKBOOKS
from sbfa._reading.frame import to_frame
from sbfa._reading.grid import Row
from sbfa._reading.layout import find_table
from sbfa._reading.limits import FEWER
from sbfa._reading.options import Code, Key, Options, Scale
from sbfa._reading.source import Content, Source, load, source_name
from sbfa._reading.table import Table
from sbfa._reading.text import read_text
from sbfa._reading.typed import read_typed
from sbfa._reading.workbook import read_workbook
from sbfa._support.errors import DataError, DataWarning, warn

__all__ = ["read_printed", "read_rows", "read_table", "read_with_covariates"]


def read_table(
    path: Source,
    *,
    columns: Key | Iterable[Key] | None = None,
    drop: Key | Iterable[Key] | None = None,
    index: Key | None = "auto",
    missing: Code | Iterable[Code] | Mapping[Key, Code | Iterable[Code]] | None = None,
    answers: Scale | Iterable[Scale] | None = None,
    header: Literal["auto"] | int | None = "auto",
    skip_rows: int | Iterable[int] | None = None,
    sheet: Key | None = None,
    table: Key | Iterable[Key] | None = None,
    transpose: bool = False,
    widen: bool = False,
    transform: bool = False,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a local file as a data frame of floats, with a date or id column as its index.

    It reads text, workbooks (xlsx, xls, ods) and the files of SPSS, Stata, SAS, R, Parquet, Feather
    and NumPy, compressed or not, and tells them apart by their content. Lines, columns, sheets
    and tables count from 1. Question texts are in `attrs["sbfa_texts"]`, and the number of
    observations that a matrix states is in `attrs["sbfa_n_obs"]`.

    Parameters
    ----------
    path
        A path or an open file.
    columns, drop
        Columns to keep and to leave out: names, numbers, patterns ("Q*") or ranges ("A1:O5").
    index
        The column that labels the rows, or None for none.
    missing
        Numbers or words that mean "missing", or a dict of them by column.
    answers
        A scale in words, from lowest to highest, which is read as 1, 2, 3 and so on; or a dict of
        each word's number; or a list of these. The usual English scales need none.
    header
        The line that holds the column names, or None if there is none.
    skip_rows
        Lines to ignore.
    sheet
        The name or number of a workbook's sheet.
    table
        Among stacked tables, the number of one or words from its title. Several are joined.
        In an R data file, the name of the object.
    transpose
        Whether the file has variables in rows. `columns`, `drop` and `missing` apply afterwards.
    widen
        Whether the file is long, with a row for each person and item. They apply after this too.
    transform
        Whether to make the series of a FRED-MD or FRED-QD download stationary, by its own codes.
    separator, decimal, encoding
        For text, where they are not found by themselves. `separator` may be "whitespace".

    Raises
    ------
    DataError
        If the file is ambiguous, damaged or too large.

    Warns
    -----
    DataWarning
        For each thing dropped or assumed. The sentences are also in `attrs["sbfa_notes"]`.
    """
    return read_with_covariates(covariates=None, **locals())


def read_with_covariates(path: Source, covariates: Any, **given: Any) -> pd.DataFrame:
    """As `read_table`, followed by the columns named as covariates, which may be text."""
    options, notes = Options(covariates=covariates, **given), list[str]()
    with _naming(path):
        frame = to_frame(_read(load(path), options, notes), options, notes)
    frame.attrs["sbfa_notes"] = list(dict.fromkeys(notes))
    for note in frame.attrs["sbfa_notes"]:
        warn(note, DataWarning)
    return frame


def read_printed(frame: pd.DataFrame) -> pd.DataFrame:
    """Read a table again that pandas has read as it was printed."""
    names = ["" if str(name).startswith("Unnamed: ") else str(name) for name in frame.columns]
    text = io.StringIO(frame.to_csv(header=names, index=not isinstance(frame.index, pd.RangeIndex)))
    return read_table(text, separator=",")


def read_rows(path: Source, what: str) -> list[Row]:
    """The cells of a file that is no table of numbers, but `what`, such as "a key"."""
    with _naming(path):
        content = load(path)
        if content.format in WORKBOOKS:
            return read_workbook(content, Options(), []).rows
        if content.format != "text":
            raise DataError(f"{what} must be text or a workbook.")
        return read_text(content, Options(), f"it is {what}", []).rows


@contextmanager
def _naming(path: Source) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{source_name(path)}: {error}") from error.__cause__
    except MemoryError:
        raise DataError(f"{source_name(path)}: memory ran out while reading it. {FEWER}") from None


def _read(content: Content, options: Options, notes: list[str]) -> Table:
    if content.format in WORKBOOKS:
        return find_table(read_workbook(content, options, notes), options, notes)
    if options.sheet is not None:
        raise DataError("it is not a workbook, so it has no sheets. Do not name one.")
    if content.format == "text":
        why_slow = "it is read cell by cell"
        if content.size >= plain.SMALLEST_FILE:
            try:
                return plain.read_plain(content, options, notes)
            except plain.NotPlainError as reason:
                why_slow = str(reason)
        return find_table(read_text(content, options, why_slow, notes), options, notes)
    return read_typed(content, options, notes)
