"""What a run says about its levels. It needs no matching of columns, so it is cheap to ask."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws import evenly_taken
from sbfa._model.draws.sample import Sample
from sbfa._model.settings import factor_bound
from sbfa._results.convergence.agreement import too_few_identified
from sbfa._results.groups import halves
from sbfa._results.levels.correlations import Correlations
from sbfa._results.levels.rule import Rule
from sbfa._results.levels.votes import votes
from sbfa._sampling.model_error import full_count
from sbfa._support.types import Flags, Floats, Integers

_LEAST_CHANCE = 1e-3
_LEAST_OVERLAP = 2 / 3
"""Two groups are the same factor if they share more than this part of their union."""
_DRAWS_FOR_LOADED = 200
_RULES: WeakKeyDictionary[PreparedData, Rule] = WeakKeyDictionary()
"""A run asks at every check, and its data stay the same."""


class RunnerUp(NamedTuple):
    n_factors: int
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
    sample: Sample

    @property
    def count(self) -> int:
        return int(self.count_probability.argmax())

    @property
    def count_by_chain(self) -> Integers:
        return np.nansum(self.by_half, axis=1).argmax(axis=1)

    @cached_property
    def loaded(self) -> Flags:
        """The variables that correlate beyond chance, or have a loading in half of the draws."""
        draws = self.sample.draws
        draws = draws.take(evenly_taken(draws.identified_or_all, _DRAWS_FOR_LOADED))
        loads = np.zeros(draws.variances.shape, dtype=bool)
        loads[np.repeat(draws.column_owner, draws.column_sizes), draws.columns.indices] = True
        return _rule_for(self.sample.data).observed.is_related | (loads.mean(axis=0) >= 0.5)

    def groups(self, count: int | None = None) -> Integers:
        """By variable, its group from 0 to `count` - 1, or -1 if it loads on nothing.

        The largest group comes first, and none is empty. `count` is at most that of the variables.
        """
        count = self.count if count is None else count
        if count == 0:
            return np.full(self.sample.data.n_variables, -1)
        groups = _rule_for(self.sample.data).partition(count).of_all_variables()
        is_kept = self.loaded | ~np.isin(groups, groups[self.loaded])
        return np.where(is_kept, groups, -1)

    def likely(self) -> list[tuple[float, Integers]]:
        """The probability and the groups of each count that has a chance."""
        counts = np.flatnonzero(self.count_probability >= _LEAST_CHANCE).tolist()
        return [(float(self.count_probability[count]), self.groups(count)) for count in counts]

    def group_probability(self, groups: Integers) -> Floats:
        """By group, the probability that a broad factor has much the same variables."""
        chances = np.zeros(groups.max() + 1)
        for chance, others in self.likely():
            shared = shared_variables(groups, others)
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
        homes = shared_variables(fine, coarse).argmax(axis=1)
        for home in np.flatnonzero(np.bincount(homes) > 1):
            parts = np.flatnonzero(homes == home).tolist()
            if other < count:
                found.joined.append(parts)
            else:
                found.split[int(home)] = [np.flatnonzero(fine == part) for part in parts]
        return found


def find_levels(sample: Sample) -> Levels:
    """All chains count, since those that differ in their narrow factors may agree on the broad."""
    settings, usable = sample.settings, sample.draws.identified_or_all
    if settings.follows_rule:
        if too_few_identified(sample):
            # The rule only counts a draw's factors and pairs, so no chain need go unheard.
            usable = np.arange(len(sample.draws))
        # Unless the user set a limit, pairs may take the count past what the sampler can identify.
        is_limited = settings.max_factors < factor_bound(sample.data.n_variables, "any-order", 0)
        most = settings.max_factors if is_limited else sample.data.n_variables
        chances = votes(sample.draws, _rule_for(sample.data), most)[usable]
    else:
        chances = np.eye(settings.max_factors + 1)[sample.draws.n_columns[usable]]
    own = halves(sample)[usable]
    by_half = np.full((2 * sample.n_chains, chances.shape[1]), np.nan)
    for half in np.unique(own):
        by_half[half] = chances[own == half].mean(axis=0)
    return Levels(by_half.reshape(sample.n_chains, 2, -1), chances.mean(axis=0), sample)


def _rule_for(data: PreparedData) -> Rule:
    if data not in _RULES:
        _RULES[data] = Rule(Correlations.of(data.expected_root, full_count(data)))
    return _RULES[data]


def shared_variables(groups: Integers, others: Integers) -> Floats:
    """(group, other group): how many variables are in both."""
    shared = np.zeros((groups.max() + 2, others.max() + 2))
    np.add.at(shared, (groups + 1, others + 1), 1)
    return shared[1:, 1:]
