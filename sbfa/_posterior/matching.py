"""Undo the switching of columns and signs between draws."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from sbfa._draws import Draws
from sbfa._types import Floats, Integers

_STARTS = 6
_DRAWS_PER_START = 150
_DRAWS_FOR_REFERENCE = 2000
_MOST_ITERATIONS = 20


def match(draws: Draws) -> Draws:
    """Order and sign the columns of equally wide draws to fit their own mean best."""
    if draws.columns.shape[0] == 0:
        return draws
    # Weights make the match independent of the variables' units.
    weights = 1 / (draws.variances[0] + (draws.loadings(0) ** 2).sum(axis=1))[:, None]
    few = evenly_spaced(draws, _DRAWS_PER_START)
    starts = np.unique(np.linspace(0, len(few) - 1, _STARTS).astype(int))
    candidates = [_refine(few, few.loadings(start), weights) for start in starts]
    # The longest mean leaves the least spread around it.
    best = max(candidates, key=lambda mean: (weights * mean**2).sum())
    reference = _refine(evenly_spaced(draws, _DRAWS_FOR_REFERENCE), best, weights)
    return arrange(draws, *_assign(draws, weights * reference))


def arrange(draws: Draws, order: Integers, signs: Floats) -> Draws:
    """Make column order[d, j] of draw d its column j, and multiply that by signs[d, j]."""
    columns = draws.columns[(draws.first_column[:-1, None] + order).ravel()]
    columns.data *= np.repeat(np.ravel(signs), np.diff(columns.indptr))
    return replace(draws, columns=columns)


def mean_loadings(draws: Draws) -> Floats:
    """The (variable, column) mean of equally wide draws, as they are arranged."""
    shape = (len(draws), int(draws.n_columns[0]))
    return _arranged_mean(draws, np.broadcast_to(np.arange(shape[1]), shape), np.ones(shape))


def aligned(first: Floats, second: Floats) -> tuple[Integers, Floats]:
    """The order and signs under which the columns of `second` fit those of `first` best."""
    similarity = first.T @ second
    own, order = linear_sum_assignment(np.abs(similarity), maximize=True)
    return order, np.where(similarity[own, order] < 0, -1.0, 1.0)


def evenly_spaced(draws: Draws, most: int) -> Draws:
    if len(draws) <= most:
        return draws
    return draws.take(np.linspace(0, len(draws) - 1, most).astype(np.int64))


def _refine(draws: Draws, reference: Floats, weights: Floats) -> Floats:
    for _ in range(_MOST_ITERATIONS):
        previous = reference
        reference = _arranged_mean(draws, *_assign(draws, weights * reference))
        if (weights * (reference - previous) ** 2).max() < 0.005**2:
            break
    return reference


def _assign(draws: Draws, reference: Floats) -> tuple[Integers, Floats]:
    width = reference.shape[1]
    similarity = (draws.columns @ reference).reshape(len(draws), width, width)
    strength = np.abs(similarity)
    # Where each reference column prefers a different column, that is the best assignment.
    order = strength.argmax(axis=1)
    for draw in np.flatnonzero((np.sort(order, axis=1) != np.arange(width)).any(axis=1)):
        order[draw] = linear_sum_assignment(strength[draw].T, maximize=True)[1]
    chosen = np.take_along_axis(similarity, order[:, None, :], axis=1)[:, 0]
    return order, np.where(chosen < 0, -1.0, 1.0)


def _arranged_mean(draws: Draws, order: Integers, signs: Floats) -> Floats:
    n_draws, width = order.shape
    rows = (draws.first_column[:-1, None] + order).T.ravel()
    selector = sparse.csr_array(
        (signs.T.ravel() / n_draws, rows, np.arange(width + 1) * n_draws),
        shape=(width, draws.columns.shape[0]),
    )
    return (selector @ draws.columns).toarray().T
