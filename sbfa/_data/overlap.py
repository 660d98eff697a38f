"""How far one covariance matrix, with one number of rows, can stand for a table with gaps."""

import numpy as np

from sbfa._data.moments import estimate_moments
from sbfa._data.rows import Rows, distinct_rows
from sbfa._support.types import Floats


def least_overlap(incomplete: Floats, n_obs: int) -> float:
    """As `PreparedData` has it. Data that are too wide for model error have no use for it."""
    if not len(incomplete) or n_obs <= incomplete.shape[1]:
        return 1.0
    missing = np.isnan(incomplete)
    seen = (~missing[:, missing.any(axis=0)]).astype(float)
    return 1 - (len(incomplete) - float((seen.T @ seen).min())) / n_obs


def with_covariance(rows: Floats, root: Floats) -> Floats:
    """Rows with the same gaps, changed so that they estimate the cross-products of `root`."""
    own = estimate_moments(Rows.of(rows)).expected_root
    had, wanted, changed = own.T @ own, root.T @ root, rows.copy()
    patterns, which = distinct_rows(~np.isnan(rows))
    for at, seen in enumerate(patterns):
        cells, among = np.ix_(which == at, seen), np.ix_(seen, seen)
        changed[cells] = rows[cells] @ _power(had[among], -0.5) @ _power(wanted[among], 0.5)
    return changed


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values.clip(1e-12 * values[-1]) ** exponent) @ vectors.T
