"""A few columns, such as times or ages, beside a block of ratings."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.ratings import FEWEST_ITEMS, MOST_STEPS, correlations
from sbfa._data.screening.sheet import Finding, Sheet

_FEWEST_RATINGS = 5
_CLOSE = 0.4


def other_scales(sheet: Sheet) -> Iterator[Finding]:
    if len(ratings := sheet.rated) < _FEWEST_RATINGS:
        return
    low, high, block = sheet.scales[0]
    if low == 0 and np.mean(sheet.profile.ordinary_extremes[1, block] == high) < 0.5:
        return  # Small counts end anywhere, and are of a kind with large ones.
    rest = np.setdiff1d(np.flatnonzero(~sheet.are_ids), ratings)
    # A rating on a scale of its own has most of its cells within a few steps of zero.
    is_small = np.mean(np.abs(sheet.values[:, rest]) > MOST_STEPS, axis=0) < 0.1
    others = rest[~(sheet.profile.whole[rest] & is_small)]
    # Flags are ratings in all but their few steps, so only a factor of their own shows them.
    is_unlike = sheet.profile.two_valued | (sheet.profile.extremes[0] < low)
    small = np.flatnonzero(sheet.profile.whole & is_unlike & (sheet.profile.spread <= 2))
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
        of_their_own = f" {which} make a factor of their own." if len(factor) else ""
        yield (
            f"Some columns are on another kind of scale than the {len(ratings)} ratings, such as "
            f"those from {low:g} to {high:g}, and may not be items: {sheet.named(columns)}."
            f"{of_their_own} If they are times, flags or background, drop them or make them "
            "covariates."
        )
