"""Where the narrow factors stand among the broad ones."""

from typing import NamedTuple

import numpy as np

from sbfa._results.levels.found import Levels
from sbfa._results.levels.scales import Scales
from sbfa._results.levels.tree import joins
from sbfa._support.types import Floats, Integers


class Branch(NamedTuple):
    first: list[int]
    second: list[int]
    correlation: float
    """The mean size of the correlations between the two sides."""
    probability: float
    """That all are in one broad factor."""


class Facets:
    """The factors of one solution, under the variables' `groups`. Numbers are those of its columns.

    `loadings` are standardised, and exactly zero where absent.
    """

    def __init__(
        self, levels: Levels, groups: Integers, loadings: Floats, correlations: Floats
    ) -> None:
        self._scales = Scales.of(loadings, loadings @ np.linalg.cholesky(correlations))
        self._levels, self._homes = levels, self._homes_among(groups)
        self.groups = np.full(loadings.shape[1], -1)
        """By factor, the group that holds most of it, or -1 for hardly any variable's main factor.

        A group may have no factor: a pair, or part of a factor that a larger count splits.
        """
        self.groups[self._scales.factors] = self._homes

    def members(self, group: int) -> list[int]:
        return np.flatnonzero(self.groups == group).tolist()

    def tree(self) -> list[Branch]:
        """From the first join to the last. Groups are finished first. Minor factors are out."""
        sizes, factors = np.abs(self._scales.correlations), self._scales.factors
        ways = [(chance, self._homes_among(groups)) for chance, groups in self._levels.likely()]
        return [
            Branch(
                factors[first].tolist(),
                factors[second].tolist(),
                float(sizes[np.ix_(first, second)].mean()),
                min(sum(chance for chance, homes in ways if _are_one(homes[first + second])), 1.0),
            )
            for first, second in (joins(sizes, self._homes) if len(sizes) else [])
        ]

    def _homes_among(self, groups: Integers) -> Integers:
        held = self._scales.weights.T**2 @ (groups[:, None] == np.arange(groups.max() + 1))
        return np.pad(held, [(0, 0), (1, 0)]).argmax(axis=1) - 1


def _are_one(homes: Integers) -> bool:
    return bool(homes[0] >= 0 and (homes == homes[0]).all())
