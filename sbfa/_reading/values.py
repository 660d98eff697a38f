"""From columns of text to numbers: decimal marks, missing codes, and what cannot be read."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sbfa._reading.conventions.cells import (
    PLAINLY_MISSING,
    Stored,
    is_missing,
    parse_number,
    unbracketed,
)
from sbfa._reading.conventions.codings import is_answer
from sbfa._reading.grid import Column, Table
from sbfa._reading.options import Code
from sbfa._reading.value_labels import labelled_codes
from sbfa._reading.wording import listed, named, quoted
from sbfa._support.errors import DataError
from sbfa._support.types import Floats

_NOT_PLAIN = re.compile(r"[^0-9eE.+-]")
_PLAIN_POINT = re.compile(r"-?\d*\.(\d\d?|\d{4,})", re.ASCII)
_CODE = r"-?\d+(?:\.\d+)?"
_DECLARED_CODES = re.compile(
    r"missing (?:data|values?) (?:are|is) (?:indicated|coded|denoted|marked) (?:by|as|with) "
    rf"({_CODE}(?:,? (?:or |and )?{_CODE})*)",
    re.IGNORECASE,
)
_HABITS = {
    "percent": "Read percentages as fractions (5% as 0.05) in {}.",
    "brackets": "Read numbers in brackets as negative in {}.",
    "ratings": "Ignored the brackets around numbers in {}, which do not look like amounts.",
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
    values = _own_block(table, columns)
    is_filled = values is not None
    if values is None:
        values = np.empty((len(table.row_numbers), len(columns)), order="F")
    given = {code.casefold() for own in set(codes) for code in own if isinstance(code, str)}
    written = (cell.strip() for cell in table.gap_spellings)
    spellings = {cell: None for cell in written if cell.casefold() not in given | PLAINLY_MISSING}
    for position, (column, mark, own) in enumerate(zip(columns, marks, codes, strict=True)):
        if not isinstance(column.cells, np.ndarray):
            words = {code.strip().casefold() for code in own if isinstance(code, str)}
            values[:, position] = _parse(table, column, mark, words, habits, spellings)
        elif not is_filled:
            values[:, position] = column.cells
        _blank_codes(values[:, position], own)
    statement = _DECLARED_CODES.search(table.remarks)
    declared = re.findall(_CODE, statement[1]) if statement else []
    if n_cells := _blank_codes(values, declared):
        either = listed(declared).replace(" and ", " or ")
        notes.append(f"Read {either} as missing, as the file says ({n_cells:,} cells).")
    notes += labelled_codes(columns, values)
    if spellings:
        notes.append(f"Read {listed(map(quoted, spellings))} as missing.")
    notes += [_HABITS[habit].format(named("column", names)) for habit, names in habits.items()]
    return values


def _own_block(table: Table, columns: list[Column]) -> Floats | None:
    """The part of the table's array that holds just these columns, if one does."""
    arrays = [column.cells for column in columns if isinstance(column.cells, np.ndarray)]
    if table.block is None or len(arrays) < len(columns):
        return None
    offsets = (
        np.array([array.__array_interface__["data"][0] for array in arrays])
        - table.block.ctypes.data
    )
    first, step = int(offsets[0]) // table.block.strides[1], table.block.strides[1]
    is_run = np.array_equal(offsets, step * np.arange(first, first + len(arrays)))
    is_most = 2 * len(arrays) > table.block.shape[1]
    if is_run and is_most and all(array.base is table.block for array in arrays):
        return table.block[:, first : first + len(arrays)]
    return None


def _blank_codes(values: Floats, codes: Sequence[Code]) -> int:
    if not codes:
        return 0
    parsed = (parse_number(code, ".") if isinstance(code, str) else (code,) for code in codes)
    numbers = [float(number[0]) for number in parsed if number]
    with np.errstate(over="ignore"):
        # Stata and Parquet may have stored -99.99 in single precision.
        coded = np.isin(values, [*numbers, *np.array(numbers, dtype=np.float32)])
    values[coded] = np.nan
    return int(coded.sum())


def proven_marks(columns: list[Column]) -> set[str]:
    return {mark for mark, _ in map(_evidence, columns) if mark}


def _decimal_marks(table: Table, columns: list[Column], habits: dict[str, list[str]]) -> list[str]:
    if all(isinstance(column.cells, np.ndarray) for column in columns):
        return ["."] * len(columns)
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
        if _PLAIN_POINT.fullmatch(cell):
            return ".", None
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
    if (plain := plain_numbers(cells, mark)) is not None:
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
    if "brackets" in first_rows and (own := unbracketed(Counter(cells), mark)):
        first_rows["ratings"] = first_rows.pop("brackets")
        values = [own.get(cell, value) for cell, value in zip(cells, values, strict=True)]
    for habit in filter(None, first_rows):
        habits[habit].append(column.name)
    return values


def plain_numbers(cells: Sequence[str], mark: str) -> list[float] | None:
    """The quick way, for columns with nothing unusual in them."""
    cells = ["" if cell in ("NA", "NaN") else cell for cell in cells]
    if mark != ".":
        if "." in "".join(cells):
            return None
        cells = [cell.replace(mark, ".") for cell in cells]
    if not _NOT_PLAIN.search("".join(cells)):
        with suppress(ValueError):
            return [float(cell) if cell else np.nan for cell in cells]
    return None


def _why_unreadable(table: Table, column: Column, row: int, mark: str) -> str:
    cell = column.texts()[row]
    start = f"{table.place(row, column)} holds {quoted(cell)}"
    if parse_number(cell, "," if mark == "." else "."):
        return f"{start}, but the decimal mark is {mark!r}. Write the column's numbers alike."
    number = f"answers={{{cell!r}: NUMBER}}"
    if is_answer(cell):
        words = dict.fromkeys(text for text in column.texts() if is_answer(text))
        numbers = ", ".join(f"{word!r}: NUMBER" for word in list(words)[:10])
        return f"{start}, an answer in words. Say what it stands for, with answers={{{numbers}}}."
    return (
        f"{start}, which is not a number. Correct it; or say what it stands for, with {number}; "
        f"or, only if it is no value at all, give missing=[{cell!r}]; or leave the column out "
        f"with drop=[{column.name!r}]."
    )
