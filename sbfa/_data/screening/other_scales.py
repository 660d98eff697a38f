"""A few columns, such as times or ages, beside a block of ratings."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.finding import Finding
from sbfa._data.screening.identifiers import are_identifiers
from sbfa._data.screening.ratings import FEWEST_ITEMS, MOST_STEPS, correlations
from sbfa._data.screening.sheet import Sheet

_FEWEST_RATINGS = 5
_CLOSE = 0.4


def other_scales(sheet: Sheet) -> Iterator[Finding]:
    ratings = [column for scale in sheet.scales for column in scale.columns]
    if len(ratings) < _FEWEST_RATINGS:
        return
    low, high, block = sheet.scales[0]
    if low == 0 and np.mean(sheet.profile.ordinary_extremes[1, block] == high) < 0.5:
        return  # Small counts end anywhere, and are of a kind with large ones.
    n_steps = np.ptp(sheet.profile.extremes, axis=0) + 1
    rest = np.setdiff1d(np.flatnonzero(~are_identifiers(sheet)), ratings)
    # A rating on a scale of its own has most of its cells within a few steps of zero.
    is_small = np.mean(np.abs(sheet.values[:, rest]) > MOST_STEPS, axis=0) < 0.1
    others = rest[~(sheet.profile.whole[rest] & is_small)]
    # Flags are ratings in all but their few steps, so only a factor of their own shows them.
    is_unlike = sheet.profile.two_valued | (sheet.profile.extremes[0] < low)
    small = np.flatnonzero(sheet.profile.whole & is_unlike & (n_steps <= 3))
    flags = small.tolist() if high - low >= 3 else []
    if len(others) > len(ratings):
        return
    if 3 * len(flags) > len(ratings) or len(sheet.values) < 50:
        flags = []
    suspects, ratings = np.union1d(others, flags).astype(int), np.setdiff1d(ratings, flags).tolist()
    if not len(suspects):
        return
    links = np.abs(correlations(sheet.values[:, [*suspects, *ratings]]))[: len(suspects)]
    own, across = links[:, : len(suspects)], links[:, len(suspects) :].max(axis=1, initial=_CLOSE)
    factor = suspects[(own > across[:, None]).sum(axis=1) >= FEWEST_ITEMS]
    factor = factor if len(factor) >= FEWEST_ITEMS else factor[:0]
    if len(columns := np.union1d(others, factor)):
        which = "They" if len(factor) == len(columns) else f"Of these, {sheet.named(factor)}"
        yield Finding(
            f"Some columns are on another kind of scale than the {len(ratings)} ratings, such as "
            f"those from {low:g} to {high:g}, and may not be items: {sheet.named(columns)}."
            + f" {which} make a factor of their own."
            * bool(len(factor)),
            columns=columns,
            remedy="If they are times, flags or background, drop them or make them covariates.",
        )
