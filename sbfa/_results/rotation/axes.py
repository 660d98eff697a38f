"""Principal axes that stay near given groups of variables, turned to run through those groups.

Each round weights the variables by their loadings, takes the axes that those weighted sums span,
and lays each factor through the common part of its own variables. Arrays may have a leading axis
of replicates, which are fitted together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbfa._results.rotation.population import Population
from sbfa._support.types import Floats, Integers

CROSS_WEIGHT = 1 / 3
"""What a cross-loading counts for in finding the axes. At 1 they are the principal axes, of which
a weak last one may have nothing to do with the groups, and changes from sample to sample."""
MOST_COMMUNALITY = 0.995
_LEAST_VARIANCE = 1e-3
_TOLERANCE = 3e-4
_MOST_ROUNDS = 60
"""What still moves after these is a factor of a few variables, creeping towards one of them."""


class Pattern(NamedTuple):
    loadings: Floats
    """(variable, factor), standardised."""
    correlations: Floats

    @property
    def structure(self) -> Floats:
        return self.loadings @ self.correlations

    @property
    def communalities(self) -> Floats:
        return (self.loadings * self.structure).sum(axis=-1)


def fit_groups(population: Population, groups: Integers) -> Pattern:
    """Factor j is that of group j, and the loadings of its variables add up to a positive sum.

    `groups` are by variable, with -1 for none.
    """
    members = groups[:, None] == np.arange(groups.max() + 1)
    start = np.zeros(members.shape)
    if not start.size:
        return Pattern(start, np.eye(0))
    for group, own in enumerate(members.T):
        _, sizes, axes = np.linalg.svd(population.root[:, own], full_matrices=False)
        start[own, group] = sizes[0] * axes[0]
    found = refit(population.times, Pattern(start, np.eye(start.shape[1])), groups)
    signs = np.where((found.loadings * members).sum(axis=0) < 0, -1.0, 1.0)
    return Pattern(found.loadings * signs, found.correlations * signs * signs[:, None])


def refit(
    times: Callable[[Floats], Floats],
    start: Pattern,
    groups: Integers,
    *,
    rounds: int = _MOST_ROUNDS,
) -> Pattern:
    """Go on from `start`, for the matrix that `times` multiplies by. Order and signs are kept."""
    found, members = start, groups[..., None] == np.arange(start.loadings.shape[-1])
    for _ in range(rounds):
        before = found.loadings
        own = before * members
        weights = own + CROSS_WEIGHT * (before - own)
        diagonal = found.communalities.clip(max=MOST_COMMUNALITY)
        found = _through(_axes(times(weights) + diagonal[..., None] * weights, weights), own)
        if np.abs(found.loadings - before).max() < _TOLERANCE:
            break
    return found


def _axes(covariances: Floats, weights: Floats) -> Floats:
    """Loadings on uncorrelated factors, from the variables' covariances with the weighted sums."""
    lengths = np.linalg.norm(weights, axis=-2, keepdims=True).clip(1e-12)
    covariances = covariances / lengths
    variances, turn = np.linalg.eigh((weights / lengths).mT @ covariances)
    axes = covariances @ turn / np.sqrt(np.abs(variances).clip(_LEAST_VARIANCE))[..., None, :]
    common = np.square(axes).sum(axis=-1, keepdims=True)
    return axes * np.sqrt(MOST_COMMUNALITY / common.clip(MOST_COMMUNALITY))


def _through(axes: Floats, own: Floats) -> Pattern:
    directions = axes.mT @ own
    directions /= np.linalg.norm(directions, axis=-2, keepdims=True).clip(1e-12)
    identity = np.eye(own.shape[-1])
    # The ridge keeps factors apart that the data cannot tell from each other.
    correlations = (1 - _LEAST_VARIANCE) * directions.mT @ directions
    correlations = correlations * (1 - identity) + identity
    return Pattern(axes @ directions @ np.linalg.inv(correlations), correlations)
