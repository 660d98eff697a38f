"""Rows that hold numbers but are not observations: totals, codes, units."""

import re
from collections.abc import Callable
from itertools import takewhile

import numpy as np

from sbfa._reading.conventions.cells import DATE, EMPTY, NUMBER, TEXT
from sbfa._reading.table import Column, Table
from sbfa._support.errors import DataError
from sbfa._support.types import Flags, Floats
from sbfa._support.wording import listed, numbered, quoted

_SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|sums?|summe|gesamt|means?|averages?|avg|mittelwert|median"
    r"|variance|std\.? ?dev\.?|standard deviations?|transform|tcode|.+:)\W*"
)
# These are also names of people, states and firms.
_MAYBE_SUMMARY = re.compile(r"(?i)(n|m|sd|s\.d|std|min|max|count|all|factors)\W*")
_MOST_AT_AN_END = 10


def only_observations(table: Table, labels: Column | None, notes: list[str]) -> Flags:
    """For each row, whether to keep it."""
    size = len(table.row_numbers)
    column = table.columns[0] if labels is None else labels
    keep = np.ones(size, dtype=bool)
    if table.is_matrix or table.export or not column.has_words:
        return keep
    texts = column.texts()
    names = set(table.names)
    worded = {n for n, kind in enumerate(column.types) if kind == TEXT and texts[n] not in names}
    certain = {n for n in worded if _SUMMARY.fullmatch(texts[n])}
    likely = {n for n in worded if _MAYBE_SUMMARY.fullmatch(texts[n])}
    if column.main_type == DATE:
        dropped = certain | likely | _at_ends(worded, size)
        if strangers := worded - dropped:
            row = min(strangers)
            raise DataError(
                f"{table.place(row, column)} holds {quoted(texts[row])} among dates, so the row "
                "may not be an observation. Correct it, or give "
                f"skip_rows=[{table.row_numbers[row]}]."
            )
    elif column.main_type == NUMBER:
        # Ids such as "A9" may stand among numbers; a lone word at an end is something else.
        words = {n for n in worded if len(worded) <= size / 3 and not re.search(r"\d", texts[n])}
        dropped = certain | _at_ends(certain | likely | (words if labels else set()), size)
    elif len(certain) > size / 2:
        dropped = set()
    else:
        totals = {n for n in certain if "total" in texts[n].lower() and texts[n].lower() != "total"}
        ends = _at_ends(certain | likely, size)
        dropped = totals | (ends if ends & certain or len(ends) > 1 else set())
    if dropped:
        rows = sorted(dropped)
        shown = listed(dict.fromkeys(quoted(texts[n]) for n in rows), last=" and ")
        notes.append(
            f"Left out {numbered(table.unit, [table.row_numbers[n] for n in rows])} "
            f"({shown}), which "
            f"{'are not observations' if len(rows) > 1 else 'is not an observation'}."
        )
    keep[list(dropped)] = False
    return keep


def _at_ends(rows: set[int], size: int) -> set[int]:
    ends = (range(size), range(size - 1, -1, -1))
    return {n for end in ends for n in takewhile(rows.__contains__, end[:_MOST_AT_AN_END])}


def ends_in_totals(values: Floats, labels: Column | None) -> bool:
    """Whether a last row without a label is the sum or the mean of the rows above it."""
    if len(values) < 5 or (labels and labels.types[-1] in (NUMBER, DATE)):
        return False
    # An answer can equal the mean by chance, where the answers are whole numbers.
    has_fractions = (np.nan_to_num(values[-1], posinf=0, neginf=0) % 1).any()
    may_be_mean = has_fractions or (labels is not None and labels.types[-1] == EMPTY)
    return _last_row_is(np.sum, values) or (may_be_mean and _last_row_is(np.mean, values))


def _last_row_is(summary: Callable[[Floats], float], values: Floats) -> bool:
    n_varying = n_nonzero = 0
    for column in values.T:
        above, last = column[:-1][~np.isnan(column[:-1])], column[-1]
        if not (len(above) and np.isfinite(last) and np.isfinite(above).all()):
            continue
        if abs(summary(above) - last) > 1e-4 * np.ptp(above):
            return False
        n_varying += np.ptp(above) > 0
        n_nonzero += last != 0
    return min(n_varying, n_nonzero) >= 3
