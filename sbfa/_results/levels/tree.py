"""Joining scales two groups at a time."""

from typing import NamedTuple

import numpy as np

from sbfa._support.types import Floats, Integers


class Join(NamedTuple):
    first: list[int]
    second: list[int]


def joins(likeness: Floats, within: Integers) -> list[Join]:
    """By average likeness, from the first join to the last. Groups `within` are finished first."""
    likeness = likeness + (np.ptp(likeness) + 1) * (within[:, None] == within)
    groups, sums, made = [[scale] for scale in range(len(likeness))], likeness.astype(float), []
    while len(groups) > 1:
        sizes = np.array([len(group) for group in groups])
        means = np.where(np.tri(len(groups), dtype=bool), -np.inf, sums / np.outer(sizes, sizes))
        first, second = divmod(int(means.argmax()), len(groups))
        made.append(Join(groups[first], groups.pop(second)))
        groups[first] = sorted([*made[-1].first, *made[-1].second])
        sums[first] += sums[second]
        sums[:, first] += sums[:, second]
        sums = np.delete(np.delete(sums, second, axis=0), second, axis=1)
    return made
