"""Averages over draws that need no order or sign of the columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sbfa._draws import Draws
from sbfa._sample import Sample
from sbfa._types import Floats, Integers

BLOCK_CELLS = 2**18
"""Work goes through the draws in blocks of about this many numbers, which bounds its memory."""
_DENSE_ADVANTAGE = 12
"""BLAS beats a sparse product once more than one in this many of a column's cells is filled."""


class VariableMeans(NamedTuple):
    variances: Floats
    communalities: Floats
    irrelevance: Floats


def blocks(draws: Draws, positions: Integers) -> Iterator[Draws]:
    """The draws at `positions`, a few at a time."""
    cells_per_draw = draws.columns.shape[1] + draws.columns.nnz // len(draws)
    step = max(BLOCK_CELLS // cells_per_draw, 1)
    for start in range(0, len(positions), step):
        yield draws.take(positions[start : start + step])


def common_variances(draws: Draws) -> Floats:
    """Each (draw, variable)'s sum of squared loadings."""
    columns = draws.columns
    # Joining a draw's columns into one row repeats indices, and toarray adds those up.
    joined = (columns.data**2, columns.indices, columns.indptr[draws.first_column])
    return sparse.csr_array(joined, shape=draws.variances.shape).toarray()


def variable_means(draws: Draws, positions: Integers) -> VariableMeans:
    totals = np.zeros((3, draws.columns.shape[1]))
    for block in blocks(draws, positions):
        common = common_variances(block)
        totals[0] += block.variances.sum(axis=0)
        totals[1] += (common / (common + block.variances)).sum(axis=0)
        totals[2] += (common == 0).sum(axis=0)
    return VariableMeans(*(totals / len(positions)))


def mean_covariance(draws: Draws, positions: Integers) -> Floats:
    """On the fitted scale."""
    n_variables = draws.columns.shape[1]
    total = np.zeros((n_variables, n_variables))
    for block in blocks(draws, positions):
        total[np.diag_indices(n_variables)] += block.variances.sum(axis=0)
        is_dense = block.column_sizes * _DENSE_ADVANTAGE > n_variables
        if is_dense.any():
            dense = block.columns[is_dense].toarray()
            total += dense.T @ dense
        thin = block.columns[~is_dense]
        products = (thin.T @ thin).tocoo()
        total[products.row, products.col] += products.data
    total /= len(positions)
    return total


def unscreened_weights(sample: Sample) -> Floats:
    """Importance weights, summing to one, that undo the sampler's weight on short columns."""
    logs = -np.log(sample.short_weight) * sample.draws.n_short_columns
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
