"""The variables in a given number of groups, each with one factor of its own."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from sbfa._results.levels.correlations import Correlations
from sbfa._support.types import Flags, Floats, Integers

_ROUNDS, _STEPS = 8, 3
_OBLIQUITY = 0.6
"""At 0 a variable goes to the factor that it correlates with most, which favours central factors.
At 1 it goes by its loadings, which are erratic where two factors are close."""
_LEAST_SUPPORT = 0.1
"""Variables whose squared loadings add up to less say too little of their factor."""
_TINY = 1e-12


class Partition:
    """Of the core variables, or of each replicate's. None of the groups is empty."""

    def __init__(self, observed: Correlations, weights: Floats, members: Flags) -> None:
        """Both are (variable, group). A variable's weight is its loading on its group's factor."""
        self.observed, self._weights, self._members = observed, weights, members
        self.groups, self.loadings = members.argmax(axis=-1), weights.sum(axis=-1)
        self.sizes = members.sum(axis=-2)
        self._strengths = np.square(weights).sum(axis=-2, keepdims=True) + _TINY
        self._sums, self._identity = observed.matrix @ weights, np.eye(members.shape[-1])
        products = weights.mT @ self._sums / (self._strengths * self._strengths.mT)
        self.correlations = np.where(self._identity, 1, products.clip(-1, 1))
        """Of the groups' factors."""

    @staticmethod
    def into(count: int, observed: Correlations) -> "Partition":
        """Ward's rule makes the groups, and then variables move to those that suit them better."""
        # The further axis tells apart what the last one may have had to share.
        axes = observed.axes[..., : count + 1]
        members = _by_wards_rule(axes, count)[..., None] == np.arange(count)
        squares = np.square(axes).sum(axis=-1, keepdims=True)
        leaders = np.take_along_axis(axes, (members * squares).argmax(axis=-2)[..., None], -2)
        start = np.copysign(np.sqrt(squares), axes @ leaders.mT) if count > 1 else axes[..., :1]
        found = Partition(observed, _fitted(observed, members, start, 2 * _STEPS), members)
        for _ in range(_ROUNDS):
            structure = found._structure()
            members = found._best_groups(structure)[..., None] == np.arange(count)
            is_large = members.sum(axis=-2).min(axis=-1) >= np.minimum(found.sizes.min(axis=-1), 2)
            moves = (is_large & (members != found._members).any(axis=(-2, -1)))[..., None, None]
            if not moves.any():
                break
            weights = np.where(moves, _fitted(observed, members, structure, _STEPS), found._weights)
            found = Partition(observed, weights, np.where(moves, members, found._members))
        return found

    def of_all_variables(self) -> Integers:
        """With those outside the core. The largest group comes first, whatever their order."""
        observed = self.observed
        structure = observed.units.mT @ (observed.core_units @ self._weights) / self._strengths
        groups = self._best_groups(structure)
        np.put_along_axis(groups, observed.core, self.groups, axis=-1)
        sizes = (self._identity[groups] * observed.is_related[..., None]).sum(axis=-2)
        places = np.lexsort((-self._strengths[..., 0, :], -sizes)).argsort()
        return np.take_along_axis(places, groups, axis=-1)

    def _structure(self) -> Floats:
        """Each variable's correlation with each factor, as the other variables tell it."""
        others = self._strengths - self._weights**2
        fallback = np.where(self._weights != 0, self._weights, self._sums / self._strengths)
        return np.divide(self._sums, others, out=fallback, where=others > _LEAST_SUPPORT)

    def _best_groups(self, structure: Floats) -> Integers:
        shrunk = _OBLIQUITY * self.correlations + (1 - _OBLIQUITY) * self._identity
        return np.abs(np.linalg.solve(shrunk, structure.mT)).argmax(axis=-2)


def _by_wards_rule(axes: Floats, count: int) -> Integers:
    """The distance is the sine of the angle, so an item may be worded either way round."""
    points = axes / (np.linalg.norm(axes, axis=-1, keepdims=True) + _TINY)
    places, groups = np.arange(axes.shape[-2]), np.zeros(axes.shape[:-1], dtype=np.int64)
    sines = np.sqrt(np.maximum(1 - (points @ points.mT)[..., places[:, None] < places] ** 2, 0))
    for replicate in np.ndindex(sines.shape[:-1]) if count > 1 else ():
        joins = linkage(sines[replicate], "ward")[: len(places) - count, :2].astype(int)
        # Join i makes node len(places) + i. Each node hands its top node down to its two parts.
        tops = list(range(len(places) + len(joins)))
        for first, second in joins[::-1].tolist():
            tops[first] = tops[second] = tops.pop()
        groups[replicate] = np.searchsorted(sorted(set(tops)), tops)
    return groups


def _fitted(observed: Correlations, members: Flags, start: Floats, steps: int) -> Floats:
    """Damped steps towards the least-squares loadings of one factor in each group."""
    together = 1.0 * members @ members.mT
    within, loadings = observed.matrix * together, (start * members).sum(axis=-1, keepdims=True)
    for _ in range(steps):
        squares = loadings * loadings
        best = (within @ loadings + squares * loadings) / (together @ squares + _TINY)
        loadings = (loadings + np.minimum(np.maximum(best, -1), 1)) / 2
    return loadings * members
