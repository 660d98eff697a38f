"""Undo the switching of columns and signs between draws."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.constants import golden_ratio
from scipy.optimize import linear_sum_assignment

from sbfa._model.draws import Draws, evenly_taken
from sbfa._model.implied import Implied
from sbfa._model.implied.batches import DENSE_ADVANTAGE
from sbfa._results.averages import weighted_sums
from sbfa._support.types import Floats, Integers

_CANDIDATE_DRAWS = 20
_COMPARISONS_PER_DRAW = 1000
_DRAWS_FOR_REFERENCE = 2000
_USUAL_MODEL_SIZE = 1000
_FEWEST_DRAWS = 24
_MOST_DENSE_CELLS = 2**22
_MOST_ITERATIONS = 20
_LEAST_COSINE = 0.3


def find_match(
    draws: Draws, n_for_reference: int = _DRAWS_FOR_REFERENCE
) -> tuple[Integers, Floats]:
    """The order and signs under which equally wide draws fit a reference of typical columns.

    Rare factors take turns in the last places. Were they part of the reference, each way of
    sharing out those places would reinforce itself, and every seed would give another.
    """
    if draws.columns.shape[0] == 0:
        return np.zeros((len(draws), 0), dtype=np.int64), np.zeros((len(draws), 0))
    # This makes the match independent of the variables' units.
    spread = np.sqrt(Implied.of(draws, 0).total_variances)
    columns = _Columns(draws, spread)
    # A draw with thousands of loadings shows its factors well by itself, and costs more.
    bulk = max(draws.columns.nnz / len(draws) / _USUAL_MODEL_SIZE, 1)
    n_for_reference = max(int(n_for_reference / bulk), _FEWEST_DRAWS)
    few = _Columns(evenly_spaced(draws, n_for_reference), spread)
    reference = _refine(few, _typical(few, n_for_reference))
    order, cosines = columns.assign(reference)
    stand_ins = _stand_in_signs(columns, reference, order)
    return order, np.where(abs(cosines) < _LEAST_COSINE, stand_ins, _orientation(cosines))


def arrange(draws: Draws, order: Integers, signs: Floats) -> Draws:
    """Make column order[d, j] of draw d its column j, and multiply that by signs[d, j]."""
    columns = draws.columns[(draws.first_column[:-1, None] + order).ravel()]
    columns.data *= np.repeat(np.ravel(signs), np.diff(columns.indptr))
    return replace(draws, columns=columns, correlations=arranged_correlations(draws, order, signs))


def arranged_correlations(draws: Draws, order: Integers, signs: Floats) -> Floats | None:
    if draws.correlations is None:
        return None
    later, earlier = np.tril_indices(order.shape[1], -1)
    entry = np.zeros((order.shape[1],) * 2, dtype=np.int64)
    entry[later, earlier] = entry[earlier, later] = np.arange(len(later))
    stored = draws.correlations.reshape(len(draws), len(later))
    moved = np.take_along_axis(stored, entry[order[:, later], order[:, earlier]], axis=1)
    return (moved * signs[:, later] * signs[:, earlier]).ravel()


def aligned(first: Floats, second: Floats) -> tuple[Integers, Floats]:
    """The order and signs under which the columns of `second` fit those of `first` best."""
    similarity = first.T @ second
    own, order = linear_sum_assignment(np.abs(similarity), maximize=True)
    return order, _orientation(similarity[own, order])


def evenly_spaced(draws: Draws, most: int) -> Draws:
    if len(draws) <= most:
        return draws
    return draws.take(evenly_taken(np.arange(len(draws)), most))


class _Columns:
    """Those of equally wide draws, one in each row, in units of the variables' spread."""

    def __init__(self, draws: Draws, spread: Floats) -> None:
        self.n_draws, self.width = len(draws), int(draws.n_columns[0])
        given = draws.columns
        scaled = given.data / spread[given.indices]
        self.matrix = sparse.csr_array((scaled, given.indices, given.indptr), shape=given.shape)
        self.lengths = np.sqrt(np.add.reduceat(scaled**2, given.indptr[:-1]))

    @cached_property
    def quickest(self) -> sparse.csr_array | Floats:
        """`matrix`, dense if products are then faster and it is small."""
        cells = self.matrix.shape[0] * self.matrix.shape[1]
        dense = cells <= min(_MOST_DENSE_CELLS, DENSE_ADVANTAGE * self.matrix.nnz)
        return self.matrix.toarray() if dense else self.matrix

    def rows(self, order: Integers) -> Integers:
        return self.width * np.arange(self.n_draws)[:, None] + order

    def rows_of_some(self, n_draws: int) -> Integers:
        chosen = evenly_taken(np.arange(self.n_draws), min(n_draws, self.n_draws))
        return (self.width * chosen[:, None] + np.arange(self.width)).ravel()

    def assign(self, reference: Floats) -> tuple[Integers, Floats]:
        """By draw and place in the reference: the column that goes there, and its cosine."""
        similarity = (self.quickest @ reference).reshape(self.n_draws, self.width, self.width)
        strength = np.abs(similarity)
        # Where each reference column prefers a different column, that is the best assignment.
        order = strength.argmax(axis=1)
        clash = (np.sort(order, axis=1) != np.arange(self.width)).any(axis=1)
        if clash.any():
            order[clash] = [linear_sum_assignment(costs)[1] for costs in -strength[clash].mT.copy()]
        chosen = np.take_along_axis(similarity, order[:, None, :], axis=1)[:, 0]
        return order, chosen / self.lengths[self.rows(order)] / np.linalg.norm(reference, axis=0)


