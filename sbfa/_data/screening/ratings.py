"""Which columns are ratings, and on what scales."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sbfa._data.rows import standardised
from sbfa._support.types import Floats, Integers

FEWEST_ROWS = 15
"""To tell what is usual in a column."""
FEWEST_ITEMS = 3
MOST_STEPS = 11
_MOST_CODES = 3
_WELL_USED = 8
_MOST_COLUMNS = 2000
"""No questionnaire is wider."""

Span = tuple[float, float]


class Scale(NamedTuple):
    low: float
    high: float
    columns: list[int]

    def answers(self, values: Floats) -> Floats:
        """Its columns, without the values outside it."""
        cells = values[:, self.columns]
        return np.where((cells >= self.low) & (cells <= self.high), cells, np.nan)


def find_scales(values: Floats, whole: Integers) -> list[Scale]:
    """The ranges that several columns share, apart from stray values. The largest comes first."""
    if len(values) < FEWEST_ROWS or values.shape[1] > _MOST_COLUMNS:
        return []
    spans = {}
    for column in whole.tolist():
        cells = values[~np.isnan(values[:, column]), column]
        if 0 < len(np.unique(cells[:200])) <= MOST_STEPS + _MOST_CODES + 1:
            low, high = _main_span(cells)
            if low >= -MOST_STEPS // 2 and high <= MOST_STEPS:
                spans[column] = low, high
    members = defaultdict(list)
    ranges = _ranges(values, spans) if spans else []
    for column, (low, high) in spans.items():
        # A slip may touch the scale.
        fitting = [
            (a, b) for over in (0, 1) for a, b in ranges if a - over <= low <= high <= b + over
        ]
        if fitting:
            members[fitting[0]].append(column)
    found = (Scale(*span, columns) for span, columns in members.items() if len(columns) > 1)
    return sorted(found, key=lambda scale: -len(scale.columns))


def _ranges(values: Floats, spans: dict[int, Span]) -> list[Span]:
    """Narrowest first. Answers thin out by chance, so a narrower range needs a well used end."""
    cells = values[:, list(spans)]
    low, high = _main_span(cells)
    shared = [step for step in np.arange(low, high + 1) if (cells == step).any(axis=0).sum() > 1]
    are_counts = not shared or shared[-1] > MOST_STEPS
    ranges = [] if are_counts else [(float(shared[0]), float(shared[-1]))]
    for span in sorted(set(spans.values()), key=lambda span: (span[0] - span[1], span)):
        own = values[:, [column for column in spans if spans[column] == span]]
        wider = next((r for r in ranges if r[0] <= span[0] <= span[1] <= r[1]), (span[0], np.inf))
        uses = [
            (own == end).sum(axis=0) for end, other in zip(span, wider, strict=True) if end != other
        ]
        if own.shape[1] >= FEWEST_ITEMS and any(np.median(use) >= _WELL_USED for use in uses):
            ranges.insert(0, span)
    return [(low, high) for low, high in ranges if low <= 1 <= high]


def _main_span(cells: Floats) -> Span:
    """The ends of the run of consecutive numbers that holds the most cells."""
    levels, counts = tally(cells)
    runs = np.concatenate([[0], np.cumsum(np.diff(levels) > 1)])
    main = levels[runs == np.bincount(runs, counts).argmax()]
    return float(main[0]), float(main[-1])


def tally(cells: Floats) -> tuple[Floats, Integers]:
    """The distinct whole numbers among the cells, and how often each stands there."""
    cells = cells[~np.isnan(cells)]
    if not len(cells) or np.ptp(cells) > len(cells):
        return np.unique(cells, return_counts=True)
    counts = np.bincount((cells - (low := cells.min())).astype(np.intp))
    return np.flatnonzero(counts) + low, counts[counts > 0]


def correlations(values: Floats) -> Floats:
    """Rough ones, each from the rows that have both columns."""
    scores, known = standardised(values), 1.0 * ~np.isnan(values)
    return scores.T @ scores / np.maximum(known.T @ known, 1)
