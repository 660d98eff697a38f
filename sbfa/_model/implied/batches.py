"""The implied covariances of many draws at once, from their sparse loadings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from sbfa._model.draws import Draws, Pairs
from sbfa._support.types import Floats, Integers

BLOCK_CELLS = 2**18
"""Work goes through the draws in blocks of about this many numbers, which bounds its memory."""
DENSE_ADVANTAGE = 12
"""BLAS beats a sparse product once more than one in this many of a column's cells is filled."""


def blocks(draws: Draws, positions: Integers) -> Iterator[Draws]:
    """The draws at `positions`, a few at a time."""
    cells_per_draw = draws.columns.shape[1] + draws.columns.nnz // len(draws)
    step = max(BLOCK_CELLS // cells_per_draw, 1)
    if step >= len(draws) and np.array_equal(positions, np.arange(len(draws))):
        yield draws
        return
    for start in range(0, len(positions), step):
        yield draws.take(positions[start : start + step])


def structure_columns(draws: Draws) -> sparse.csr_array:
    """Like `draws.columns`, for L Phi: the covariances of the variables with the factors."""
    if draws.correlations is None:
        return draws.columns
    later, earlier = draws.correlated_columns
    below = sparse.csr_array((draws.correlations, (later, earlier)), (draws.columns.shape[0],) * 2)
    return draws.columns + (below + below.T) @ draws.columns


def contributions(draws: Draws) -> sparse.csr_array:
    """Like `draws.columns`, for loading times structure. They add up to the common variances."""
    columns = draws.columns
    structure = columns.data if draws.correlations is None else _structure_at_loadings(draws)
    return sparse.csr_array(
        (columns.data * structure, columns.indices, columns.indptr), columns.shape
    )


def _structure_at_loadings(draws: Draws) -> Floats:
    """It differs from a loading only where the variable has several, which is seldom."""
    assert draws.correlations is not None
    values, sizes, owner = draws.columns.data, draws.column_sizes, draws.column_owner
    cells = np.repeat(owner * draws.columns.shape[1], sizes) + draws.columns.indices
    crossed = np.flatnonzero(np.bincount(cells)[cells] > 1)
    crossed = crossed[np.argsort(cells[crossed], kind="stable")]
    column = np.repeat(np.arange(len(sizes)), sizes)[crossed]
    place = (np.arange(len(sizes)) - draws.first_column[owner])[column]
    row_of_phi = draws.first_correlation[owner[column]] + place * (place - 1) // 2
    cells, own, extra = cells[crossed], values[crossed], np.zeros(len(crossed))
    # A variable's loadings now lie side by side, so each meets those up to `lag` places before it.
    for lag in range(1, int(draws.n_columns.max(initial=0))):
        earlier = np.flatnonzero(cells[lag:] == cells[:-lag])
        if not len(earlier):
            break
        correlations = draws.correlations[row_of_phi[earlier + lag] + place[earlier]]
        extra[earlier] += correlations * own[earlier + lag]
        extra[earlier + lag] += correlations * own[earlier]
    structure = values.copy()
    structure[crossed] += extra
    return structure


def common_variances(draws: Draws, parts: sparse.csr_array | None = None) -> Floats:
    """What the factors give each (draw, variable). `parts` are the `contributions`, if known."""
    parts = contributions(draws) if parts is None else parts
    # Joining a draw's columns into one row repeats indices, and toarray adds those up.
    joined = (parts.data, parts.indices, parts.indptr[draws.first_column])
    return sparse.csr_array(joined, shape=draws.variances.shape).toarray()


def per_variable(draws: Draws, columns: sparse.csr_array, divisors: Floats) -> sparse.csr_array:
    """`columns`, laid out like those of `draws`, over a number for each (draw, variable)."""
    starts = np.arange(len(draws)) * columns.shape[1]
    cells = np.repeat(starts, np.diff(columns.indptr[draws.first_column])) + columns.indices
    divided = columns.data / divisors.ravel()[cells]
    return sparse.csr_array((divided, columns.indices, columns.indptr), columns.shape)


def standardised(draws: Draws) -> Draws:
    """With L and Psi in units of each draw's own implied deviations."""
    totals = np.concatenate(
        [common_variances(part) + part.variances for part in blocks(draws, np.arange(len(draws)))]
    )
    deviations, pairs = np.sqrt(totals), draws.pairs
    if pairs:
        products = deviations[pairs.owner[:, None], pairs.members].prod(axis=1)
        pairs = replace(pairs, covariances=pairs.covariances / products)
    columns = per_variable(draws, draws.columns, deviations)
    return replace(draws, columns=columns, variances=draws.variances / totals, pairs=pairs)


def among(draws: Draws, variables: Integers) -> Draws:
    """The marginals of some distinct variables, in the given order."""
    pairs = draws.pairs
    if pairs:
        place = np.full(draws.columns.shape[1], -1)
        place[variables] = np.arange(len(variables))
        members = np.sort(place[pairs.members], axis=1)
        whole = members[:, 0] >= 0
        counts = np.bincount(pairs.owner[whole], minlength=len(draws))
        pairs = Pairs(counts, members[whole], pairs.covariances[whole])
    columns, variances = draws.columns[:, variables], draws.variances[:, variables]
    return replace(draws, columns=columns, variances=variances, pairs=pairs)


def pair_correlations(draws: Draws) -> Floats:
    """Of the errors of each of `draws.pairs`."""
    assert draws.pairs
    variances = draws.variances[draws.pairs.owner[:, None], draws.pairs.members]
    return draws.pairs.covariances / np.sqrt(variances.prod(axis=1))


def mean_covariance(draws: Draws, positions: Integers) -> Floats:
    """On the fitted scale."""
    n_variables = draws.columns.shape[1]
    total = np.zeros((n_variables, n_variables))
    for block in blocks(draws, positions):
        total[np.diag_indices(n_variables)] += block.variances.sum(axis=0)
        if block.pairs:
            for cells in (block.pairs.members.T, block.pairs.members.T[::-1]):
                np.add.at(total, tuple(cells), block.pairs.covariances)
        structure = structure_columns(block)
        is_dense = np.diff(structure.indptr) * DENSE_ADVANTAGE > n_variables
        if is_dense.any():
            dense = block.columns[is_dense].toarray()
            other = dense if block.correlations is None else structure[is_dense].toarray()
            total += dense.T @ other
        products = (block.columns[~is_dense].T @ structure[~is_dense]).tocoo()
        total[products.row, products.col] += products.data
    total /= len(positions)
    return total
