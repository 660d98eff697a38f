"""The cells of a frame as floating-point numbers, with a record of those that are not."""

from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import NUMBER, is_missing, types_of
from sbfa._support.errors import DataError
from sbfa._support.types import Flags, Floats, Integers
from sbfa._support.wording import quoted

LARGEST_VALUE = 1e100
"""Beyond this, products of variances overflow."""


@dataclass(frozen=True)
class Cells:
    values: Floats
    """NaN where a cell is missing or not a number. It may be a view of the user's data."""
    n_other: Integers
    """By column, the cells that are neither numbers nor missing."""
    first_other: dict[int, str]
    """By column, where the first such cell is and what it holds."""
    converted: Flags
    """Columns with numbers that were stored as text or as categories."""


def read_cells(frame: pd.DataFrame) -> Cells:
    n_columns = frame.shape[1]
    dtypes = frame.dtypes.tolist()
    is_numeric = {dtype: dtype.kind in "biuf" for dtype in set(dtypes)}
    numeric = np.array([is_numeric[dtype] for dtype in dtypes], dtype=bool)
    n_other, converted = np.zeros(n_columns, dtype=int), np.zeros(n_columns, dtype=bool)
    first_other = {}
    if numeric.all() and all(isinstance(dtype, np.dtype) for dtype in is_numeric):
        values = frame.to_numpy(dtype=np.float64)
    else:
        values = np.empty(frame.shape)
        values[:, numeric] = frame.iloc[:, np.flatnonzero(numeric)].astype(np.float64).to_numpy()
    for position in np.flatnonzero(~numeric).tolist():
        column = frame.iloc[:, position]
        values[:, position], other, converted[position] = _read_column(column)
        if other.any():
            n_other[position], row = other.sum(), int(other.argmax())
            first_other[position] = f"{quoted(column.iloc[row])} in row {quoted(frame.index[row])}"
    _refuse_infinities(values, frame)
    return Cells(values, n_other, first_other, converted)


def stray_text_error(label: object, example: str) -> DataError:
    return DataError(
        f"Column {quoted(label)} should hold numbers but has {example}. Give such cells the "
        "numbers that they stand for, or NaN if they are missing, or drop the column."
    )


def _read_column(column: pd.Series) -> tuple[Floats, Flags, bool]:
    """The numbers, the cells that are something else, and whether any number was converted."""
    present = column.notna().to_numpy()
    values = np.full(len(column), np.nan)
    if column.dtype.kind in "mM":
        return values, present, False
    cells = column[present].tolist()
    numbers = [_as_number(cell) for cell in cells]
    values[present] = np.array(numbers, dtype=np.float64)
    other = np.zeros(len(column), dtype=bool)
    other[present] = [number is None for number in numbers]
    if other.any():
        _refuse_ambiguous(column, other)
    as_text = any(isinstance(cell, str | bytes) for cell in cells)
    return values, other, as_text or isinstance(column.dtype, pd.CategoricalDtype)


def _as_number(cell: object) -> float | None:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        try:
            return float(cell.replace("_", "x"))  # float would read "1_2" as 12
        except ValueError:
            return np.nan if is_missing(cell.strip()) else None
    if isinstance(cell, Real | Decimal | np.bool_) and not isinstance(cell, np.timedelta64):
        try:
            return float(cell)
        except OverflowError:
            return np.inf
    return np.nan if cell is np.ma.masked else None


def _refuse_ambiguous(column: pd.Series, other: Flags) -> None:
    """These are probably variables, so dropping them as text would lose data."""
    name, cells = quoted(column.name), column[other].tolist()
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        raise DataError(
            f"Column {name} holds ordered categories such as {quoted(cells[0])}. Use "
            "ordinal='auto', or give each a number, as with column.cat.codes.where(column.notna())."
        )
    if isinstance(cells[0], complex | np.complexfloating):
        raise DataError(f"Column {name} holds complex numbers. Pass their real part or their size.")
    if all(isinstance(cell, str) and types_of([cell.strip()]) == NUMBER for cell in cells):
        raise DataError(
            f"Column {name} holds formatted numbers such as {quoted(cells[0])} in row "
            f"{quoted(column.index[other][0])}. Convert them to plain numbers, or read the "
            "file with sbfa.read_table."
        )


def _refuse_infinities(values: Floats, frame: pd.DataFrame) -> None:
    beyond = np.abs(values) > LARGEST_VALUE
    if beyond.any():
        row, column = np.argwhere(beyond)[0]
        value = values[row, column]
        problem = "an infinite value" if np.isinf(value) else "a value too large to compute with"
        raise DataError(
            f"Column {quoted(frame.columns[column])} has {problem} ({value:g}) in row "
            f"{quoted(frame.index[row])}. Correct such cells, or set them to NaN to treat them "
            "as missing."
        )
