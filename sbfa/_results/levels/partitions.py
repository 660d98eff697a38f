"""The variables in a given number of groups, each with one factor of its own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import linkage

from sbfa._results.levels.correlations import Correlations
from sbfa._support.types import Floats, Integers

_ROUNDS, _STEPS = 8, 3
_OBLIQUITY = 0.6
"""At 0 a variable goes to the factor that it correlates with most, which favours central factors.
At 1 it goes by its loadings, which are erratic where two factors are close."""
_LEAST_SUPPORT = 0.1
"""Variables whose squared loadings add up to less say too little of their factor."""
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Partition:
    """Of the core variables. None of the groups is empty."""

    observed: Correlations
    groups: Integers
    loadings: Floats
    """Of each variable on its group's factor."""

    @staticmethod
    def into(count: int, observed: Correlations) -> "Partition":
        """Ward's rule makes the groups, and then variables move to those that suit them better."""
        # The further axis tells apart what the last one may have had to share.
        axes = observed.axes[:, : count + 1]
        groups = _by_wards_rule(axes, count)
        squares = (axes**2).sum(axis=1)
        leaders = ((groups[:, None] == np.arange(count)) * squares[:, None]).argmax(axis=0)
        start = np.copysign(np.sqrt(squares), (axes * axes[leaders[groups]]).sum(axis=1))
        found = _fitted(observed, groups, start if count > 1 else axes[:, 0], 2 * _STEPS)
        for _ in range(_ROUNDS):
            structure = found._structure()
            groups = found._best_groups(structure)
            smallest = np.bincount(groups, minlength=count).min()
            if (groups == found.groups).all() or smallest < min(found.sizes.min(), 2):
                break
            found = _fitted(observed, groups, structure[np.arange(len(groups)), groups], _STEPS)
        return found

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.groups)

    @cached_property
    def correlations(self) -> Floats:
        """Of the groups' factors."""
        products = self._weights.T @ self._sums / np.outer(self._strengths, self._strengths)
        np.fill_diagonal(products, 1)
        return products.clip(-1, 1)

    def of_all_variables(self) -> Integers:
        """With those outside the core. The largest group comes first, whatever their order."""
        units, core = self.observed.units, self.observed.core
        groups = self._best_groups(units.T @ (units[:, core] @ self._weights) / self._strengths)
        groups[core] = self.groups
        sizes = np.bincount(groups, self.observed.is_related)
        return np.argsort(np.lexsort((-self._strengths, -sizes)))[groups]

    @cached_property
    def _weights(self) -> Floats:
        return (self.groups[:, None] == np.arange(len(self.sizes))) * self.loadings[:, None]

    @cached_property
    def _strengths(self) -> Floats:
        return np.asarray(np.bincount(self.groups, self.loadings**2), float) + _TINY

    @cached_property
    def _sums(self) -> Floats:
        return self.observed.matrix @ self._weights

    def _structure(self) -> Floats:
        """Each variable's correlation with each factor, as the other variables tell it."""
        others = self._strengths - self._weights**2
        fallback = np.where(self._weights != 0, self._weights, self._sums / self._strengths)
        return np.divide(self._sums, others, out=fallback, where=others > _LEAST_SUPPORT)

    def _best_groups(self, structure: Floats) -> Integers:
        shrunk = _OBLIQUITY * self.correlations + (1 - _OBLIQUITY) * np.eye(len(self.sizes))
        return np.abs(np.linalg.solve(shrunk, structure.T)).argmax(axis=0)


def _by_wards_rule(axes: Floats, count: int) -> Integers:
    """The distance is the sine of the angle, so an item may be worded either way round."""
    if count == 1:
        return np.zeros(len(axes), dtype=np.int64)
    points = axes / (np.linalg.norm(axes, axis=1, keepdims=True) + _TINY)
    places = np.arange(len(points))
    cosines = (points @ points.T)[places[:, None] < places]
    tree = linkage(np.sqrt(np.maximum(1 - cosines**2, 0)), "ward")[: len(points) - count]
    # Join i makes node len(points) + i. Each node hands its top node down to its two parts.
    tops = list(range(len(points) + len(tree)))
    for first, second in tree[::-1, :2].astype(int).tolist():
        tops[first] = tops[second] = tops.pop()
    return np.searchsorted(sorted(set(tops)), tops)


def _fitted(observed: Correlations, groups: Integers, loadings: Floats, steps: int) -> Partition:
    """Damped steps towards the least-squares loadings of one factor in each group."""
    within = observed.matrix * (groups[:, None] == groups)
    for _ in range(steps):
        strengths = np.bincount(groups, loadings**2)[groups] + _TINY
        loadings = (loadings + ((within @ loadings + loadings**3) / strengths).clip(-1, 1)) / 2
    return Partition(observed, groups, loadings)
