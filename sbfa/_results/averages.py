"""Averages over draws, by variable and by cell of the loading matrix."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import blocks, common_variances, contributions, per_variable
from sbfa._support.types import Floats, Integers


class VariableMeans(NamedTuple):
    variances: Floats
    communalities: Floats
    irrelevance: Floats


class CellMeans(NamedTuple):
    """Each is (variable, factor), but for the last."""

    implied: Floats
    """Loadings in units of each draw's implied deviations."""
    fitted: Floats
    inclusion: Floats
    communalities: Floats
    contributions: Floats
    """To the variances, on the fitted scale."""
    total_variance: float

    def explained(self, standardised: bool) -> Floats:
        if standardised:
            return self.communalities.mean(axis=0)
        return self.contributions.sum(axis=0) / self.total_variance

    def arranged(self, order: Integers, signs: Floats) -> "CellMeans":
        implied, fitted, inclusion, communalities, parts = (cells[:, order] for cells in self[:5])
        # Adding zero turns -0.0 into 0.0.
        signed = implied * signs + 0.0, fitted * signs + 0.0
        return CellMeans(*signed, inclusion, communalities, parts, self.total_variance)


def cell_means(draws: Draws, order: Integers, signs: Floats) -> CellMeans:
    """Of equally wide draws, were they arranged as by `matching.arrange`."""
    sums, total, start = np.zeros((5, draws.columns.shape[1], order.shape[1])), 0.0, 0
    for block in blocks(draws, np.arange(len(draws))):
        own, start = slice(start, start + len(block)), start + len(block)
        rows = block.first_column[:-1, None] + order[own]
        columns, parts = block.columns, contributions(block)
        totals = common_variances(block, parts) + block.variances
        nonzero = sparse.csr_array(
            (np.ones(columns.nnz), columns.indices, columns.indptr), columns.shape
        )
        for at, terms in enumerate([per_variable(block, columns, np.sqrt(totals)), columns]):
            sums[at] += weighted_sums(terms, rows, signs[own])
        for at, terms in enumerate([nonzero, per_variable(block, parts, totals), parts], 2):
            sums[at] += weighted_sums(terms, rows, np.ones(rows.shape))
        total += totals.sum()
    implied, fitted, inclusion, communalities, explained = sums / len(draws)
    return CellMeans(implied, fitted, inclusion, communalities, explained, total / len(draws))


def weighted_sums(columns: sparse.csr_array | Floats, rows: Integers, weights: Floats) -> Floats:
    """By variable and place. `rows` of `columns`, and their `weights`, are by draw and place."""
    n_draws, width = rows.shape
    selector = sparse.csr_array(
        (weights.T.ravel(), rows.T.ravel(), np.arange(width + 1) * n_draws),
        shape=(width, columns.shape[0]),
    )
    sums = selector @ columns
    return (sums.toarray() if sparse.issparse(sums) else sums).T


def variable_means(draws: Draws, positions: Integers) -> VariableMeans:
    totals = np.zeros((3, draws.columns.shape[1]))
    for block in blocks(draws, positions):
        common = common_variances(block)
        totals[0] += block.variances.sum(axis=0)
        totals[1] += (common / (common + block.variances)).sum(axis=0)
        totals[2] += (common == 0).sum(axis=0)
    return VariableMeans(*(totals / len(positions)))


def unscreened_weights(sample: Sample) -> Floats:
    """Importance weights, summing to one, that undo the sampler's weight on short columns."""
    logs = -sample.log_weights
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
