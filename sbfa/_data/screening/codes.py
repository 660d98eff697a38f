"""Numbers that are probably codes for a missing value."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.special import pdtrc

from sbfa._data.profile import MISSING_CODES
from sbfa._data.screening.ratings import FEWEST_ITEMS, FEWEST_ROWS, MOST_STEPS, Scale
from sbfa._data.screening.sheet import Finding, Sheet
from sbfa._reading.conventions.codes import evidence_of_code, missing_option
from sbfa._support.types import Floats
from sbfa._support.wording import listed

_MOST_ROWS, _MOST_ITEMS = 5000, 200
"""For the test of a scale's ends."""
_LARGEST_SHARE = 0.3
_RARE, _CHANCE = 0.1, 0.005
_FILLED = 12
"""Cells at the end of a scale, after which chance would not leave a gap."""
_MOST_CODES = 3


def missing_codes(sheet: Sheet) -> Iterator[Finding]:
    if not (codes := find_codes(sheet)):
        return
    columns = defaultdict(list)
    for column, own in codes.items():
        for code in own:
            columns[code].append(column)
    places = (f"{round(code, 2):.12g} in {sheet.named(at)}" for code, at in columns.items())
    option = missing_option(codes, sheet.labels.tolist(), sheet.values)
    if option not in sheet.said:  # as where the file labels them
        yield (
            "Some values look like codes for a missing value, or like slips, but are used as "
            f"numbers: {listed(places, '; ')}. If they are no answers, replace them with NaN, or "
            f"read the file with {option}."
        )


def find_codes(sheet: Sheet) -> dict[int, list[float]]:
    """By column. Without the rows themselves, only the usual codes are found."""
    found = [*_usual_codes(sheet), *_below_amounts(sheet)]
    found += [pair for scale in sheet.scales for pair in _off_scale(sheet.values, scale)]
    found += _unlike_answers(sheet)
    codes = defaultdict(list)
    for column, code in dict.fromkeys(found):
        codes[column].append(code)
    return dict(sorted(codes.items()))


def _usual_codes(sheet: Sheet) -> Iterator[tuple[int, float]]:
    """A usual code that lies far outside the rest of its column."""
    profile, (low, high) = sheet.profile, sheet.profile.ordinary_extremes
    gaps = np.array([low - profile.extremes[0], profile.extremes[1] - high])
    plausible = (np.abs(profile.extremes) < 100) & (profile.extremes % 1 == 0)
    far = gaps >= np.where(plausible, 1.0, 0.25) * (high - low)
    far[0] |= (profile.extremes[0] < 0) & (low >= 0)
    coded = np.isin(profile.extremes, MISSING_CODES) & far & (gaps >= 3) & (high > low)
    for side, ends in enumerate((low, high)):
        for code in np.unique(profile.extremes[side, coded[side]]).tolist():
            # Where other counts end near it, some will end on it.
            own = coded[side] & (profile.extremes[side] == code)
            is_beyond = (ends - np.median(ends[own])) * (1 if side else -1) > 2
            near = is_beyond & (ends > code / 2) & (ends < 2 * code) & profile.whole
            n_cells = max(own.sum(), (sheet.values[:, own] == code).sum())
            coded[side, own] = code < 0 or pdtrc(n_cells - 1, near.sum() / code) < _CHANCE
    for column, side in np.argwhere(coded.T).tolist():
        yield column, float(profile.extremes[side, column])
        cells = sheet.values[:, column]  # 98 beside 99
        beyond = cells[cells > high[column] + 2] if side else cells[cells < low[column] - 2]
        yield from ((column, code) for code in np.unique(beyond).tolist())


