"""The broad level and the tree, as users see them."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sbfa._model.draws import evenly_taken
from sbfa._model.implied import Implied, standardised
from sbfa._results.levels.scales import Scales
from sbfa._results.levels.tree import cut, joins
from sbfa._results.levels.votes import Votes
from sbfa._results.solution import Solution
from sbfa._support.types import Floats, Integers

_VOTING_DRAWS = (40, 400)
_MOST_CELLS = 10**7
_TIE_BREAK = 1e-3


@dataclass(frozen=True, eq=False)
class Levels:
    """What the draws say about the factors of one solution. It holds no labels."""

    scales: Scales
    votes: Votes
    groups: Integers
    """By scale, its broad factor."""
    count_probability: Floats
    agreeing_chains: int = 0
    """Those in which the broad count is the most probable one, where the draws voted."""

    def members(self, group: int) -> list[int]:
        return np.flatnonzero(self.groups == group).tolist()


def find_levels(solution: Solution, narrow_probability: Floats) -> Levels:
    """All chains vote, since those that differ in their narrow factors may agree on the broad."""
    sample, mean = solution._sample, solution._means.implied
    root = Implied(mean, np.ones(len(mean)), solution.factor_correlations.to_numpy()).root
    present = mean * solution.median_model.to_numpy()
    if sample.draws.correlations is None or not present.any():
        return _unjoined(present, root, narrow_probability)
    scales, identified = Scales.of(present, root), np.flatnonzero(sample.draws.identified)
    n_voters = min(len(identified), np.clip(_MOST_CELLS // mean.size, *_VOTING_DRAWS))
    positions = evenly_taken(identified, n_voters)
    votes = Votes.of(standardised(sample.draws.take(positions)), scales)
    chains = positions[votes.voters] * sample.n_chains // len(sample.draws)
    by_chain = np.zeros((sample.n_chains, max(votes.counts.max(), len(scales)) + 1))
    np.add.at(by_chain, (chains, votes.counts), votes.weights)
    probability = by_chain.sum(axis=0)
    count = 1 + int(probability[1 : len(scales) + 1].argmax())
    tree = joins(votes.pairs_together() + _TIE_BREAK * np.abs(scales.correlations))
    agreeing = int((by_chain.argmax(axis=1) == count).sum())
    return Levels(scales, votes, cut(tree, count), probability, agreeing)


def _unjoined(loadings: Floats, root: Floats, probability: Floats) -> Levels:
    """Uncorrelated factors share nothing, so each is a broad factor."""
    each = np.arange(loadings.shape[1])
    votes = Votes(each[None], np.array([len(each)]), np.ones(1), np.zeros(1, dtype=np.int64))
    return Levels(Scales(each, loadings, root, uncorrelated=True), votes, each, probability)


class Level:
    """The broad factors: groups of narrow ones that belong together. See `Posterior.broad`.

    They are named B1, B2 and so on. Where each factor stands alone, they keep their own names.
    """

    def __init__(self, levels: Levels, solution: Solution) -> None:
        self._levels, self._solution, self._scales = levels, solution, levels.scales
        self._narrow = solution._factors[levels.scales.factors]
        self._is_narrow = self.n_factors == solution.n_factors
        names = [f"B{number + 1}" for number in range(self.n_factors)]
        self._factors = self._narrow if self._is_narrow else pd.Index(names, name="factor")

    def __repr__(self) -> str:
        groups = "; ".join(", ".join(map(str, group)) for group in self.members.values())
        return f"<sbfa.Level: n_factors={self.n_factors} ({groups or 'none'})>"

    @property
    def n_factors(self) -> int:
        """The most probable number of broad factors."""
        return int(self._levels.groups.max(initial=-1)) + 1

    @property
    def n_factors_probability(self) -> pd.Series:
        """The probability of each number of broad factors, over draws with any narrow number."""
        chances = self._levels.count_probability
        index = pd.RangeIndex(len(chances), name="n_factors")
        return pd.Series(chances, index, name="probability", copy=True)

    @property
    def members(self) -> dict[Hashable, tuple[Hashable, ...]]:
        """The narrow factors in each broad one."""
        return {
            name: self._named(self._levels.members(group))
            for group, name in enumerate(self._factors)
        }

    @property
    def minor(self) -> tuple[Hashable, ...]:
        """Narrow factors that are hardly any variable's main one. They are in no broad factor."""
        return tuple(name for name in self._solution._factors if name not in self._narrow)

    @property
    def probability(self) -> pd.Series:
        """The probability that just these members make one broad factor."""
        levels = self._levels
        chances = [levels.votes.exactly(levels.members(group)) for group in range(self.n_factors)]
        return pd.Series(chances, self._factors.copy(), dtype=float, name="probability")

    @property
    def assignment(self) -> pd.Series:
        """Each variable's main broad factor, or missing if it loads on no factor."""
        narrow = self._solution.assignment
        if self._is_narrow:
            return narrow
        observed = self._solution._sample.data.expected_root
        main = self._scales.main_groups(self._levels.groups, observed)
        names = self._factors.to_numpy(dtype=object)[main]
        return pd.Series(names, narrow.index, dtype=object, name="factor").where(narrow.notna())

    @property
    def structure(self) -> pd.DataFrame:
        """The correlation of each variable with each broad factor."""
        if self._is_narrow:
            return self._solution._on("implied").structure
        variables = self._solution._variables.copy()
        return pd.DataFrame(self._scales.root @ self._directions, variables, self._factors.copy())

    @property
    def factor_correlations(self) -> pd.DataFrame:
        """The correlations of the broad factors."""
        if self._is_narrow:
            return self._solution.factor_correlations
        matrix = self._directions.T @ self._directions
        np.fill_diagonal(matrix, 1)
        return pd.DataFrame(matrix, self._factors.copy(), self._factors.copy())

    @cached_property
    def _directions(self) -> Floats:
        return self._scales.joined(self._levels.groups)

    def _named(self, scales: list[int]) -> tuple[Hashable, ...]:
        return tuple(self._narrow[scales])

    def _tree(self) -> pd.DataFrame:
        sizes = np.abs(self._scales.correlations)
        rows = [
            (
                self._named(first),
                self._named(second),
                sizes[np.ix_(first, second)].mean(),
                self._levels.votes.together(first + second),
            )
            for first, second in (joins(sizes, self._levels.groups) if len(sizes) else [])
        ]
        index = pd.RangeIndex(len(rows), 0, -1, name="n_factors")
        table = pd.DataFrame(rows, index, ["first", "second", "correlation", "probability"])
        return table.astype({"correlation": float, "probability": float})
