"""The correlations that a level's factors are fitted to."""

from dataclasses import dataclass

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws import Draws, evenly_taken
from sbfa._model.implied import standardised
from sbfa._support.types import Flags, Floats, Integers

_MOST_DRAWS = 200
_LEAST_PAIR_PROBABILITY = 0.05


@dataclass(frozen=True, eq=False)
class Population:
    """The variables' correlations, less what pairs share. It forms no matrix of them."""

    root: Floats
    """Rows whose cross-products are the correlations."""
    pairs: Integers
    """(pair, 2), disjoint."""
    pair_covariances: Floats
    pair_probabilities: Floats

    @staticmethod
    def of(data: PreparedData, draws: Draws, groups: Integers) -> "Population":
        """A pair that is a whole group is that group's factor, and stays in."""
        usable = draws.identified_or_all
        few = standardised(draws.take(evenly_taken(usable, min(len(usable), _MOST_DRAWS))))
        root = data.expected_root / np.linalg.norm(data.expected_root, axis=0)
        pairs, covariances, chances = _mean_pairs(few)
        apart = ~is_whole_group(pairs, groups)
        return Population(root, pairs[apart], covariances[apart], chances[apart])

    def times(self, weights: Floats) -> Floats:
        """The matrix without its diagonal, times (..., variable, factor) weights."""
        products = self.root.T @ (self.root @ weights) - weights
        for own, other in (self.pairs.T, self.pairs.T[::-1]):
            products[..., own, :] -= self.pair_covariances[:, None] * weights[..., other, :]
        return products


def is_whole_group(pairs: Integers, groups: Integers) -> Flags:
    first, second = groups[pairs.T]
    return (first == second) & (first >= 0) & (np.bincount(groups + 1)[first + 1] == 2)


def _mean_pairs(draws: Draws) -> tuple[Integers, Floats, Floats]:
    """Members, mean covariances and probabilities. A variable keeps its likeliest pair."""
    if not draws.pairs:
        return np.zeros((0, 2), dtype=np.int64), np.zeros(0), np.zeros(0)
    members, which = np.unique(draws.pairs.members.astype(np.int64), axis=0, return_inverse=True)
    chances, covariances = (
        np.bincount(which.ravel(), weights, len(members)) / len(draws)
        for weights in (None, draws.pairs.covariances)
    )
    kept, taken = [], set[int]()
    for pair in np.argsort(-chances, kind="stable"):
        if chances[pair] >= _LEAST_PAIR_PROBABILITY and taken.isdisjoint(members[pair].tolist()):
            kept.append(pair)
            taken.update(members[pair].tolist())
    return members[kept], covariances[kept], chances[kept]
