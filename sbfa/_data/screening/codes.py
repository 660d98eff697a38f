"""Numbers that are probably codes for a missing value."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from sbfa._data.profile import MISSING_CODES, Profile
from sbfa._data.screening.finding import Finding
from sbfa._data.screening.ratings import FEWEST_ITEMS, FEWEST_ROWS, MOST_STEPS, Scale
from sbfa._data.screening.sheet import Sheet
from sbfa._reading.conventions.codes import evidence_of_code, missing_option
from sbfa._support.types import Floats, Integers
from sbfa._support.wording import listed

_MOST_ROWS, _MOST_ITEMS = 5000, 200
"""For the test of a scale's ends."""
_LARGEST_SHARE = 0.3
_RARE = 0.1
_MOST_CODES = 3


def missing_codes(sheet: Sheet) -> Iterator[Finding]:
    codes = find_codes(sheet)
    columns = defaultdict(list)
    for column, own in codes.items():
        for code in own:
            columns[code].append(column)
    places = (f"{round(code, 2):.12g} in {sheet.named(at)}" for code, at in columns.items())
    option = missing_option(codes, sheet.labels.tolist(), sheet.values) if codes else ""
    if option not in sheet.said:  # as where the file labels them
        yield Finding(
            "Some values look like codes for a missing value, or like slips, but are used as "
            f"numbers: {listed(places, '; ')}.",
            columns=list(codes),
            remedy="If they are no answers, replace them with NaN, or read the file with "
            f"{option}.",
        )


def find_codes(sheet: Sheet) -> dict[int, list[float]]:
    """By column. Without the rows themselves, only the usual codes are found."""
    found = [*_usual_codes(sheet.profile, sheet.values), *_off_scale(sheet.values, sheet.scales)]
    codes = defaultdict(list)
    for column, code in dict.fromkeys(found):
        codes[column].append(code)
    return dict(sorted(codes.items()))


def _usual_codes(profile: Profile, values: Floats) -> Iterator[tuple[int, float]]:
    """A usual code that lies far outside the rest of its column."""
    low, high = profile.ordinary_extremes
    gaps = np.array([low - profile.extremes[0], profile.extremes[1] - high])
    plausible = (np.abs(profile.extremes) < 100) & (profile.extremes % 1 == 0)
    far = gaps >= np.where(plausible, 1.0, 0.25) * (high - low)
    far[0] |= (profile.extremes[0] < 0) & (low >= 0)
    coded = np.isin(profile.extremes, MISSING_CODES) & far & (gaps >= 3) & (high > low)
    for column, side in np.argwhere(coded.T).tolist():
        yield column, float(profile.extremes[side, column])
        if len(values):  # 98 beside 99
            cells = values[:, column]
            beyond = cells[cells > high[column] + 2] if side else cells[cells < low[column] - 2]
            yield from ((column, code) for code in np.unique(beyond).tolist())
    lowest = profile.extremes[0]
    for column in np.flatnonzero((lowest >= -9) & (lowest <= 0) & (lowest % 1 == 0)).tolist():
        yield from ((column, code) for code in _below_amounts(values[:, column]))


def _below_amounts(cells: Floats) -> list[float]:
    """A -1 or a 0 that stands well apart below ages, heights or test scores."""
    codes, rest = cells[cells <= 0], np.sort(cells[cells > 0])
    if len(rest) < FEWEST_ROWS or len(codes) > _LARGEST_SHARE * len(rest) or (codes % 1).any():
        return []
    spread, has_fractions = rest[-1] - rest[0], (rest % 1).any()
    if spread <= MOST_STEPS and not has_fractions:
        return []  # A rating is judged with the others on its scale.
    tail = rest[2] - rest[0]
    if rest[0] - codes.max() < max(0 if has_fractions else 8, spread / 4, 3 * tail) or (
        codes == 0
    ).sum() > _RARE * len(rest):
        codes = codes[codes < 0]
        if not (len(codes) > 1 and has_fractions):
            return []
    distinct = np.unique(codes).tolist()
    return distinct if len(distinct) <= _MOST_CODES else []


def _off_scale(values: Floats, scales: list[Scale]) -> Iterator[tuple[int, float]]:
    """Values outside the scale that several items share, or at its end but unlike an answer."""
    shared = [scale for scale in scales if len(scale.columns) >= FEWEST_ITEMS]
    for low, high, columns in scales:
        cells = {column: values[~np.isnan(values[:, column]), column] for column in columns}
        tallies = {
            column: np.unique(own, return_counts=True)
            for column, own in cells.items()
            if not any(a <= own.min() and own.max() <= b for a, b, _ in shared)
        }
        yield from _apart(tallies, low, high)
    yield from _unlike_answers(values, {scale[:2]: scale.columns for scale in scales})


def _apart(
    tallies: dict[int, tuple[Floats, Integers]], low: float, high: float
) -> Iterator[tuple[int, float]]:
    """Counts thin out and then leave gaps, whereas answers fill their scale up to its end."""
    strays: list[tuple[int, float]] = []
    certain = set()
    for column, (levels, counts) in tallies.items():
        outside = (levels < min(low - 1, 0)) | (levels > high + 1)
        if outside.sum() > _MOST_CODES or counts[outside].sum() > _LARGEST_SHARE * counts.sum():
            continue
        inside = counts[~outside]
        mean = levels[~outside] @ inside / inside.sum()
        is_filled = (
            mean > low + 0.4 * (high - low) and high > 1 and counts[levels == high].sum() > 1
        )
        for level in levels[outside].tolist():
            strays.append((column, level))
            if abs(level) > 4 * high or is_filled or (level in (-1, -9) and low > 0):
                certain.add(level)
    # The same one or two numbers in several items are no accident either.
    repeats = Counter(level for _, level in strays)
    if len(repeats) <= 2:
        certain |= {
            level
            for level, count in repeats.items()
            if count >= FEWEST_ITEMS and level not in range(7)
        }
    return (stray for stray in strays if stray[1] in certain)


def _unlike_answers(
    values: Floats, members: dict[tuple[float, float], list[int]]
) -> Iterator[tuple[int, float]]:
    """A 0 below 1 to 5 may be the lowest answer. If it is, the same people answer low elsewhere."""
    spans = {column: span for span, columns in members.items() for column in columns}
    columns = sorted(spans)[:_MOST_ITEMS]
    if len(columns) < FEWEST_ITEMS:
        return
    low, high = np.array([spans[column] for column in columns]).T
    items = values[:: len(values) // _MOST_ROWS + 1, columns]
    items = np.where((items >= low) & (items <= high), items, np.nan)
    for first, last in members:
        on_scale = (low == first) & (high == last)
        for end in (first, last) if last - first > 2 else ():
            at_end = (items == end) & on_scale
            share = at_end.sum() / max((~np.isnan(items[:, on_scale])).sum(), 1)
            needed = _evidence_needed(end, first, last) if 0 < share < _RARE else np.inf
            if needed < np.inf and evidence_of_code(items, at_end, end) > needed:
                items = np.where(at_end, np.nan, items)
                yield from ((columns[n], end) for n in np.flatnonzero(at_end.any(axis=0)).tolist())


def _evidence_needed(end: float, first: float, last: float) -> float:
    """A log likelihood ratio: less where the scale would be a more usual one without this end."""
    if end == first:
        if (first, last) in ((0, 5), (0, 7)) or (first == -1 and last > 2):
            return -0.5
        return 5.0 if first == 0 else np.inf
    return 5.0 if (first, last) in ((1, 6), (1, 8), (0, 5)) else np.inf
