"""Rows that are no observations, such as genes' lengths among the samples, or a row of totals."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.sheet import Finding, Sheet

_FEWEST_ROWS, _FEWEST_COLUMNS, _MOST_FOREIGN = 6, 8, 5
_FAR = 5.0
"""Times the largest of the other rows."""


def foreign_rows(sheet: Sheet) -> Iterator[Finding]:
    """Among amounts. A crash can take most returns as far, but they have both signs."""
    values = sheet.values
    if len(values) < _FEWEST_ROWS or values.shape[1] < _FEWEST_COLUMNS or (values < 0).any():
        return
    values = np.nan_to_num(values)
    n_most = min(_MOST_FOREIGN, len(values) // 2)
    rest = np.partition(values, -n_most - 1, axis=0)[-n_most - 1]
    is_far = (values > _FAR * rest)[:, rest > 0]
    if is_far.size and len(rows := np.flatnonzero(is_far.mean(axis=1) > 0.6)):
        yield (
            f"In most columns, {sheet.rows_named(rows)} dwarf{'s' * (len(rows) == 1)} the others. "
            "Leave out what is no observation, such as totals, positions or codes."
        )
