"""Groups of draws, matched together so that their means can be compared."""

from typing import NamedTuple

import numpy as np

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._results.matching import arranged_correlations, find_match
from sbfa._support.types import Floats, Integers

_DRAWS_FOR_REFERENCE = 200


class GroupMeans(NamedTuple):
    sizes: Integers
    loadings: Floats
    """(group, variable, factor), standardised."""
    correlations: Floats
    """(group, entry) of Phi. There are no entries for uncorrelated factors."""


def matched_means(draws: Draws, group: Integers, n_groups: int) -> GroupMeans:
    """Of equally wide, standardised draws, each in a `group`. An empty group's means are zero."""
    order, signs = find_match(draws, _DRAWS_FOR_REFERENCE)
    sizes, width = np.bincount(group, minlength=n_groups), order.shape[1]
    columns, shares = draws.columns, 1 / sizes[group][:, None]
    place = np.argsort(order, axis=1)
    weights = np.take_along_axis(signs, place, axis=1) * shares
    cells = np.repeat((group[:, None] * width + place) * columns.shape[1], draws.column_sizes)
    terms = columns.data * np.repeat(weights, draws.column_sizes)
    sums = np.bincount(cells + columns.indices, terms, n_groups * width * columns.shape[1])
    loadings = sums.astype(float, copy=False).reshape(n_groups, width, columns.shape[1]).mT
    correlations = arranged_correlations(draws, order, signs)
    entries = np.zeros(0) if correlations is None else correlations
    return GroupMeans(sizes, loadings, means_by(group, entries.reshape(len(draws), -1), n_groups))


def halves(sample: Sample) -> Integers:
    """Which half of which chain each draw is in."""
    return np.arange(len(sample.draws)) * 2 * sample.n_chains // len(sample.draws)


def means_by(group: Integers, values: Floats, n_groups: int) -> Floats:
    """Of (draw, entry) values, by (group, entry)."""
    members = group == np.arange(n_groups)[:, None]
    return members @ values / np.maximum(members.sum(axis=1), 1)[:, None]


def standard_error(means: Floats, sizes: np.ndarray) -> Floats:
    """Of the weighted mean over the first axis, from the spread of its terms."""
    means, sizes = means[sizes > 0], sizes[sizes > 0]
    shares = (sizes / sizes.sum()).reshape(-1, *[1] * (means.ndim - 1))
    deviations = shares * (means - (shares * means).sum(axis=0))
    return np.sqrt((deviations**2).sum(axis=0) * len(means) / max(len(means) - 1, 1))


def spaced(positions: Integers, most: int) -> Integers:
    """At most `most` of them, evenly spaced."""
    return positions[:: max(-(-len(positions) // most), 1)]
