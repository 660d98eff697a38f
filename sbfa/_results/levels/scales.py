"""Factors read as scales: the variables that each owns, and how their common parts correlate.

A sampler may explain what two scales share by their factors' correlation, by cross-loadings or by
a third factor. The correlations of the scales' common parts are the same in each case.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbfa._support.types import Floats, Integers

_LEAST_SCALE = 3
_CLEAR_LEAD = 2.0
"""Two variables make a scale too, if their loadings are this many times their next largest."""
_LEAST_SUPPORT = 0.1
"""Variables whose squared loadings add up to less say too little of their factor."""


@dataclass(frozen=True, eq=False)
class Scales:
    factors: Integers
    """The factor behind each scale. The others are minor: hardly any variable's main factor."""
    weights: Floats
    """(variable, scale): a variable's loading in the scale that owns it, and zero elsewhere."""
    root: Floats
    """Standardised loadings on uncorrelated factors."""
    uncorrelated: bool = False
    """Whether to take the factors as they are, since the model keeps them apart."""

    @staticmethod
    def of(loadings: Floats, root: Floats) -> "Scales":
        """`loadings` are standardised, and exactly zero where absent."""
        sizes = np.abs(loadings)
        ranked = np.sort(np.pad(sizes, [(0, 0), (2, 0)]), axis=1)
        is_main = (sizes == ranked[:, -1:]) & (sizes > 0)
        is_clear = is_main & (sizes >= _CLEAR_LEAD * ranked[:, -2:-1])
        is_scale = (is_main.sum(axis=0) >= _LEAST_SCALE) | (is_clear.sum(axis=0) >= 2)
        factors = np.flatnonzero(is_scale if is_scale.any() else is_main.any(axis=0))
        return Scales(factors, (loadings * is_main)[:, factors], root)

    def __len__(self) -> int:
        return len(self.factors)

    @cached_property
    def sizes(self) -> Integers:
        return np.count_nonzero(self.weights, axis=0)

    @cached_property
    def directions(self) -> Floats:
        """(uncorrelated factor, scale): each scale's common part, with variance one."""
        if self.uncorrelated:
            return np.eye(len(self))
        sums = self.root.T @ self.weights
        return sums / np.linalg.norm(sums, axis=0)

    @cached_property
    def correlations(self) -> Floats:
        return self.directions.T @ self.directions

    def joined(self, groups: Integers) -> Floats:
        """`directions` for groups of scales, which are numbered from zero.

        Each is the first principal component of its scales, so that a scale which is worded the
        other way round adds to the rest. It points the way that its first scale does.
        """
        result = np.zeros((len(self.directions), groups.max(initial=-1) + 1))
        for group in range(result.shape[1]):
            members = self.directions[:, groups == group] * np.sqrt(self.sizes[groups == group])
            axis = np.linalg.svd(members, full_matrices=False)[0][:, 0]
            result[:, group] = axis if axis @ members[:, 0] >= 0 else -axis
        return result

    def main_groups(self, groups: Integers, observed: Floats | None = None) -> Integers:
        """By variable, the group on which it has the largest loading.

        Sparse loadings drop a variable's many small ties to the facets of a group. So where rows
        with the `observed` cross-products are given, it moves to a group on which it has both its
        largest loading and its largest correlation, judged by that group's other variables.
        """
        directions = self.joined(groups)
        inverse = np.linalg.pinv(directions.T @ directions, hermitian=True)
        structure = self.root @ directions
        main = np.abs(structure @ inverse).argmax(axis=1)
        if observed is not None:
            units = observed / np.linalg.norm(observed, axis=0)
            weights = structure * (main[:, None] == np.arange(len(inverse)))
            others = (weights**2).sum(axis=0) - weights**2
            sums = units.T @ (units @ weights) - weights
            np.divide(sums, others, out=structure, where=others > _LEAST_SUPPORT)
            closest = np.abs(structure).argmax(axis=1)
            main = np.where(closest == np.abs(structure @ inverse).argmax(axis=1), closest, main)
        return self._with_none_empty(main, groups)

    def _with_none_empty(self, main: Integers, groups: Integers) -> Integers:
        """A group that is left without variables takes back those of its scales."""
        for _ in range(len(groups)):
            empty = ~np.isin(groups, main[self.weights.any(axis=1)])
            variables, scales = np.nonzero(self.weights * empty)
            if len(variables) == 0:
                break
            main[variables] = groups[scales]
        return main
