"""EM for incomplete rows from a normal distribution with any covariance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sbfa._data.rows import Rows, distinct_rows
from sbfa._support.types import Floats, Integers

_PRIOR_ROWS_PER_VARIABLE = 0.1
"""Correlations are shrunk as if there were this many more rows in which they are zero."""
_TOLERANCE = 1e-5
_MOST_CYCLES = 60
_CELLS_PER_BATCH = 2**20


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows that lack equally many cells."""

    rows: Integers
    gaps: Integers
    """The missing columns of each distinct pattern."""
    pattern: Integers
    """By row."""
    weights: Floats
    """Observations by pattern."""


def normal_em(rows: Rows) -> tuple[Rows, Floats]:
    """Return the rows filled with conditional means, and a root of the summed covariances.

    The columns should have roughly mean 0 and variance 1.
    """
    n_obs, size = rows.n_obs, rows.n_columns
    complete = rows.complete()
    incomplete = rows.take(rows.has_gaps)
    batches = list(gap_batches(incomplete))
    known_sums = complete.ones @ complete.values
    known_products = complete.values.T @ complete.values
    shrinkage = n_obs / (n_obs + _PRIOR_ROWS_PER_VARIABLE * size)

    def step(estimate: Floats) -> Floats:
        filled, uncertainty = expected_cells(incomplete, batches, estimate[0], estimate[1:])
        mean = (known_sums + incomplete.ones @ filled) / n_obs
        covariance = (known_products + filled.T @ filled + uncertainty) / n_obs
        covariance -= np.outer(mean, mean)
        shrunk = shrinkage * covariance + (1 - shrinkage) * np.diag(np.diag(covariance))
        return np.vstack([mean, shrunk])

    estimate = _fixed_point(step, np.vstack([np.zeros(size), np.eye(size)]))
    filled, uncertainty = expected_cells(incomplete, batches, estimate[0], estimate[1:])
    gaps = rows.missing.any(axis=0)
    root = np.zeros((gaps.sum(), size))
    root[:, gaps] = linalg.cholesky(uncertainty[np.ix_(gaps, gaps)])
    return Rows.stack([complete, Rows(incomplete.ones, filled)]), root


def gap_batches(rows: Rows) -> Iterator[Batch]:
    n_missing = rows.missing.sum(axis=1)
    for order in np.unique(n_missing).tolist():
        members = np.flatnonzero(n_missing == order)
        length = max(_CELLS_PER_BATCH // order**2, 1)
        for start in range(0, len(members), length):
            batch = members[start : start + length]
            patterns, which = distinct_rows(rows.missing[batch])
            gaps = np.nonzero(patterns)[1].reshape(-1, order)
            yield Batch(batch, gaps, which, np.bincount(which, rows.ones[batch] ** 2).astype(float))


def expected_cells(
    rows: Rows, batches: list[Batch], mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Missing cells have the inverse of their block of the precision as their covariance."""
    size = len(mean)
    precision = _inverse(covariance)
    centre = np.outer(rows.ones, mean)
    centred = np.where(rows.missing, 0.0, rows.values - centre)
    pull = centred @ precision
    uncertainty = np.zeros(size * size)
    for batch in batches:
        block = batch.gaps[:, :, None] * size + batch.gaps[:, None, :]
        conditional = np.linalg.inv(precision.ravel()[block])
        cells = batch.rows[:, None], batch.gaps[batch.pattern]
        centred[cells] = -np.einsum("tij,tj->ti", conditional[batch.pattern], pull[cells])
        np.add.at(uncertainty, block.ravel(), (batch.weights[:, None, None] * conditional).ravel())
    return centred + centre, uncertainty.reshape(size, size)


def _inverse(covariance: Floats) -> Floats:
    upper, _ = linalg.lapack.dpotri(linalg.cholesky(covariance, check_finite=False))
    return np.ascontiguousarray(upper + np.triu(upper, 1).T)


def _fixed_point(step: Callable[[Floats], Floats], estimate: Floats) -> Floats:
    """Iterate with squared extrapolation (SQUAREM), since EM crawls when much is missing."""
    longest = 1.0
    for _ in range(_MOST_CYCLES):
        once = step(estimate)
        change = once - estimate
        if np.abs(change).max() < _TOLERANCE:
            return once
        twice = step(once)
        bend = twice - once - change
        stride = float(np.linalg.norm(change)) / max(float(np.linalg.norm(bend)), 1e-300)
        stride = min(max(stride, 1.0), longest)
        try:
            estimate = step(estimate + 2 * stride * change + stride**2 * bend)
            longest *= 2 if stride == longest else 1
        except linalg.LinAlgError:  # extrapolated beyond the positive definite matrices
            estimate, longest = twice, max(stride / 2, 1.0)
    return estimate
