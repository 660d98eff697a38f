"""Values that are probably no measurements: codes for a missing value, and slips of the finger."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sbfa._data.profile import MISSING_CODES, Profile
from sbfa._reading.conventions.codes import missing_option
from sbfa._support.types import Flags, Floats, Integers
from sbfa._support.wording import listed, named, quoted

Codes = dict[int, list[float]]
"""By the column's position."""

_MOST_STEPS = 11
_FEWEST_ITEMS = 3
_FEWEST_ROWS = 15
_MOST_ROWS, _MOST_ITEMS = 5000, 200
"""For the test of a scale's ends."""
_LARGEST_SHARE = 0.3
_RARE = 0.1
_MILD = 1.2
_MOST_WILD = _MOST_CODES = 3


def stray_values(
    profile: Profile, labels: pd.Index, variables: Flags, table: pd.DataFrame | None
) -> Iterator[str]:
    """Without the rows in `table`, only the usual codes are found."""
    values = None if table is None else table.to_numpy()
    codes: Codes = defaultdict(list)
    found = [_usual_codes(profile, variables, values)]
    if values is not None and len(values) >= _FEWEST_ROWS:
        found.append(_off_scale(values, np.flatnonzero(variables & profile.whole).tolist()))
    for column, code in (pair for pairs in found for pair in pairs):
        if code not in codes[column]:
            codes[column].append(code)
    if codes:
        yield _codes_note(dict(sorted(codes.items())), labels, values)
    if table is not None and values is not None and len(values) >= _FEWEST_ROWS:
        variables = variables & ~np.isin(np.arange(len(labels)), list(codes))
        if wild := _wild_cells(values, profile, variables):
            cells = listed(
                f"{values[row, column]:.6g} in row {quoted(table.index[row])} of "
                f"{quoted(labels[column])} (the rest lie between {low:.6g} and {high:.6g})"
                for row, column, low, high in wild
            )
            yield f"Some cells lie so far out that they may be typing errors: {cells}."


def _codes_note(codes: Codes, labels: pd.Index, values: Floats | None) -> str:
    columns = defaultdict(list)
    for column, own in codes.items():
        for code in own:
            columns[code].append(column)
    places = listed(
        (f"{round(code, 2):.12g} in {named(labels[at])}" for code, at in columns.items()), "; "
    )
    return (
        f"Some values look like codes for a missing value, or like slips, but are used as "
        f"numbers: {places}. If they are no answers, replace them with NaN, or read the file "
        f"with {missing_option(codes, labels.tolist(), values)}."
    )


def _usual_codes(
    profile: Profile, variables: Flags, values: Floats | None
) -> Iterator[tuple[int, float]]:
    """A usual code that lies far outside the rest of its column."""
    low, high = profile.ordinary_extremes
    gaps = np.array([low - profile.extremes[0], profile.extremes[1] - high])
    plausible = (np.abs(profile.extremes) < 100) & (profile.extremes % 1 == 0)
    far = gaps >= np.where(plausible, 1.0, 0.25) * (high - low)
    far[0] |= (profile.extremes[0] < 0) & (low >= 0)
    coded = variables & np.isin(profile.extremes, MISSING_CODES) & far & (gaps >= 3) & (high > low)
    for column, side in np.argwhere(coded.T).tolist():
        yield column, float(profile.extremes[side, column])
        if values is not None:  # 98 beside 99
            cells = values[:, column]
            beyond = cells[cells > high[column] + 2] if side else cells[cells < low[column] - 2]
            yield from ((column, code) for code in np.unique(beyond).tolist())
    if values is None:
        return
    lowest = profile.extremes[0]
    for column in np.flatnonzero(
        variables & (lowest >= -9) & (lowest <= 0) & (lowest % 1 == 0)
    ).tolist():
        yield from ((column, code) for code in _below_amounts(values[:, column]))


def _below_amounts(cells: Floats) -> list[float]:
    """A -1 or a 0 that stands well apart below ages, heights or test scores."""
    codes, rest = cells[cells <= 0], np.sort(cells[cells > 0])
    if len(rest) < _FEWEST_ROWS or len(codes) > _LARGEST_SHARE * len(rest) or (codes % 1).any():
        return []
    spread, has_fractions = rest[-1] - rest[0], (rest % 1).any()
    if spread <= _MOST_STEPS and not has_fractions:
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


def _off_scale(values: Floats, whole: list[int]) -> Iterator[tuple[int, float]]:
    """Values outside the scale that several items share, or at its end but unlike an answer."""
    tallies: dict[int, tuple[Floats, Integers]] = {}
    for column in whole:
        cells = values[:, column]
        if len(np.unique(cells[:200])) <= _MOST_STEPS + _MOST_CODES + 1:
            tallies[column] = np.unique(cells[~np.isnan(cells)], return_counts=True)
    spans = {column: _main_span(*tally) for column, tally in tallies.items()}
    shared = Counter(span for span in spans.values() if -3 <= span[0] <= 1 <= span[1] < _MOST_STEPS)
    scales = [span for span, count in shared.most_common() if count >= _FEWEST_ITEMS]
    # A few items may lack the lowest or the highest answer, or a code that touches the scale.
    scales = scales or [span for span, count in shared.most_common(1) if count > 1]
    members = defaultdict(list)
    for column, (low, high) in spans.items():
        fitting = [span for span in scales if span[0] <= low and high <= span[1]]
        if not fitting and (low, high) in shared:
            fitting = [(low, high) for a, b in scales if low >= a - 1 and high <= b + 1]
        if fitting:
            members[fitting[0]].append(column)
    for (low, high), columns in members.items():
        own = {
            column: tallies[column]
            for column in columns
            if not any(
                a <= tallies[column][0][0] and tallies[column][0][-1] <= b for a, b in scales
            )
        }
        yield from _apart(own, low, high)
    yield from _unlike_answers(values, members)


