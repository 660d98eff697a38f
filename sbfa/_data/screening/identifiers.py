"""Ids, counters and dates among the variables."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.finding import Finding
from sbfa._data.screening.sheet import Sheet
from sbfa._reading.conventions.names import names_ids, names_people
from sbfa._support.types import Flags

_FEWEST_ROWS = 10
_MOST_NAMES = 2000


def identifiers(sheet: Sheet) -> Iterator[Finding]:
    if len(columns := np.flatnonzero(are_identifiers(sheet))):
        yield Finding(
            f"Some columns look like an id or a date, not a variable: {sheet.named(columns)}.",
            columns=columns,
            remedy="If so, drop them or make them the index.",
        )


def are_identifiers(sheet: Sheet) -> Flags:
    profile, steps = sheet.profile, sheet.profile.steps
    ordered = np.maximum(steps.rises, steps.falls) == steps.count
    ids = profile.whole & ordered & (steps.count >= _FEWEST_ROWS - 1)
    # An item can be called "ID" too, but it has few values.
    spread_out = np.flatnonzero(profile.whole & (np.ptp(profile.extremes, axis=0) >= _FEWEST_ROWS))
    spread_out = spread_out[spread_out < _MOST_NAMES]
    for column, name in zip(spread_out, map(str, sheet.labels[spread_out].tolist()), strict=True):
        ids[column] |= names_ids(name) or names_people(name) or name.lower() == "index"
    return ids
