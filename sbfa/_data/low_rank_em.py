"""EM for incomplete rows under a model with few factors, where a full covariance is too large."""

import numpy as np
from scipy import linalg

from sbfa._data.rows import Rows, column_norms, distinct_rows
from sbfa._support.types import Flags, Floats, Integers

_HIGHEST_RANK = 12
_ROWS_PER_FACTOR = 5
_PRIOR_VARIANCE = 0.5
"""Of the noise, with the weight of one row."""
_RELIEF = 5.0
_TOLERANCE = 2e-4
"""For the typical change of a mean, in standard deviations."""
_MOST_STEPS = 40


def low_rank_em(rows: Rows) -> tuple[Rows, Floats]:
    """Return the rows filled with conditional means, and each column's summed variance.

    The columns should have roughly mean 0 and variance 1.
    """
    n_obs, size = rows.n_obs, rows.n_columns
    rank = max(min(n_obs // _ROWS_PER_FACTOR, size // 3, _HIGHEST_RANK), 1)
    values, observed = rows.zero_filled(), (~rows.missing).astype(float)
    squares, n_missing = column_norms(values) ** 2, n_obs - rows.counts
    # The first regressor is the constant, and the others are the factors.
    regressors = np.column_stack([rows.ones, np.sqrt(n_obs) * _principal_axes(values, rank)])
    uncertainty = np.zeros((len(values), rank + 1, rank + 1))
    penalty = np.append(0.0, np.ones(rank))
    previous = np.zeros(size)
    # Rows with the same gaps share a matrix, and so do columns.
    by_row, by_column = distinct_rows(~rows.missing), distinct_rows(~rows.missing.T)
    for _ in range(_MOST_STEPS):
        products = _outer(regressors) + uncertainty.reshape(len(values), -1)
        inverse = _inverses(*by_column, products, penalty)
        sums = values.T @ regressors
        weights = np.einsum("jab,jb->ja", inverse, sums)
        noise = (squares - (weights * sums).sum(axis=1) + _PRIOR_VARIANCE) / (rows.counts + 1)
        spread = (weights**2 / noise[:, None] + np.einsum("jaa->ja", inverse))[:, 1:].mean(axis=0)
        # Superfluous factors fade. Strong ones are shrunk less, since shrinking biases the means.
        penalty[1:] = 1 / (spread * (1 + _RELIEF * spread))
        loadings, scaled = weights[:, 1:], weights[:, 1:] / noise[:, None]
        covariance = _inverses(*by_row, _outer(loadings / np.sqrt(noise)[:, None]), np.ones(rank))
        pull = values @ scaled - rows.ones[:, None] * (observed @ (weights[:, :1] * scaled))
        regressors[:, 1:] = np.einsum("tab,tb->ta", covariance, pull)
        uncertainty[:, 1:, 1:] = covariance * rows.ones[:, None, None] ** 2
        filled = Rows(rows.ones, np.where(rows.missing, regressors @ weights.T, values))
        mean = rows.ones @ filled.values / n_obs
        if np.sqrt(np.mean((mean - previous)[n_missing > 0] ** 2)) < _TOLERANCE:
            break
        previous = mean
    unexplained = (1 - observed).T @ uncertainty.reshape(len(values), -1)
    return filled, n_missing * noise + (unexplained * _outer(weights)).sum(axis=1)


def _inverses(patterns: Flags, which: Integers, products: Floats, diagonal: Floats) -> Floats:
    """Of `diagonal` plus the flattened products that each row's pattern picks."""
    sums = (patterns @ products).reshape(len(patterns), len(diagonal), -1)
    return np.asarray(np.linalg.inv(sums + np.diag(diagonal))[which], dtype=np.float64)


def _outer(matrix: Floats) -> Floats:
    """Each row's outer product with itself, flattened."""
    return (matrix[:, :, None] * matrix[:, None, :]).reshape(len(matrix), -1)


def _principal_axes(values: Floats, rank: int) -> Floats:
    """The leading left singular vectors, from the smaller of the two cross-products."""
    wide = len(values) <= values.shape[1]
    products = values @ values.T if wide else values.T @ values
    _, vectors = linalg.eigh(products, subset_by_index=(len(products) - rank, len(products) - 1))
    return vectors if wide else np.linalg.qr(values @ vectors)[0]
