"""From columns of text to numbers: decimal marks, missing codes, and what cannot be read."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sbfa._errors import DataError
from sbfa._files.cells import PLAINLY_MISSING, Stored, is_missing, parse_number
from sbfa._files.grid import Column, Table
from sbfa._files.options import Code
from sbfa._files.wording import listed, named, quoted
from sbfa._types import Floats

_NOT_PLAIN = re.compile(r"[^0-9eE.+-]")
_HABITS = {
    "percent": "Read percentages as fractions (5% as 0.05) in {}.",
    "brackets": "Read numbers in brackets as negative in {}.",
    "currency": "Ignored the currency signs in {}.",
    "stars": "Ignored the stars after numbers in {}.",
    "truth": "Read TRUE as 1 and FALSE as 0 in {}.",
    "point": "Read the point in numbers such as 1.234 as a decimal mark in {}.",
}


def read_values(
    table: Table,
    columns: list[Column],
    codes: list[tuple[Code, ...]],
    decimal: str | None,
    notes: list[str],
) -> Floats:
    """The columns as one array. `codes` holds each column's codes for a missing value."""
    habits: dict[str, list[str]] = defaultdict(list)
    marks = [decimal] * len(columns) if decimal else _decimal_marks(table, columns, habits)
    values = np.empty((len(table.row_numbers), len(columns)), order="F")
    spellings: dict[str, None] = {}
    for position, (column, mark, own) in enumerate(zip(columns, marks, codes, strict=True)):
        if isinstance(column.cells, np.ndarray):
            values[:, position] = column.cells
        else:
            words = {code.strip().casefold() for code in own if isinstance(code, str)}
            values[:, position] = _parse(table, column, mark, words, habits, spellings)
        _blank_codes(values[:, position], own)
    declared = _blank_codes(values, table.codes)
    if declared:
        written = listed(f"{code:g}" for code in table.codes).replace(" and ", " or ")
        notes.append(f"Read {written} as missing, as the file says ({declared:,} cells).")
    if spellings:
        notes.append(f"Read {listed(map(quoted, spellings))} as missing.")
    notes += [_HABITS[habit].format(named("column", names)) for habit, names in habits.items()]
    return values


def _blank_codes(values: Floats, codes: Sequence[Code]) -> int:
    parsed = (parse_number(code, ".") if isinstance(code, str) else (code,) for code in codes)
    numbers = [float(number[0]) for number in parsed if number]
    if not numbers:
        return 0
    with np.errstate(over="ignore"):
        # Stata and Parquet may have stored -99.99 in single precision.
        coded = np.isin(values, [*numbers, *np.array(numbers, dtype=np.float32)])
    values[coded] = np.nan
    return int(coded.sum())


def _decimal_marks(table: Table, columns: list[Column], habits: dict[str, list[str]]) -> list[str]:
    evidence = [_evidence(column) for column in columns]
    agreed = {mark for mark, _ in evidence if mark}
    marks = []
    for column, (mark, doubtful) in zip(columns, evidence, strict=True):
        if mark is None and len(agreed) == 1:
            (mark,) = agreed
        elif mark is None and doubtful is not None:
            cell = column.texts()[doubtful]
            if "," in cell or agreed or table.separator == ";":
                raise DataError(
                    f"{table.place(doubtful, column)} holds {quoted(cell)}, where the mark may "
                    "set off decimals or thousands. Give decimal='.' or decimal=','."
                )
            if table.separator != ",":
                habits["point"].append(column.name)
        marks.append(mark or ".")
    return marks


def _evidence(column: Column) -> tuple[str | None, int | None]:
    """The decimal mark that some cell proves, or else a row that reads differently under each."""
    doubtful = None
    for row, cell in enumerate(() if isinstance(column.cells, np.ndarray) else column.cells):
        if cell.isdecimal() or not cell or isinstance(cell, Stored):
            continue
        point, comma = parse_number(cell, "."), parse_number(cell, ",")
        if (point is None) != (comma is None):
            return ("," if point is None else "."), None
        if doubtful is None and point != comma:
            doubtful = row
    return None, doubtful


def _parse(
    table: Table,
    column: Column,
    mark: str,
    missing_words: set[str],
    habits: dict[str, list[str]],
    spellings: dict[str, None],
) -> list[float]:
    cells = column.texts()
    if (plain := _plain_numbers(cells, mark)) is not None:
        return plain
    values = []
    first_rows: dict[str, int] = {}
    for row, cell in enumerate(cells):
        if (folded := cell.casefold()) in missing_words or folded in PLAINLY_MISSING:
            values.append(np.nan)
        elif (number := parse_number(cell, mark)) is not None:
            values.append(number.value)
            if number.value or number.habit:
                first_rows.setdefault(number.habit, row)
        elif is_missing(cell):
            values.append(np.nan)
            spellings[cell] = None
        else:
            raise DataError(_why_unreadable(table, column, row, mark))
    if "percent" in first_rows and "" in first_rows:
        raise DataError(
            f"{table.place(first_rows[''], column)} holds {quoted(cells[first_rows['']])} among "
            f"percentages such as {quoted(cells[first_rows['percent']])}. Write them all alike."
        )
    for habit in filter(None, first_rows):
        habits[habit].append(column.name)
    return values


def _plain_numbers(cells: Sequence[str], mark: str) -> list[float] | None:
    """The quick way, for columns with nothing unusual in them."""
    cells = ["" if cell in ("NA", "NaN") else cell for cell in cells]
    if mark == ",":
        if "." in "".join(cells):
            return None
        cells = [cell.replace(",", ".") for cell in cells]
    if not _NOT_PLAIN.search("".join(cells)):
        with suppress(ValueError):
            return [float(cell) if cell else np.nan for cell in cells]
    return None


def _why_unreadable(table: Table, column: Column, row: int, mark: str) -> str:
    cell = column.texts()[row]
    start = f"{table.place(row, column)} holds {quoted(cell)}"
    if parse_number(cell, "," if mark == "." else "."):
        return f"{start}, but the decimal mark is {mark!r}. Write the column's numbers alike."
    return (
        f"{start}, which is not a number. Correct it; or, if it means that the value is missing, "
        f"give missing=[{quoted(cell)}]; or leave the column out with drop=[{column.name!r}]."
    )
