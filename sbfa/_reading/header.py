"""Tell a table's column names from its titles, its other heading rows and its data."""

from dataclasses import dataclass
from itertools import compress, groupby, pairwise

from sbfa._reading.blocks import Block, Pattern
from sbfa._reading.conventions.cells import DATE, EMPTY, NUMBER, TEXT, parse_number
from sbfa._reading.conventions.names import may_name_labels
from sbfa._reading.conventions.surveys import joined
from sbfa._reading.grid import WHITESPACE, Grid, Row


@dataclass(frozen=True)
class Header:
    names: list[str]
    rows: list[Row]
    """The rows that the names came from."""
    guessed: bool = False
    """Whether they look like data."""


def find_header(block: Block, grid: Grid) -> Header | None:
    pattern = Pattern(block.body)
    widest = max(block.body[:50], key=lambda row: row.types.count(NUMBER))
    runs = (run for _, run in groupby(block.above, lambda row: row.width > 0))
    found = [[row for row in run if pattern.is_heading(row, widest)] for run in runs]
    headings = next(filter(None, found[::-1]), [])  # No blank row divides them.
    headings = [row for row in headings if not row.is_comment] or headings[-1:]
    # A title that happens to hold separators seldom has as many cells as the data.
    fitting = [row for row in headings if -1 <= len(row.cells) - pattern.length <= 0]
    if not fitting and len(block.body) > 1 and _names_are_numbers(block.body):
        return Header(block.body[0].cells, block.body[:1], guessed=True)
    if not headings:
        return None
    headings = fitting or headings
    if grid.separator == WHITESPACE:
        headings.reverse()
    best = max(headings, key=lambda row: _distinct(row.cells, pattern))
    if grid.separator != WHITESPACE:
        headings = _groups_above(headings[0], block) + headings
        names = joined([row.cells for row in headings])
        if len(headings) > 1 and _distinct(names, pattern) > _distinct(best.cells, pattern):
            return Header(names, headings)
    return Header([best.cells[0].removeprefix("# "), *best.cells[1:]], [best])


def _groups_above(heading: Row, block: Block) -> list[Row]:
    """A row with a name over each group of columns has too few words to pass for a heading."""
    return [
        row
        for row in block.above
        if row.number == heading.number - 1 and row.types.count(TEXT) > 1 and EMPTY in row.types
        if row.width <= len(heading.cells) and not row.is_comment
    ]


def _distinct(cells: list[str], pattern: Pattern) -> int:
    return len(set(compress(cells, pattern.numeric)) - {""})


def _names_are_numbers(body: list[Row]) -> bool:
    """Whether the first row holds names such as years, wavelengths or item numbers."""
    first, rest = body[0], Pattern(body[1:])
    values = _numbers(first)
    if len(values) < 2 or len(set(values)) < len(values):
        return False
    corner, whole = rest.first(first), all(value.is_integer() for value in values)
    if corner == TEXT and may_name_labels(first.cells[rest.start]):
        return True
    if corner in (TEXT, EMPTY) and rest.first_type == DATE:
        return True
    if whole and (rest.counts(first)[1] or (corner == EMPTY and rest.first_type == TEXT)):
        return True
    steps = {round(right - left, 9) for left, right in pairwise(values)}
    if len(values) < 3 or corner == DATE or min(steps) < 0 or not (whole or len(steps) == 1):
        return False
    others = [value for row in body[1:200] for value in _numbers(row)]
    if whole and sum(value.is_integer() for value in others) < len(others) / 2:
        return len(steps) == 1 or len(values) > 7
    if len(steps) > 1:
        return False
    # Answers of 1, 2, 3, 4 can be data; they are names if no answer goes that far.
    answers = [value for row in body[1:200] for value in _numbers(row)[-len(values) :]] or [0]
    return (
        len(values) > 7 or corner == EMPTY or values[-1] > max(answers) or values[0] < min(answers)
    )


def _numbers(row: Row) -> list[float]:
    parsed = (parse_number(cell, ".") or parse_number(cell, ",") for cell in row.numbers())
    return [number.value for number in parsed if number]
