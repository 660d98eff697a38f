"""Series in levels, whose rows are far from independent."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.sheet import Finding, Sheet

_FEWEST_STEPS = 30
_PERSISTENT = 0.9
_RANDOM_WALK = 8.0
"""T times (1 - autocorrelation) stays below this for most random walks of any length T."""


def series_in_levels(sheet: Sheet) -> Iterator[Finding]:
    """Stationary series can be persistent too, so a few of them must look like random walks."""
    steps = sheet.profile.steps
    shortfall = steps.squares / np.maximum(steps.count, 1) / (2 * sheet.moments.deviation**2)
    levels = (steps.count >= _FEWEST_STEPS) & (shortfall < 1 - _PERSISTENT)
    levels &= (steps.changing > 0.5) & ~sheet.are_ids
    if levels.sum() < max(len(levels) / 3, 2):
        sorted_by = (steps.rises == 0) | (steps.falls == 0)
        levels &= ~sorted_by & (steps.count * shortfall < _RANDOM_WALK)
    if levels.any():
        yield (
            "Some columns look like series in levels, with an autocorrelation near 1: "
            f"{sheet.named(levels)}. If so, use differences or returns."
        )