def _typical(columns: _Columns, n_draws: int) -> Floats:
    """Pick, one at a time, the column that best stands for those that nothing stands for yet."""
    offered = columns.rows_of_some(min(_CANDIDATE_DRAWS, max(n_draws // 16, 4)))
    affordable = _COMPARISONS_PER_DRAW * n_draws // (len(offered) * columns.width)
    judges = columns.rows_of_some(max(affordable, 50))
    candidates = columns.matrix[offered].toarray().T
    units = sparse.diags_array(1 / columns.lengths[judges]) @ columns.quickest[judges]
    # A single draw of a weak factor is too noisy to be like the others, but their mean is.
    cosines = units @ (candidates / columns.lengths[offered])
    smoothed = units.T @ (_likeness(cosines) * np.sign(cosines)) + 1e-6 * candidates
    smoothed /= np.linalg.norm(smoothed, axis=0)
    likeness = _likeness(units @ smoothed).astype(np.float32)
    picked = []
    for _ in range(columns.width):
        picked.append(int(likeness.sum(axis=0).argmax()))
        likeness -= likeness[:, picked[-1], None].copy()
        np.maximum(likeness, 0, out=likeness)
    return smoothed[:, picked] * columns.lengths[offered[picked]]


def _refine(columns: _Columns, reference: Floats) -> Floats:
    """Move each column of the reference to the mean of those that are like it."""
    for _ in range(_MOST_ITERATIONS):
        order, cosines = columns.assign(reference)
        weights = _likeness(cosines) + 1e-12
        weights *= _orientation(cosines) / weights.sum(axis=0)
        previous = reference
        reference = weighted_sums(columns.quickest, columns.rows(order), weights)
        if np.abs(reference - previous).max() < 0.005:
            break
    return reference


def _stand_in_signs(columns: _Columns, reference: Floats, order: Integers) -> Floats:
    """For columns unlike their place: turn their large loadings the way that the place's are.

    Where those point both ways, so do the signs, in proportion. A near tie then decides nothing.
    """
    lean = (reference**3).sum(axis=0) / (np.abs(reference) ** 3).sum(axis=0)
    # The golden ratio's multiples fill the unit interval evenly.
    thresholds = 2 * ((np.arange(columns.n_draws) + 1) * golden_ratio % 1) - 1
    values, starts = columns.matrix.data, columns.matrix.indptr[:-1]
    own = np.add.reduceat(values * values * values, starts)[columns.rows(order)]
    return _orientation(own) * _orientation(lean - thresholds[:, None])


def _likeness(cosines: Floats) -> Floats:
    return np.square(np.square(cosines))


def _orientation(values: Floats) -> Floats:
    return np.where(values < 0, -1.0, 1.0)
