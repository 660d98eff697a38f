"""The two forms that a file passes through: rows of cells, then named columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from sbfa._files.cells import EMPTY, NUMBER, Stored, kinds_of
from sbfa._types import Floats

# A short Python string, and a pointer to it from its row and from its column.
BYTES_PER_CELL = 90


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """Its line in the file or its row in the sheet, from 1."""
    cells: list[str]
    kinds: str

    @property
    def width(self) -> int:
        """The number of cells up to the last that holds something."""
        return len(self.kinds.rstrip(EMPTY))

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    unit: str
    """What a row is called in messages."""
    separator: str | None = None


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Sequence[str] | Floats
    """Text, or numbers where the file's format has types."""

    @cached_property
    def kinds(self) -> str:
        if isinstance(self.cells, np.ndarray):
            letters = np.where(np.isnan(self.cells), ord(EMPTY), ord(NUMBER))
            return letters.astype(np.uint8).tobytes().decode()
        return kinds_of(self.cells)

    def texts(self) -> Sequence[str]:
        if isinstance(self.cells, np.ndarray):
            return [number_text(value) for value in self.cells.tolist()]
        return self.cells

    def where(self, keep: Sequence[bool]) -> "Column":
        if isinstance(self.cells, np.ndarray):
            return Column(self.name, self.cells[np.asarray(keep, dtype=bool)])
        return Column(self.name, list(compress(self.cells, keep)))


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    row_numbers: Sequence[int]
    unit: str = "row"
    separator: str | None = None
    labelled: bool = False
    """Whether the file itself marks its first column as the rows' labels."""
    is_matrix: bool = False
    """Whether the rows, labelled by the first column, are the same variables as the columns."""
    codes: tuple[float, ...] = ()
    """The numbers that the file declares to mean "missing"."""
    bookkeeping: frozenset[str] = field(default_factory=frozenset)
    """The names of columns that a survey tool added."""

    def where(self, keep: Sequence[bool]) -> "Table":
        columns = [column.where(keep) for column in self.columns]
        return replace(self, columns=columns, row_numbers=list(compress(self.row_numbers, keep)))

    def place(self, row: int, column: Column) -> str:
        across = "row" if self.unit == "column" else "column"
        return f"{self.unit} {self.row_numbers[row]}, {across} {column.name!r}"


def number_text(value: float) -> str:
    return "" if value != value else Stored(repr(value).removesuffix(".0"))
