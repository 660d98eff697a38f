"""The codes by which FRED-MD and FRED-QD make their series stationary (McCracken and Ng, 2016)."""

import re

import numpy as np
import pandas as pd

from sbfa._reading.table import Column, Table
from sbfa._support.errors import DataError
from sbfa._support.wording import named

_LABEL = re.compile(r"(?i)(transform|tcode)s?\W*")
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}
_OF_LOGS, _OF_GROWTH = (4, 5, 6), 7


def codes_by_name(table: Table, labels: Column | None) -> dict[str, float]:
    column = table.columns[0] if labels is None else labels
    texts = column.texts() if column.has_words else ()
    row = next((row for row, text in enumerate(texts) if _LABEL.fullmatch(text)), None)
    if row is None:
        raise DataError(
            "it has no row of codes labelled 'Transform:', as a download of FRED-MD or FRED-QD "
            "has. Read it without transform=True."
        )
    cells = pd.Series([column.cells[row] for column in table.columns], dtype=object)
    return dict(zip(table.names, pd.to_numeric(cells, errors="coerce"), strict=True))


def transformed(frame: pd.DataFrame, codes: dict[str, float], notes: list[str]) -> pd.DataFrame:
    """Without the first rows, which the differences use up."""
    if unknown := [name for name in frame if codes.get(str(name)) not in _DIFFERENCES]:
        raise DataError(f"the transform code of {named(unknown)} is not one of 1 to 7.")
    if not frame.index.is_monotonic_increasing and isinstance(frame.index, pd.DatetimeIndex):
        raise DataError("its dates are not in order, which differences need. Sort the rows.")
    columns, undefined, used = {}, [], 0
    for name, series in frame.items():
        code = int(codes[str(name)])
        if code in _OF_LOGS:
            is_undefined = series <= 0
            series = np.log(series.mask(is_undefined))
        elif code == _OF_GROWTH:
            is_undefined = series.shift() == 0
            series = series / series.shift().mask(is_undefined) - 1
        if code >= min(_OF_LOGS) and is_undefined.any():
            undefined.append(name)
        for _ in range(_DIFFERENCES[code]):
            series = series.diff()
        columns[name] = series
        used = max(used, _DIFFERENCES[code] + (code == _OF_GROWTH))
    notes.append("Made the series stationary by the file's transform codes.")
    if undefined:
        notes.append(
            f"Left gaps where {named(undefined)} had no logarithm or growth rate, as at zero."
        )
    return pd.DataFrame(columns).iloc[used:]
