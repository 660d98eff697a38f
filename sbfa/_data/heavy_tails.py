"""A t distribution with any scale matrix: how heavy the rows' tails are, before any factors."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, optimize
from scipy.special import gammaln

from sbfa._data.normal_em import expected_cells, gap_batches
from sbfa._data.prepared import PreparedData, Tails
from sbfa._data.rows import Rows, count_distinct
from sbfa._support.types import Floats, Integers

# The prior of the degrees of freedom is gamma (Juarez and Steel, 2010), and no heavier than Cauchy.
FREEDOM_SHAPE, FREEDOM_RATE, LEAST_FREEDOM = 2.0, 0.1, 1.0
TYPICAL_FREEDOM = 8.0
"""Where a chain starts if the first stage cannot tell."""

_BOUNDS = np.log([LEAST_FREEDOM, 1000.0])
_SPARE_ROWS = 5
_RIDGE = 1e-6
_TOLERANCE = 1e-3
_MOST_STEPS = 60

_ROWS_TO_JUDGE = 2000
_FEWEST_VALUES = 20
_HEAVY = 15.0
"""Degrees of freedom below this add more than a sixth to the variance of a sample correlation."""


def calls_for_t(data: PreparedData) -> bool:
    """Whether the rows are measurements with clearly heavy tails. Ratings are not measurements."""
    if data.observations is None:
        return False
    values = data.observations.to_numpy()[:: -(-data.n_obs // _ROWS_TO_JUDGE)]
    n_values = count_distinct(values)
    if np.median(n_values) < _FEWEST_VALUES or n_values.min() < 2:
        return False
    tails = fit_tails(values, np.empty((len(values), 0)))
    return bool(tails.freedom * np.exp(2 * tails.error) < _HEAVY)


def fit_tails(values: Floats, covariates: Floats) -> Tails:
    """By EM, with the degrees of freedom at their mode in each step (Liu and Rubin, 1995).

    With too few rows for a scale matrix, or no variable, it is only a start for the sampler.
    """
    n_rows, n_variables = values.shape
    if not n_variables:
        return Tails(TYPICAL_FREEDOM, 1.0, np.ones(n_rows))
    values = values - np.nanmedian(values, axis=0)
    values = values / np.nanmean(np.abs(values), axis=0)
    design, n_seen = np.column_stack([np.ones(n_rows), covariates]), (~np.isnan(values)).sum(axis=1)
    weights = _weights(np.nansum(values**2, axis=1), n_seen, TYPICAL_FREEDOM)
    if n_rows < n_variables + design.shape[1] + _SPARE_ROWS:
        return Tails(TYPICAL_FREEDOM, 1.0, weights / weights.mean())

    gaps = n_seen < n_variables
    batches = list(gap_batches(Rows.of(values[gaps])))
    filled, uncertainty = np.nan_to_num(values), np.diag(np.isnan(values).sum(axis=0))
    for _ in range(_MOST_STEPS):
        roots = np.sqrt(weights)[:, None]
        means = design @ np.linalg.lstsq(roots * design, roots * filled)[0]
        weighted = roots * (filled - means)
        matrix = (weighted.T @ weighted + uncertainty) / weights.sum()
        matrix += _RIDGE * (np.diag(np.diag(matrix)) + _RIDGE * np.eye(n_variables))
        residuals = values - means
        if gaps.any():
            residuals[gaps], uncertainty = expected_cells(
                Rows.of(residuals[gaps]), batches, np.zeros(n_variables), matrix
            )
        filled = residuals + means
        whitened = linalg.solve_triangular(np.linalg.cholesky(matrix), residuals.T, lower=True)
        distances = np.einsum("vr,vr->r", whitened, whitened)
        cost = partial(_cost, distances, n_seen)
        mode = optimize.minimize_scalar(cost, bounds=_BOUNDS, options={"xatol": _TOLERANCE}).x
        freedom = float(np.exp(mode))
        before, weights = weights, _weights(distances, n_seen, freedom)
        if np.abs(np.log(weights / before)).mean() < _TOLERANCE:
            break
    return Tails(freedom, _error(cost, mode), weights / weights.mean())


def log_t_kernel(distances: Floats, n_seen: Integers, freedom: float) -> Floats:
    """The log density of t rows, but for half the log determinant of their scale matrix."""
    sizes = np.arange(n_seen.max(initial=0) + 1)
    constants = gammaln((freedom + sizes) / 2) - sizes / 2 * np.log(np.pi * freedom)
    kernel = (freedom + n_seen) / 2 * np.log1p(distances / freedom)
    return constants[n_seen] - gammaln(freedom / 2) - kernel


def _weights(distances: Floats, n_seen: Integers, freedom: float) -> Floats:
    return (freedom + n_seen) / (freedom + distances)


def _cost(distances: Floats, n_seen: Integers, log_freedom: float, log_scale: float = 0.0) -> float:
    """Minus the log posterior of the logarithms of the freedom and of a common scale."""
    freedom = np.exp(log_freedom)
    kernel = log_t_kernel(distances / np.exp(log_scale), n_seen, freedom).sum()
    prior = FREEDOM_SHAPE * log_freedom - FREEDOM_RATE * freedom
    return float(n_seen.sum() * log_scale / 2 - kernel - prior)


def _error(cost: Callable[[float, float], float], mode: float) -> float:
    """The deviation of the logarithm, once the scale is free as well."""
    step = 0.05
    grid = np.array([[cost(mode + a * step, b * step) for b in (-1, 0, 1)] for a in (-1, 0, 1)])
    own, of_scale = np.diff(grid[:, 1], 2)[0], np.diff(grid[1], 2)[0]
    mixed = (grid[2, 2] + grid[0, 0] - grid[0, 2] - grid[2, 0]) / 4
    return float(step / np.sqrt(max(own - mixed**2 / of_scale, step**2)))
