"""Where the narrow factors stand among the broad ones."""

from typing import NamedTuple

import numpy as np

from sbfa._results.levels.found import Levels
from sbfa._results.levels.tree import joins
from sbfa._support.types import Floats, Integers

_LEAST_SCALE = 3
_CLEAR_LEAD = 2.0
"""Two variables make a scale too, if their loadings are this many times their next largest."""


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
        self._factors, self._weights = _scales(loadings)
        self._root = loadings @ np.linalg.cholesky(correlations)
        self._levels, self._homes = levels, self._homes_among(groups)
        self.groups = np.full(loadings.shape[1], -1)
        """By factor, the group that holds most of it, or -1 for hardly any variable's main factor.

        A group may have no factor: a pair, or part of a factor that a larger count splits.
        """
        self.groups[self._factors] = self._homes

    def members(self, group: int) -> list[int]:
        return np.flatnonzero(self.groups == group).tolist()

    def tree(self) -> list[Branch]:
        """From the first join to the last. Groups are finished first. Minor factors are out."""
        # What two scales share may be a correlation, cross-loadings or a third factor. The
        # correlation of their common parts is the same in each case.
        parts = self._root.T @ self._weights
        parts /= np.linalg.norm(parts, axis=0)
        sizes, factors = np.abs(parts.T @ parts), self._factors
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
        held = self._weights.T**2 @ (groups[:, None] == np.arange(groups.max() + 1))
        return np.pad(held, [(0, 0), (1, 0)]).argmax(axis=1) - 1


def _scales(loadings: Floats) -> tuple[Integers, Floats]:
    """The factors that are not minor, and by (variable, such factor) the main loadings alone."""
    sizes = np.abs(loadings)
    ranked = np.sort(np.pad(sizes, [(0, 0), (2, 0)]), axis=1)
    is_main = (sizes == ranked[:, -1:]) & (sizes > 0)
    is_clear = is_main & (sizes >= _CLEAR_LEAD * ranked[:, -2:-1])
    is_scale = (is_main.sum(axis=0) >= _LEAST_SCALE) | (is_clear.sum(axis=0) >= 2)
    factors = np.flatnonzero(is_scale if is_scale.any() else is_main.any(axis=0))
    return factors, (loadings * is_main)[:, factors]


def _are_one(homes: Integers) -> bool:
    return bool(homes[0] >= 0 and (homes == homes[0]).all())
