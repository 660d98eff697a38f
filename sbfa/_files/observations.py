"""Rows that hold numbers but are not observations: totals, codes, units."""

import re

import numpy as np

from sbfa._errors import DataError
from sbfa._files.cells import DATE, EMPTY, NUMBER, TEXT
from sbfa._files.grid import Column, Table
from sbfa._files.labels import main_kind
from sbfa._files.wording import listed, numbered, quoted
from sbfa._types import Floats

_SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|sums?|summe|gesamt|means?|averages?|avg|mittelwert|median"
    r"|variance|std\.? ?dev\.?|standard deviations?|transform|tcode|.+:)\W*"
)
# These are also names of people, states and firms.
_MAYBE_SUMMARY = re.compile(r"(?i)(n|m|sd|s\.d|std|min|max|count|all|factors)\W*")
_MOST_AT_AN_END = 10


def only_observations(table: Table, labels: Column | None, notes: list[str]) -> list[bool]:
    """For each row, whether to keep it."""
    size = len(table.row_numbers)
    column = table.columns[0] if labels is None else labels
    if table.is_matrix or TEXT not in column.kinds:
        return [True] * size
    texts = column.texts()
    names = {other.name for other in table.columns}
    worded = {n for n, kind in enumerate(column.kinds) if kind == TEXT and texts[n] not in names}
    certain = {n for n in worded if _SUMMARY.fullmatch(texts[n])}
    likely = {n for n in worded if _MAYBE_SUMMARY.fullmatch(texts[n])}
    if main_kind(column) == DATE:
        dropped = certain | likely | _at_ends(worded, size)
        if strangers := worded - dropped:
            row = min(strangers)
            raise DataError(
                f"{table.place(row, column)} holds {quoted(texts[row])} among dates, so the row "
                "may not be an observation. Correct it, or give "
                f"skip_rows=[{table.row_numbers[row]}]."
            )
    elif main_kind(column) == NUMBER:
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
        notes.append(
            f"Left out {numbered(table.unit, [table.row_numbers[n] for n in rows])} "
            f"({listed(dict.fromkeys(quoted(texts[n]) for n in rows))}), which "
            f"{'are not observations' if len(rows) > 1 else 'is not an observation'}."
        )
    return [n not in dropped for n in range(size)]


def _at_ends(rows: set[int], size: int) -> set[int]:
    found = set()
    for order in (range(size), range(size - 1, -1, -1)):
        for position in order[:_MOST_AT_AN_END]:
            if position not in rows:
                break
            found.add(position)
    return found


def ends_in_totals(values: Floats, labels: Column | None) -> bool:
    """Whether a last row without a label is the sum or the mean of the rows above it."""
    if len(values) < 5 or values.shape[1] < 3 or (labels and labels.kinds[-1] in (NUMBER, DATE)):
        return False
    above, last = values[:-1], values[-1]
    known = np.isfinite(last) & ~np.isinf(above).any(axis=0) & ~np.isnan(above).all(axis=0)
    if known.sum() < 3:
        return False
    above, last = above[:, known], last[known]
    spread = np.nanmax(above, axis=0) - np.nanmin(above, axis=0)
    if np.count_nonzero(spread) < 3 or np.count_nonzero(last) < 3:
        return False
    summaries = [np.nansum(above, axis=0)]
    # An answer can equal the mean by chance, where the answers are whole numbers.
    if np.any(last % 1) or (labels and labels.kinds[-1] == EMPTY):
        summaries.append(np.nanmean(above, axis=0))
    return any(np.all(np.abs(summary - last) <= 1e-4 * spread) for summary in summaries)
