"""Where the narrow factors stand among the broad ones."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from sbfa._results.levels.found import Levels
from sbfa._support.types import Floats, Integers

_LEAST_SCALE = 3
_CLEAR_LEAD = 2.0
"""Two variables make a scale too, if their loadings are this many times their next largest."""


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

    def tree(self) -> list[tuple[list[int], list[int], float, float]]:
        """The rows of `Posterior.hierarchy`, from the first join to the last."""
        # What two scales share may be a correlation, cross-loadings or a third factor. The
        # correlation of their common parts is the same in each case.
        parts = self._root.T @ self._weights
        parts /= np.linalg.norm(parts, axis=0)
        sizes, factors = np.abs(parts.T @ parts), self._factors
        ways = [(chance, self._homes_among(groups)) for chance, groups in self._levels.likely()]
        return [
            (
                factors[first].tolist(),
                factors[second].tolist(),
                float(sizes[np.ix_(first, second)].mean()),
                min(sum(chance for chance, homes in ways if _are_one(homes[first + second])), 1.0),
            )
            for first, second in _joins(sizes, self._homes)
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


def _joins(sizes: Floats, homes: Integers) -> list[list[list[int]]]:
    """By the mean size of the correlations. The scales of one home are joined first."""
    distances = (1 - sizes).clip(0) + 2 * (homes[:, None] != homes)
    groups, made = [[scale] for scale in range(len(sizes))], []
    if len(groups) > 1:
        for first, second, *_ in linkage(distances[np.triu_indices(len(groups), 1)], "average"):
            made.append(sorted([groups[int(first)], groups[int(second)]]))
            groups.append(sorted(made[-1][0] + made[-1][1]))
    return made


def _are_one(homes: Integers) -> bool:
    return bool(homes[0] >= 0 and (homes == homes[0]).all())
