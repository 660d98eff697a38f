"""Rows of cells, as a text file or a sheet holds them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sbfa._reading.conventions.cells import EMPTY, NUMBER, TEXT
from sbfa._reading.table import Column, Table
from sbfa._support.wording import numbered, quoted

WHITESPACE = " "


class Row(NamedTuple):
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

    @property
    def is_comment(self) -> bool:
        if self.types[:1] != TEXT or not re.match(r"#|% |//", self.cells[0]):
            return False
        # "#7" and "#tag" may label a row of numbers.
        return bool(re.match(r"(#+|%|//)(\s|$)", self.cells[0])) or self.types.count(NUMBER) < 2


class Grid(NamedTuple):
    rows: list[Row]
    unit: str
    """What a row is called in messages."""
    separator: str | None = None

    def place(self, rows: list[Row]) -> str:
        return numbered(self.unit, [row.number for row in rows])

    def skipped_note(self, rows: list[Row]) -> str:
        start = quoted(rows[0].text)
        return f"Skipped {self.place(rows)} as titles, headings or notes, starting with {start}."

    def table(self, columns: list[Column], rows: list[Row], **known: Any) -> Table:
        return Table(columns, [row.number for row in rows], self.unit, self.separator, **known)

    def matrix(self, names: list[str], cells: Iterable[Sequence[str]], rows: list[Row]) -> Table:
        columns = [Column("", names), *map(Column, names, cells)]
        return self.table(columns, rows, labelled=True, is_matrix=True)


def by_column(rows: Iterable[list[str]], width: int) -> Iterator[tuple[str, ...]]:
    fitted = (row if len(row) == width else (row + [""] * width)[:width] for row in rows)
    return zip(*fitted, strict=True)
