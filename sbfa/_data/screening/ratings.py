"""Which columns are ratings, and on what scales."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from sbfa._support.types import Floats, Integers

FEWEST_ROWS = 15
"""To tell what is usual in a column."""
FEWEST_ITEMS = 3
MOST_STEPS = 11
_MOST_CODES = 3
_MOST_COLUMNS = 2000
"""No questionnaire is wider."""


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
            spans[column] = _main_span(*np.unique(cells, return_counts=True))
    shared = Counter(span for span in spans.values() if -5 <= span[0] <= 1 <= span[1] < MOST_STEPS)
    scales = [span for span, count in shared.most_common() if count >= FEWEST_ITEMS]
    # A few items may lack the lowest or the highest answer, or a code that touches the scale.
    scales = scales or [span for span, count in shared.most_common(1) if count > 1]
    members = defaultdict(list)
    for column, (low, high) in spans.items():
        fitting = [span for span in scales if span[0] <= low and high <= span[1]]
        if not fitting and (low, high) in shared:
            fitting = [(low, high) for a, b in scales if low >= a - 1 and high <= b + 1]
        if fitting:
            members[fitting[0]].append(column)
    found = (Scale(*span, columns) for span, columns in members.items())
    return sorted(found, key=lambda scale: -len(scale.columns))


def _main_span(levels: Floats, counts: Integers) -> tuple[float, float]:
    """The ends of the run of consecutive numbers that holds the most cells."""
    runs = np.concatenate([[0], np.cumsum(np.diff(levels) > 1)])
    main = levels[runs == np.bincount(runs, counts).argmax()]
    return float(main[0]), float(main[-1])


def standardised(values: Floats) -> Floats:
    """With zeros in the gaps, and in a column that does not vary."""
    known = ~np.isnan(values)
    counts = np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, values - np.nansum(values, axis=0) / counts, 0.0)
    deviations = np.sqrt((centred**2).sum(axis=0) / counts)
    return centred / np.where(deviations > 0, deviations, 1.0)


def correlations(values: Floats) -> Floats:
    """Rough ones, each from the rows that have both columns."""
    scores, known = standardised(values), 1.0 * ~np.isnan(values)
    return scores.T @ scores / np.maximum(known.T @ known, 1)
