"""From columns of text to numbers: decimal marks, missing codes, and what cannot be read."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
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
from sbfa._reading.options import Code, Options
from sbfa._reading.selection import select
from sbfa._reading.table import Column, Table
from sbfa._reading.value_labels import labelled_codes
from sbfa._support.errors import DataError
from sbfa._support.types import Floats
from sbfa._support.wording import listed, named, quoted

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


def read_values(table: Table, columns: list[Column], options: Options, notes: list[str]) -> Floats:
    codes = dict.fromkeys(columns, options.missing[None])
    for key, own in options.missing.items():
        for column in codes.keys() & select(table, () if key is None else (key,), "missing codes"):
            codes[column] |= own
    habits: dict[str, list[str]] = defaultdict(list)
    decimal = options.decimal
    marks = [decimal] * len(columns) if decimal else _decimal_marks(table, columns, habits)
    known = PLAINLY_MISSING.union(*set(codes.values()))
    written = (cell.strip() for cell in table.gap_spellings)
    spellings = {cell: None for cell in written if cell.casefold() not in known}
    values = _room_for(columns, table)
    for cells, column, mark in zip(values.T, columns, marks, strict=True):
        if isinstance(column.cells, np.ndarray):
            cells[:] = column.cells
        else:
            cells[:] = _parse(table, column, mark, codes[column], habits, spellings)
        _blank_codes(cells, codes[column])
    statement = _DECLARED_CODES.search(table.remarks)
    declared = re.findall(_CODE, statement[1]) if statement else []
    if n_cells := _blank_codes(values, declared):
        either = listed(declared, last=" or ")
        notes.append(f"Read {either} as missing, as the file says ({n_cells:,} cells).")
    notes += labelled_codes(columns, values)
    if spellings:
        notes.append(f"Read {listed(map(quoted, spellings), last=' and ')} as missing.")
    notes += [_HABITS[habit].format(named(names, "column")) for habit, names in habits.items()]
    return values


def _room_for(columns: list[Column], table: Table) -> Floats:
    """The table's own block, if they stand in it side by side and fill most of it."""
    first, block = columns[0].slot or 0, table.block
    is_run = all(column.slot == n for n, column in enumerate(columns, first))
    if block is not None and is_run and 2 * len(columns) > block.shape[1]:
        return block[:, first : first + len(columns)]
    return np.empty((len(table.row_numbers), len(columns)), order="F")


def _blank_codes(values: Floats, codes: Collection[Code]) -> int:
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
    missing_words: Collection[Code],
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
    if is_answer(cell):
        words = dict.fromkeys(text for text in column.texts() if is_answer(text))
        numbers = ", ".join(f"{word!r}: NUMBER" for word in list(words)[:10])
        return f"{start}, an answer in words. Say what it stands for, with answers={{{numbers}}}."
    return (
        f"{start}, which is not a number. Correct it; or say what it stands for, with "
        f"answers={{{cell!r}: NUMBER}}; or, only if it is no value at all, give "
        f"missing=[{cell!r}]; or leave the column out with drop=[{column.name!r}]."
    )