def _main_span(levels: Floats, counts: Integers) -> tuple[float, float]:
    """The ends of the run of consecutive numbers that holds the most cells."""
    runs = np.concatenate([[0], np.cumsum(np.diff(levels) > 1)])
    main = levels[runs == np.bincount(runs, counts).argmax()]
    return float(main[0]), float(main[-1])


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
            if count >= _FEWEST_ITEMS and level not in range(7)
        }
    return (stray for stray in strays if stray[1] in certain)


def _unlike_answers(
    values: Floats, members: dict[tuple[float, float], list[int]]
) -> Iterator[tuple[int, float]]:
    """A 0 below 1 to 5 may be the lowest answer. If it is, the same people answer low elsewhere."""
    spans = {column: span for span, columns in members.items() for column in columns}
    columns = sorted(spans)[:_MOST_ITEMS]
    if len(columns) < _FEWEST_ITEMS:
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
            if needed < np.inf and _evidence_of_code(items, at_end, end) > needed:
                items = np.where(at_end, np.nan, items)
                yield from ((columns[n], end) for n in np.flatnonzero(at_end.any(axis=0)).tolist())


def _evidence_needed(end: float, first: float, last: float) -> float:
    """A log likelihood ratio: less where the scale would be a more usual one without this end."""
    if end == first:
        if (first, last) in ((0, 5), (0, 7)) or (first == -1 and last > 2):
            return -0.5
        return 5.0 if first == 0 else np.inf
    return 5.0 if (first, last) in ((1, 6), (1, 8), (0, 5)) else np.inf


def _evidence_of_code(items: Floats, at_end: Flags, end: float) -> float:
    """The log likelihood ratio of "these cells are random people's" to "they are answers"."""
    rest = np.where(at_end, np.nan, items)
    known = ~np.isnan(rest)
    counts = np.maximum(known.sum(axis=0), 1)
    means = np.nansum(rest, axis=0) / counts
    centred = np.where(known, rest - means, 0.0)
    deviations = np.sqrt((centred**2).sum(axis=0) / counts).clip(1e-9)
    scores = centred / deviations
    correlations = scores.T @ scores / len(items)
    # Weights without what chance alone would give.
    weights = np.where(np.abs(correlations) > 2 / np.sqrt(len(items)), correlations, 0.0)
    np.fill_diagonal(weights, 0.0)
    told = at_end.any(axis=1)
    # By row, the direction in which the other answers would lie if the cells were answers.
    expected = (at_end * np.sign(end - means)) @ weights * known
    expected, scores = expected[told], scores[told]
    spreads = np.sqrt(np.einsum("ij,ij->i", expected @ correlations, expected).clip(1e-12))
    found = np.einsum("ij,ij->i", expected, scores) / spreads
    # How far, for someone only _MILD standard deviations out, so that real answers pass easily.
    shifts = np.minimum(_MILD * (expected**2).sum(axis=1) / spreads / at_end[told].sum(axis=1), 1.0)
    return float((shifts * (shifts / 2 - found)).sum())


def _wild_cells(
    values: Floats, profile: Profile, variables: Flags
) -> list[tuple[int, int, float, float]]:
    """Row and column of each, and the range of the rest of its column."""
    found = []
    columns = np.flatnonzero(variables & (profile.n_numbers >= _FEWEST_ROWS))
    ordered = np.sort(values[:, columns], axis=0)
    across, sizes = np.arange(len(columns)), profile.n_numbers[columns]
    inner = ordered[sizes - 1 - _MOST_WILD, across] - ordered[_MOST_WILD]
    for n in np.flatnonzero(np.diff(profile.extremes[:, columns], axis=0)[0] > 3 * inner).tolist():
        cells, column = ordered[: sizes[n], n], int(columns[n])
        n_high, n_low = _n_wild_at_top(cells), _n_wild_at_top(-cells[::-1])
        low, high = float(cells[n_low]), float(cells[-1 - n_high])
        rows = np.flatnonzero((values[:, column] < low) | (values[:, column] > high))
        found += [(row, column, low, high) for row in rows.tolist()]
    # What moves other columns in the same row is an event, such as a crash.
    rows = np.array([cell[0] for cell in found], dtype=int)
    edges = ordered[_MOST_WILD] - inner / 2, ordered[_MOST_WILD] + 1.5 * inner
    cells = values[np.ix_(rows, columns)]
    n_moved = (((cells < edges[0]) | (cells > edges[1])) & (inner > 0)).sum(axis=1)
    return [cell for cell, moved in zip(found, n_moved, strict=True) if moved <= 2]


def _n_wild_at_top(cells: Floats) -> int:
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
            is_skewed = len(positive) and rest[-1] > 5 * np.median(positive)
            if not is_skewed or wild / rest[-1] > max(rest[-1] / np.median(positive), 20):
                return n_wild
    return 0
