"""The two forms that a file passes through: rows of cells, then named columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import EMPTY, NUMBER, TEXT, Stored, types_of
from sbfa._reading.conventions.surveys import Export
from sbfa._reading.wording import numbered, quoted
from sbfa._support.types import Flags, Floats, Integers


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """Its line in the file or its row in the sheet, from 1."""
    cells: list[str]
    types: str

    @property
    def width(self) -> int:
        """The number of cells up to the last that holds something."""
        return len(self.types.rstrip(EMPTY))

    @property
    def n_filled(self) -> int:
        return len(list(filter(None, self.cells)))

    def numbers(self, skip: int = 0) -> list[str]:
        pairs = zip(self.cells[skip:], self.types[skip:], strict=True)
        return [cell for cell, own in pairs if own == NUMBER]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    unit: str
    """What a row is called in messages."""
    separator: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Sequence[str] | Floats
    """Text, or numbers where the file's format has types."""
    text: str = ""
    """Its question or label."""
    value_labels: dict[float, str] = field(default_factory=dict)

    @cached_property
    def types(self) -> str:
        if isinstance(self.cells, np.ndarray):
            letters = np.where(np.isnan(self.cells), ord(EMPTY), ord(NUMBER))
            return letters.astype(np.uint8).tobytes().decode()
        return types_of(self.cells)

    @cached_property
    def has_words(self) -> bool:
        return not isinstance(self.cells, np.ndarray) and TEXT in self.types

    def text_at(self, row: int) -> str:
        cell = self.cells[row]
        return cell if isinstance(cell, str) else number_text(float(cell))

    def texts(self) -> Sequence[str]:
        if isinstance(self.cells, np.ndarray):
            return [number_text(value) for value in self.cells.tolist()]
        return self.cells

    def where(self, keep: Flags) -> "Column":
        if isinstance(self.cells, np.ndarray):
            return replace(self, cells=self.cells[keep])
        return replace(self, cells=list(compress(self.cells, keep.tolist())))


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    row_numbers: Sequence[int] | Integers
    unit: str = "row"
    separator: str | None = None
    labelled: bool = False
    """Whether the file itself marks its first column as the rows' labels."""
    is_matrix: bool = False
    """Whether the rows, labelled by the first column, are the same variables as the columns."""
    remarks: str = ""
    """The titles and footnotes."""
    n_obs: int | None = None
    """The observations behind a matrix, where the table counts them."""
    export: Export | None = None
    """Set if a survey tool made it. Its positions are those of the columns."""
    positions: Sequence[int] = ()
    """Where each column stands in a line."""
    block: Floats | None = None
    """An array that holds the columns of numbers side by side, and that may become the result."""
    gap_spellings: tuple[str, ...] = ()
    """How missing cells were written in columns that are numbers already."""

    @property
    def records(self) -> set[Column]:
        return {self.columns[n] for n in self.export.records} if self.export else set()

    def exports_as_text(self, column: Column) -> bool:
        if self.export is None or isinstance(column.cells, np.ndarray):
            return False
        return self.export.is_text(column.name, column.cells)

    def where(self, keep: Flags) -> "Table":
        columns = [column.where(keep) for column in self.columns]
        numbers = np.asarray(self.row_numbers)[keep]
        return replace(self, columns=columns, row_numbers=numbers, block=None)

    def place(self, row: int, column: Column) -> str:
        across = "row" if self.unit == "column" else "column"
        return f"{self.unit} {self.row_numbers[row]}, {across} {column.name!r}"


@dataclass(frozen=True)
class Contents:
    """What a format with typed columns holds."""

    frame: pd.DataFrame
    texts: dict[Any, str | None] = field(default_factory=dict)
    value_labels: dict[Any, dict[Any, str]] = field(default_factory=dict)
    declared: list[str] = field(default_factory=list)
    """The columns that declare codes for a missing value. Those are NaN already."""
    n_obs: int | None = None
    """The observations behind a covariance matrix."""


def skipped_note(rows: list[Row], unit: str) -> str:
    return (
        f"Skipped {numbered(unit, [row.number for row in rows])} as titles, headings or notes, "
        f"starting with {quoted(rows[0].text)}."
    )


def number_text(value: float) -> str:
    return "" if value != value else Stored(repr(value).removesuffix(".0"))
