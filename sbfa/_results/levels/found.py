"""What a run says about its levels. It needs no matching of columns, so it is cheap to ask."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sbfa._model.draws import evenly_taken
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import Implied, standardised
from sbfa._results.levels.grouping import groupings
from sbfa._results.levels.partitions import Partitions
from sbfa._results.levels.scales import Scales
from sbfa._support.types import Flags, Floats, Integers

_LEAST_CHANCE = 1e-3
_LEAST_OVERLAP = 2 / 3
"""Two groups are the same factor if they share more than this part of their union."""


class RunnerUp(NamedTuple):
    count: int
    probability: float
    joined: list[list[int]]
    """With a smaller count: the sets of groups that would become one."""
    split: dict[int, list[Integers]]
    """With a larger count: by group that would break up, the variables of each part."""


@dataclass(frozen=True, eq=False)
class Levels:
    by_half: Floats
    """(chain, half, count): the probability of each broad count. NaN for a half without draws."""
    count_probability: Floats
    """From no factor upwards."""
    loaded: Flags
    """The variables that load on a factor, or are in a pair, in at least half of the draws."""
    partitions: Partitions
    """Of the `loaded` variables."""

    @property
    def count(self) -> int:
        return int(self.count_probability.argmax())

    @property
    def agreeing_chains(self) -> int:
        """Those in which `count` is the most probable one."""
        return int((np.nansum(self.by_half, axis=1).argmax(axis=1) == self.count).sum())

    def groups(self, count: int | None = None) -> Integers:
        """By variable, its group from 0 to `count` - 1, or -1 if it loads on nothing.

        The largest group comes first, and none is empty. `count` is at most that of the variables.
        """
        count = self.count if count is None else count
        groups = np.full(len(self.loaded), -1)
        if count:
            groups[self.loaded] = self.partitions.groups(count)
        return groups

    def likely(self) -> list[tuple[float, Integers]]:
        """The probability and the groups of each count that has a chance."""
        counts = np.flatnonzero(self.count_probability >= _LEAST_CHANCE)
        return [(float(self.count_probability[count]), self.groups(count)) for count in counts]

    def group_probability(self, groups: Integers) -> Floats:
        """By group, the probability that a broad factor has much the same variables."""
        chances = np.zeros(groups.max() + 1)
        for chance, others in self.likely():
            shared = _shared(groups, others)
            union = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
            chances += chance * (shared > _LEAST_OVERLAP * union).any(axis=1)
        return np.minimum(chances, 1)

    def runner_up(self, count: int | None = None) -> RunnerUp | None:
        """The most probable count other than `count`, and what it would do to that one's groups."""
        count = self.count if count is None else count
        chances = self.count_probability * (np.arange(len(self.count_probability)) != count)
        other = int(chances.argmax())
        if chances[other] < _LEAST_CHANCE:
            return None
        found = RunnerUp(other, float(chances[other]), [], {})
        if min(count, other) == 0:
            return found
        coarse, fine = self.groups(min(count, other)), self.groups(max(count, other))
        homes = _shared(fine, coarse).argmax(axis=1)
        for home in np.flatnonzero(np.bincount(homes) > 1):
            parts = np.flatnonzero(homes == home).tolist()
            if other < count:
                found.joined.append(parts)
            else:
                found.split[int(home)] = [np.flatnonzero(fine == part) for part in parts]
        return found


def find_levels(sample: Sample) -> Levels:
    """All chains count, since those that differ in their narrow factors may agree on the broad."""
    draws = sample.draws
    usable = draws.identified_or_all
    halves = usable * 2 * sample.n_chains // len(draws)
    by_half = np.full((2 * sample.n_chains, sample.settings.max_factors + 1), np.nan)
    for half in np.unique(halves):
        own = usable[halves == half]
        if draws.correlations is None:
            by_half[half] = np.bincount(draws.n_columns[own], minlength=by_half.shape[1]) / len(own)
            continue
        voters, by_half[half] = standardised(draws.take(evenly_taken(own, 10))), 0
        for voter in range(len(voters)):
            draw = Implied.of(voters, voter)
            scales = Scales.of(draw.loadings, draw.root)
            chances = groupings(scales.correlations, scales.sizes)[1] if len(scales) else np.ones(1)
            by_half[half, len(scales) - np.arange(len(chances))] += chances / len(voters)
    probability = np.bincount(halves, minlength=len(by_half)) @ np.nan_to_num(by_half) / len(usable)
    loaded = np.ones(draws.columns.shape[1], dtype=bool)
    partitions = Partitions(sample.data.expected_root)
    return Levels(by_half.reshape(sample.n_chains, 2, -1), probability, loaded, partitions)


def _shared(groups: Integers, others: Integers) -> Floats:
    """(group, other group): how many variables are in both."""
    shared = np.zeros((groups.max() + 2, others.max() + 2))
    np.add.at(shared, (groups + 1, others + 1), 1)
    return shared[1:, 1:]