def _below_amounts(sheet: Sheet) -> Iterator[tuple[int, float]]:
    """A -1 or a 0 that stands well apart below ages, heights or test scores."""
    lowest, highest = sheet.profile.extremes
    # A rating is judged with the others on its scale.
    amounts = (highest > MOST_STEPS + 1) | ~sheet.profile.whole
    positive = np.where(sheet.values > 0, sheet.values, np.inf).min(axis=0, initial=np.inf)
    zero_is_usual = (amounts & sheet.profile.whole & (positive < 8)).sum() > amounts.sum() / 10
    may_be_code = (lowest >= -9) & (lowest % 1 == 0) & (lowest <= (-1 if zero_is_usual else 0))
    for column in np.flatnonzero(amounts & may_be_code).tolist():
        cells = sheet.values[:, column]
        codes, rest = cells[cells <= 0], np.sort(cells[cells > 0])
        if len(rest) < FEWEST_ROWS or len(codes) > _LARGEST_SHARE * len(rest) or (codes % 1).any():
            continue
        has_fractions = (rest % 1).any()
        # The fewer the cells, the wider the gaps that chance leaves.
        usual_gap = max(np.ptp(rest) * max(0.25, 4 / np.sqrt(len(rest))), 3 * (rest[2] - rest[0]))
        is_apart = rest[0] - codes.max() >= max(0 if has_fractions else 8, usual_gap)
        if not is_apart or (codes == 0).sum() > _RARE * len(rest):
            codes = codes[codes < 0] if has_fractions and (codes < 0).sum() > 1 else codes[:0]
        if len(distinct := np.unique(codes).tolist()) <= _MOST_CODES:
            yield from ((column, code) for code in distinct)


def _off_scale(values: Floats, scale: Scale) -> Iterator[tuple[int, float]]:
    """Counts thin out and then leave gaps, whereas answers fill their scale up to its end."""
    low, high, columns = scale
    cells = values[:, columns]
    outside = (cells < min(low - 1, 0)) | (cells > high + 1)
    outside &= outside.mean(axis=0) <= _LARGEST_SHARE
    levels, counts = np.unique(cells[outside], return_counts=True)
    is_filled = (cells == high).sum() >= max(_FILLED, 0.2 * (cells == high - 1).sum())
    is_centred = np.nanmean(scale.answers(values)) > low + 0.35 * (high - low)
    for level, count in zip(levels.tolist(), counts.tolist(), strict=True):
        is_repeated = count >= 2 * FEWEST_ITEMS and len(levels) <= 2 and level not in range(7)
        is_far = abs(level) > 4 * high or (level < 0 <= low and counts[levels < 0].size <= 3)
        is_clear = is_filled and high > 1 and (is_centred or level > 2 * high)
        if is_far or is_repeated or (is_clear and len(levels) <= 2 * _MOST_CODES):
            at = np.flatnonzero((outside & (cells == level)).any(axis=0))
            yield from ((columns[n], level) for n in at.tolist())


def _unlike_answers(sheet: Sheet) -> Iterator[tuple[int, float]]:
    """A 0 below 1 to 5 may be the lowest answer. If it is, the same people answer low elsewhere."""
    values, scales, columns = sheet.values, sheet.scales, sheet.rated[:_MOST_ITEMS]
    if len(columns) < FEWEST_ITEMS:
        return
    sample = values[:: len(values) // _MOST_ROWS + 1]
    items = np.hstack([scale.answers(sample) for scale in scales])[:, :_MOST_ITEMS]
    for low, high, own in scales:
        on_scale = np.isin(columns, own)
        for end in (low, high) if high - low > 2 else ():
            at_end = (items == end) & on_scale
            share = at_end.sum() / max((~np.isnan(items[:, on_scale])).sum(), 1)
            needed = _evidence_needed(end, low, high) if 0 < share < _RARE else np.inf
            if needed < np.inf and evidence_of_code(items, at_end, end) > needed:
                items = np.where(at_end, np.nan, items)
                yield from ((columns[n], end) for n in np.flatnonzero(at_end.any(axis=0)).tolist())


def _evidence_needed(end: float, low: float, high: float) -> float:
    """A log likelihood ratio: less where the scale would be a more usual one without this end."""
    if end == low:
        if (low, high) in ((0, 5), (0, 7)) or (low == -1 and high > 2):
            return 2.0
        return 5.0 if low == 0 else np.inf
    return 5.0 if (low, high) in ((1, 6), (1, 8), (0, 5)) else np.inf
