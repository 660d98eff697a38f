"""How the draws group the factors of a solution, whatever their own number of factors."""

from dataclasses import dataclass

import numpy as np

from sbfa._model.draws import Draws
from sbfa._model.implied import Implied
from sbfa._results.levels.grouping import groupings
from sbfa._results.levels.scales import Scales
from sbfa._support.types import Floats, Integers

_LEAST_CHANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Votes:
    """A vote is one way to group one draw's factors."""

    groups: Integers
    """(vote, scale of the solution): the group that holds most of that scale's variables."""
    counts: Integers
    """The number of groups in each vote."""
    weights: Floats
    """They add up to one."""
    voters: Integers
    """The draw that cast each."""

    @staticmethod
    def of(draws: Draws, scales: Scales) -> "Votes":
        """`draws` are standardised."""
        votes = [_votes_of(Implied.of(draws, draw), scales) for draw in range(len(draws))]
        groups, counts, weights = (np.concatenate(part) for part in zip(*votes, strict=True))
        voters = np.repeat(np.arange(len(draws)), [len(own) for _, own, _ in votes])
        return Votes(groups, counts, weights / weights.sum(), voters)

    def pairs_together(self) -> Floats:
        """(scale, scale): the chance that the two are in one group."""
        return np.array([self.weights @ (self.groups == own[:, None]) for own in self.groups.T])

    def together(self, members: list[int]) -> float:
        """The chance that one group holds all these scales."""
        groups = self.groups[:, members]
        return min(float(self.weights @ (groups == groups[:, :1]).all(axis=1)), 1.0)

    def exactly(self, members: list[int]) -> float:
        """The chance that one group holds these scales and no others."""
        wanted = np.isin(np.arange(self.groups.shape[1]), members)
        found = self.groups == self.groups[:, members[:1]]
        return min(float(self.weights @ (found == wanted).all(axis=1)), 1.0)


def _votes_of(draw: Implied, scales: Scales) -> tuple[Integers, Integers, Floats]:
    own = Scales.of(draw.loadings, draw.root)
    if len(own) == 0:
        return np.arange(len(scales))[None], np.zeros(1, dtype=np.int64), np.ones(1)
    ways, chances = groupings(own.correlations, own.sizes)
    likely = np.flatnonzero(chances >= _LEAST_CHANCE)
    shared = (scales.weights**2).T @ own.weights**2
    held = shared @ (ways[likely, :, None] == np.arange(len(own)))
    # A scale that this draw lacks belongs with no other.
    groups = np.where(shared.any(axis=1), held.argmax(axis=2), -1 - np.arange(len(scales)))
    return groups, len(own) - likely, chances[likely]
