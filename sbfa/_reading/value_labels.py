"""Labelled values that are probably no answers, although the file does not declare them missing."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from sbfa._reading.conventions.cells import says_no_answer
from sbfa._reading.conventions.codes import evidence_of_code, missing_option
from sbfa._reading.table import Column
from sbfa._support.types import Floats
from sbfa._support.wording import listed, named, quoted

_EVIDENCE = 3.0
"""A log likelihood ratio."""
_MOST_ROWS, _MOST_ITEMS = 5000, 200


def labelled_codes(columns: list[Column], values: Floats) -> Iterator[str]:
    """In any language, such a value stands apart from its scale, or is given unlike an answer."""
    # Together, the columns that share their labels leave no gaps by chance.
    alike = defaultdict(list)
    for n, column in enumerate(columns):
        if column.value_labels:
            alike[tuple(column.value_labels.items())].append(n)
    apart = {labels: _apart(dict(labels), values[:, own]) for labels, own in alike.items()}
    codes = {
        n: [code for code in apart[labels] if code in values[:, n]]
        for labels, own in alike.items()
        for n in own
    }
    for position, code in _unlike_answers(columns, values, codes):
        codes[position].append(code)
    if codes := {n: own for n, own in sorted(codes.items()) if own}:
        names = [column.name for column in columns]
        phrases = dict.fromkeys(
            f"{code:g} ({quoted(columns[n].value_labels[code])})"
            for n, own in codes.items()
            for code in sorted(own)
        )
        place = named((names[n] for n in codes), "column")
        yield (
            f"The file labels {listed(phrases, last=' and ')} in {place}, but does not declare "
            "that as missing, so it is used as a number. If it is no "
            f"answer, give {missing_option(codes, names, values)}."
        )


def _apart(labels: dict[float, str], cells: Floats) -> list[float]:
    """Labelled values beyond a gap, or beyond the labelled end of a run of bare numbers."""
    seen, counts = np.unique(cells[~np.isnan(cells)], return_counts=True)
    if not len(seen):
        return []
    points = np.union1d(seen, list(labels))
    bare = np.setdiff1d(points, list(labels))
    if {*labels} == {points[0], points[-1]} and np.ptp(points) in (*range(8), 9, 10, 100):
        low, high = points[0], points[-1]
    else:
        width = np.ptp(bare) if len(bare) > 1 else 0
        steps = np.diff(points)
        widest = max(1.5 * np.median(steps), width / 4) if len(steps) > 2 else 1
        runs = np.append(0, np.cumsum(steps > widest))
        main = points[runs == np.bincount(runs[np.isin(points, seen)], counts).argmax()]
        low, high = main[0], main[-1]
    if len(bare) > 1 and {bare[0] - 1, bare[-1] + 1} <= labels.keys():
        low, high = bare[0] - 1, bare[-1] + 1
    elif low < 0 and high > 2 - low:  # -1 below 0 to 4, but not below -2 to 2
        low = 0
    return [
        code
        for code, label in labels.items()
        if says_no_answer(label) or not (low <= code <= high or any(map(str.isdigit, label)))
    ]


def _unlike_answers(
    columns: list[Column], values: Floats, codes: dict[int, list[float]]
) -> Iterator[tuple[int, float]]:
    """Ends of a scale whose people do not answer related items as the ends' people would."""
    positions = list(codes)[:_MOST_ITEMS]
    items = values[:: len(values) // _MOST_ROWS + 1, positions]
    ends = defaultdict(list)
    for at, position in enumerate(positions):
        items[np.isin(items[:, at], codes[position]), at] = np.nan
        labels, seen = columns[position].value_labels, np.unique(items[:, at])
        if len(seen := seen[~np.isnan(seen)]) > 3:
            for end in labels.keys() & {seen[0], seen[-1]}:
                ends[end, labels[end]].append(at)
    for (end, _), own in ends.items():
        at_end = (items == end) & np.isin(np.arange(len(positions)), own)
        if evidence_of_code(items, at_end, end) > _EVIDENCE:
            yield from ((positions[at], end) for at in own)
