"""Single cells that lie far from the rest of their column."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.profile import Profile
from sbfa._data.screening.codes import find_codes
from sbfa._data.screening.ratings import FEWEST_ROWS
from sbfa._data.screening.sheet import Finding, Sheet
from sbfa._support.types import Floats
from sbfa._support.wording import listed, quoted

_MOST_WILD = 3


def typing_errors(sheet: Sheet) -> Iterator[Finding]:
    values = sheet.values
    wild = _wild_cells(values, sheet.profile) if len(values) >= FEWEST_ROWS else []
    # A rating is judged with the others on its scale.
    coded = {*find_codes(sheet), *sheet.rated} if wild else set()
    if cells := listed(
        f"{values[row, column]:.6g} in row {quoted(sheet.index[row])} of "
        f"{quoted(sheet.labels[column])} (the rest lie between {low:.6g} and {high:.6g})"
        for row, column, low, high in wild
        if column not in coded
    ):
        yield f"Some cells lie so far out that they may be typing errors: {cells}. Check them."


def _wild_cells(values: Floats, profile: Profile) -> list[tuple[int, int, float, float]]:
    """Row and column of each, and the range of the rest of its column."""
    found = []
    columns = np.flatnonzero(profile.n_numbers >= FEWEST_ROWS)
    ordered = np.sort(values[:, columns], axis=0)
    across, sizes = np.arange(len(columns)), profile.n_numbers[columns]
    inner = ordered[sizes - 1 - _MOST_WILD, across] - ordered[_MOST_WILD]
    middle = ordered[sizes // 2, across]
    are_skewed = bool((ordered[sizes - 2, across] > 3 * middle).sum() > 0.3 * len(columns))
    for n in np.flatnonzero(profile.spread[columns] > 3 * inner).tolist():
        cells, column = ordered[: sizes[n], n], int(columns[n])
        n_high, n_low = _n_wild_at_top(cells, are_skewed), _n_wild_at_top(-cells[::-1], False)
        low, high = float(cells[n_low]), float(cells[-1 - n_high])
        rows = np.flatnonzero((values[:, column] < low) | (values[:, column] > high))
        found += [(row, column, low, high) for row in rows.tolist()]
    # What moves other columns in the same row is an event, such as a crash.
    rows = np.array([cell[0] for cell in found], dtype=int)
    edges = ordered[_MOST_WILD] - inner / 2, ordered[_MOST_WILD] + 1.5 * inner
    cells = values[np.ix_(rows, columns)]
    n_moved = (((cells < edges[0]) | (cells > edges[1])) & (inner > 0)).sum(axis=1)
    return [cell for cell, moved in zip(found, n_moved, strict=True) if moved <= 2]


def _n_wild_at_top(cells: Floats, are_skewed: bool) -> int:
    """Of sorted cells, those beyond a gap that dwarfs both the rest and the rest's own tail."""
    for n_wild in range(1, _MOST_WILD + 1):
        rest, wild = cells[:-n_wild], cells[-n_wild]
        gap, spread = wild - rest[-1], rest[-1] - rest[min(n_wild - 1, 1)]
        tail = rest[-1] - rest[-min(10, len(rest) // 4 + 1)]
        # Returns and other changes, which have both signs, have heavier tails.
        times = 2 if rest[len(rest) // 4] * rest[-len(rest) // 4] >= 0 else 6
        if rest[len(rest) // 4] < rest[-len(rest) // 4] and gap > max(times * spread, 8 * tail):
            # Incomes and counts have long tails, which look short in logarithms.
            positive = rest[rest > 0] if rest[0] >= 0 else rest[:0]
            is_skewed = len(positive) and (are_skewed or rest[-1] > 5 * np.median(positive))
            if not is_skewed or wild / rest[-1] > max(rest[-1] / np.median(positive), 20):
                return n_wild
    return 0
