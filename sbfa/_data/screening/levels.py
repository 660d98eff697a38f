"""Series in levels, whose rows are far from independent."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.finding import Finding
from sbfa._data.screening.identifiers import are_identifiers
from sbfa._data.screening.sheet import Sheet

_FEWEST_STEPS = 30
_PERSISTENT = 0.9
_RANDOM_WALK = 8.0
"""T times (1 - autocorrelation) stays below this for most random walks of any length T."""


def series_in_levels(sheet: Sheet) -> Iterator[Finding]:
    """Stationary series can be persistent too, so a few of them must look like random walks."""
    steps = sheet.profile.steps
    shortfall = steps.squares / np.maximum(steps.count, 1) / (2 * sheet.moments.deviation**2)
    levels = (steps.count >= _FEWEST_STEPS) & (shortfall < 1 - _PERSISTENT)
    # What describes the groups that the rows are sorted by changes only between groups.
    levels &= (steps.rises + steps.falls > steps.count / 2) & ~are_identifiers(sheet)
    if levels.sum() < max(len(levels) / 3, 2):
        sorted_by = (steps.rises == 0) | (steps.falls == 0)
        levels &= ~sorted_by & (steps.count * shortfall < _RANDOM_WALK)
    if len(columns := np.flatnonzero(levels)):
        yield Finding(
            "Some columns look like series in levels, with an autocorrelation near 1: "
            f"{sheet.named(columns)}.",
            columns=columns,
            remedy="If so, use differences or returns.",
        )
