"""Named columns: what every format becomes before its cells are read as numbers."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import DATE, EMPTY, NUMBER, TEXT, number_text, types_of
from sbfa._reading.conventions.surveys import Export
from sbfa._support.types import Flags, Floats, Integers
from sbfa._support.wording import named


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Sequence[str] | Floats
    """Text, or numbers where the file's format has types."""
    text: str = ""
    """Its question or label."""
    value_labels: dict[float, str] = field(default_factory=dict)
    slot: int | None = None
    """Which column of the table's block its cells are."""

    @cached_property
    def types(self) -> str:
        if isinstance(self.cells, np.ndarray):
            letters = np.where(np.isnan(self.cells), ord(EMPTY), ord(NUMBER))
            return letters.astype(np.uint8).tobytes().decode()
        return types_of(self.cells)

    @cached_property
    def has_words(self) -> bool:
        return not isinstance(self.cells, np.ndarray) and TEXT in self.types

    @property
    def main_type(self) -> str | None:
        """NUMBER, DATE or TEXT, whichever most cells are. None if the column is empty."""
        if isinstance(self.cells, np.ndarray):
            return None if np.isnan(self.cells[0]) and np.isnan(self.cells).all() else NUMBER
        kind = max((NUMBER, DATE, TEXT), key=self.types.count)
        return kind if kind in self.types else None

    def is_text(self, gaps: Container[object] = ()) -> bool:
        """With more numbers than this allows, it is a variable whose words need explaining."""
        if isinstance(self.cells, np.ndarray):
            return False
        types = types_of(self.cells, gaps) if gaps and self.has_words else self.types
        return types.count(TEXT) + types.count(DATE) > 3 * types.count(NUMBER)

    def rough_numbers(self) -> Floats:
        """Enough to see what the column is for. Whatever is not quickly read is NaN."""
        if isinstance(self.cells, np.ndarray):
            return self.cells
        pairs = zip(self.cells, self.types, strict=True)
        cells = [cell.replace(",", ".") if kind == NUMBER else "" for cell, kind in pairs]
        return np.asarray(pd.to_numeric(np.array(cells, dtype=object), errors="coerce"), float)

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

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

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


def leave_out(columns: list[Column], out: set[Column], why: str, notes: list[str]) -> list[Column]:
    if names := [column.name for column in columns if column in out]:
        notes.append(f"Left out {named(names, 'column')} {why}.")
    return [column for column in columns if column not in out]
