"""Means, scales and expected cross-products that cells missing at random do not bias."""

from dataclasses import dataclass

import numpy as np

from sbfa._data.low_rank_em import low_rank_em
from sbfa._data.normal_em import normal_em
from sbfa._data.rows import Rows, at_most_square, column_norms, distinct_rows, triangle
from sbfa._support.types import Floats

_MOST_WORK_PER_STEP = 1e9
"""The sum of the cubed orders of the matrices that a step of the full EM may invert."""


@dataclass(frozen=True, eq=False)
class Moments:
    mean: Floats
    deviation: Floats
    expected_root: Floats
    """Of all rows about `mean`, in their own units."""


def estimate_moments(rows: Rows) -> Moments:
    mean = rows.means()
    rows = rows.minus(mean)
    if rows.missing.any():
        unit = column_norms(rows.zero_filled()) / np.sqrt(rows.counts)
        shift, root = _expected_root(_reduced_by_pattern(rows.over(unit)))
        mean, root = mean + unit * shift, unit * root
    else:
        root = at_most_square(rows.values)
    return Moments(mean, column_norms(root) / np.sqrt(rows.n_obs - 1), root)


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


def _expected_root(rows: Rows) -> tuple[Floats, Floats]:
    """The mean, and rows with the expected cross-products about it."""
    wide = rows.n_obs <= rows.n_columns
    orders = np.append(distinct_rows(rows.missing)[0].sum(axis=1), rows.n_columns).astype(float)
    if not wide and (orders**3).sum() <= _MOST_WORK_PER_STEP:
        filled, uncertainty = normal_em(rows)
        mean = filled.means()
        return mean, triangle(np.concatenate([filled.minus(mean).values, uncertainty]))
    filled, variance = low_rank_em(rows)
    mean = filled.means()
    centred = filled.minus(mean).values
    if wide:  # A diagonal has full rank, so stretch the columns to their expected length instead.
        return mean, centred * np.sqrt(1 + variance / column_norms(centred) ** 2)
    return mean, triangle(np.concatenate([centred, np.diag(np.sqrt(variance))]))


def _reduced_by_pattern(rows: Rows) -> Rows:
    """Filling in is linear, so rows that lack the same cells can be reduced beforehand."""
    patterns, which = distinct_rows(rows.missing)
    sizes = np.bincount(which)
    common = sizes > rows.n_columns + 1
    parts = [rows.take(~common[which])]
    order, ends = np.argsort(which, kind="stable"), np.cumsum(sizes)
    for pattern in np.flatnonzero(common):
        members = order[ends[pattern] - sizes[pattern] : ends[pattern]]
        reduced = rows.take(members).select(~patterns[pattern]).reduced()
        values = np.full((len(reduced.ones), rows.n_columns), np.nan)
        values[:, ~patterns[pattern]] = reduced.values
        parts.append(Rows(reduced.ones, values))
    return Rows.stack(parts)
