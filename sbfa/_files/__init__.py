"""Read a table of numbers from a file, as people really have it.

source (bytes) -> text or workbook (rows of cells) -> layout (named columns) -> frame (numbers).
The formats in typed go straight to named columns.
"""

from collections.abc import Iterable, Mapping
from typing import Literal

import pandas as pd

from sbfa._errors import DataError, DataWarning, warn
from sbfa._files.frame import to_frame
from sbfa._files.grid import Table
from sbfa._files.layout import find_table
from sbfa._files.options import Code, Key, Options, checked_options
from sbfa._files.source import Content, Source, load, source_name
from sbfa._files.text import read_text
from sbfa._files.typed import read_typed
from sbfa._files.workbook import read_workbook

__all__ = ["read_table"]


def read_table(
    path: Source,
    *,
    columns: Key | Iterable[Key] | None = None,
    drop: Key | Iterable[Key] | None = None,
    index: Key | None = "auto",
    missing: Code | Iterable[Code] | Mapping[Key, Code | Iterable[Code]] | None = None,
    header: Literal["auto"] | int | None = "auto",
    skip_rows: int | Iterable[int] | None = None,
    sheet: Key | None = None,
    table: Key | Iterable[Key] | None = None,
    transpose: bool = False,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a local file as a data frame of floats, with a date or id column as its index.

    It reads delimited or space-separated text, xlsx, SPSS, Stata, Parquet and npy, compressed or
    not, and tells them apart by their content. Lines, columns, sheets and tables count from 1.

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
    header
        The line that holds the column names, or None if there is none.
    skip_rows
        Lines to ignore.
    sheet
        The name or number of a workbook's sheet.
    table
        Among stacked tables, the number of one or words from its title. Several are joined.
    transpose
        Whether the file has variables in rows. `columns`, `drop` and `missing` apply afterwards.
    separator, decimal, encoding
        For text, where they are not found by themselves. `separator` may be "whitespace".

    Raises
    ------
    DataError
        If the file is ambiguous, damaged or too large for memory.

    Warns
    -----
    DataWarning
        For each thing dropped or assumed. The sentences are also in `attrs["sbfa_notes"]`.
    """
    options = checked_options(
        columns=columns,
        drop=drop,
        index=index,
        missing=missing,
        header=header,
        skip_rows=skip_rows,
        sheet=sheet,
        table=table,
        transpose=transpose,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    notes: list[str] = []
    try:
        frame = to_frame(_read(load(path), options, notes), options, notes)
    except DataError as error:
        raise DataError(f"{source_name(path)}: {error}") from error.__cause__
    frame.attrs["sbfa_notes"] = list(dict.fromkeys(notes))
    for note in frame.attrs["sbfa_notes"]:
        warn(note, DataWarning)
    return frame


def _read(content: Content, options: Options, notes: list[str]) -> Table:
    if options.sheet is not None and content.format != "xlsx":
        raise DataError("it is not an xlsx workbook, so it has no sheets. Do not name one.")
    if content.format == "text":
        return find_table(read_text(content, options, notes), options, notes)
    if content.format == "xlsx":
        return find_table(read_workbook(content.data, options, notes), options, notes)
    if options.tables or options.header != "auto":
        raise DataError("it holds one table, with its own names. Do not name a table or a header.")
    table = read_typed(content, notes)
    if options.skip_rows:
        return table.where([number not in options.skip_rows for number in table.row_numbers])
    return table
