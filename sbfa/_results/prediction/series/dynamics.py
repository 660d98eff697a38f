"""Gibbs draws of the autoregressions of the factors and the errors, given loadings and variances.

The factors follow a vector autoregression, and each error its own. The coefficients' prior is
normal, with learned variances, and cut to those that are stationary. All starts from zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sbfa._data.series.dependence import lagged
from sbfa._model.implied import Implied
from sbfa._results.prediction.series.unknown import Normal, Unknown
from sbfa._support.types import Flags, Floats

# Inverse gamma priors, of the variance of a factor's effect on another and of an error's on itself.
SHAPE, CROSS_SCALE, ERROR_SCALE = 2.0, 0.02, 0.1


@dataclass(frozen=True, eq=False)
class Dynamics:
    transitions: Floats
    """(lag, factor, earlier factor)."""
    shocks: Floats
    """The covariance of the factors' innovations."""
    errors: Floats
    """(lag, variable)."""


class Paths:
    """Series with gaps, beside factors that are all gaps. Together they are one autoregression."""

    def __init__(self, values: Floats, weights: Floats, n_factors: int, order: int) -> None:
        self._values, self._n_factors = np.nan_to_num(values), n_factors
        self._earlier, self._zeros = lagged(self._values, order), np.zeros((len(values), n_factors))
        flags = np.hstack([np.ones(self._zeros.shape, dtype=bool), np.isnan(values)])
        self.unknown = Unknown(flags, weights, order)

    def given(self, implied: Implied, dynamics: Dynamics) -> Normal:
        """The residuals are the factors' innovations, and then the errors'."""
        size, columns = self._n_factors, self.unknown.columns
        gaps = columns[size:] - size
        own = np.vstack([np.ones(len(implied.variances)), -dynamics.errors])
        filters = np.zeros((len(own), len(columns), size + own.shape[1]))
        filters[:, :size, :size] = [np.eye(size), *-dynamics.transitions.swapaxes(1, 2)]
        filters[:, :size, size:] = -own[:, None] * implied.loadings.T
        filters[:, np.arange(size, len(columns)), size + gaps] = own[:, gaps]
        of_factors = filters[..., :size] @ np.linalg.inv(dynamics.shocks)
        weighted = np.concatenate([of_factors, implied.solve_errors(filters[..., size:])], axis=2)
        residuals = self._values - (self._earlier * dynamics.errors).sum(axis=1)
        return self.unknown.given(filters, weighted, np.hstack([self._zeros, residuals]))

    def updated(self, implied: Implied, dynamics: Dynamics, rng: np.random.Generator) -> Dynamics:
        """One sweep, which draws the factors and the gaps first."""
        size, weights = self._n_factors, self.unknown.weights
        normal, rows = self.given(implied, dynamics), np.hstack([self._zeros, self._values])
        rows[self.unknown.flags] = normal.mean + normal.noise(1, rng)[0]
        factors, errors = rows[:, :size], rows[:, size:] - rows[:, :size] @ implied.loadings.T
        return Dynamics(
            *_draw_factors_dynamics(factors, weights, dynamics, rng),
            _draw_errors_dynamics(errors, weights, implied, dynamics.errors, rng),
        )


def is_stationary(coefficients: Floats) -> Flags:
    return np.abs(_eigenvalues(coefficients)).max(axis=-1) < 1


def without_bias(transitions: Floats) -> Floats:
    """Posterior draws, shifted by the amount that a finite series understates persistence.

    To first order, the bias of least squares is minus the estimates' covariance times
    the gradient of `pulls`. The draws' own covariance also allows for shrinkage and for noise.
    """
    roots = _eigenvalues(transitions).astype(complex)
    pulls = -np.log(np.abs((1 - roots) * np.sqrt(1 - roots**2))).sum(axis=1)
    pulls -= np.log(np.abs(1 - roots[:, :, None] * roots[:, None])).sum(axis=(1, 2)) / 2
    shift = np.tensordot(pulls - pulls.mean(), transitions, 1) / len(transitions)
    while not is_stationary(transitions.mean(axis=0) + shift) and np.abs(shift).max() > 1e-6:
        shift *= 0.9
    return transitions + shift


def _eigenvalues(coefficients: Floats) -> np.ndarray:
    """They are (..., lag, series, earlier series)."""
    *others, order, size, _ = coefficients.shape
    companion = np.zeros((*others, order * size, order * size)) + np.eye(order * size, k=-size)
    companion[..., :size, :] = coefficients.swapaxes(-3, -2).reshape(*others, size, -1)
    return np.linalg.eigvals(companion)


def _draw_factors_dynamics(
    factors: Floats, weights: Floats, dynamics: Dynamics, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A factor's effect on itself has the variance 1 / lag^2, on others a learned share of it."""
    (order, size, _), roots = dynamics.transitions.shape, np.sqrt(weights)[:, None]
    design, factors = roots * lagged(factors, order).reshape(len(factors), -1), roots * factors
    before = dynamics.transitions.swapaxes(0, 1).reshape(size, -1)
    is_own = np.tile(np.eye(size, dtype=bool), order)
    by_lag = np.arange(1.0, order + 1).repeat(size)
    share = _draw_variances((before * by_lag)[~is_own], CROSS_SCALE, rng)
    penalties = by_lag**2 / np.where(is_own, 1, share)
    gram, cross = design.T @ design, factors.T @ design
    precision, drawn = np.linalg.inv(dynamics.shocks), before.copy()
    # In a random order the scan is reversible, so that all of it may be refused.
    for at in rng.permutation(size):
        drawn[at] = 0
        pull = precision[at] @ cross - precision[at] @ drawn @ gram
        drawn[at] = _draw_normal(precision[at, at] * gram + np.diag(penalties[at]), pull, rng)
    if not is_stationary(drawn.reshape(size, order, size).swapaxes(0, 1)):
        drawn = before
    shocks = factors - design @ drawn.T
    # The prior is inverse Wishart, with the identity as its mean.
    root = np.linalg.cholesky(np.eye(size) + shocks.T @ shocks)
    bartlett = np.tril(rng.standard_normal((size, size)), -1)
    bartlett += np.diag(np.sqrt(rng.chisquare(len(factors) + size + 2 - np.arange(size))))
    root = linalg.solve_triangular(bartlett, root.T, lower=True, check_finite=False)
    return drawn.reshape(size, order, size).swapaxes(0, 1), root.T @ root


def _draw_errors_dynamics(
    errors: Floats, weights: Floats, implied: Implied, before: Floats, rng: np.random.Generator
) -> Floats:
    """Each lag's coefficients share a learned variance. The two of a pair are drawn in turn."""
    roots, drawn = np.sqrt(weights), before.T.copy()
    design, errors = lagged(errors, len(before)).T * roots, errors.T * roots
    penalties = np.diag(1 / _draw_variances(before, ERROR_SCALE, rng))
    partners, covariances = implied.partners
    slopes = covariances / implied.variances[partners]
    variances = implied.variances - slopes * covariances
    is_second = partners < np.arange(len(partners))
    for own in map(np.flatnonzero, (~is_second, is_second)[: 1 + is_second.any()]):
        other, weighted = partners[own], design[own] / variances[own, None, None]
        left = errors[other] - (drawn[other, None] @ design[other])[:, 0]
        pulls = weighted @ (errors[own] - slopes[own, None] * left)[:, :, None]
        precisions = weighted @ design[own].swapaxes(1, 2) + penalties
        proposed = _draw_normal(precisions, pulls[..., 0], rng)
        is_kept = is_stationary(proposed[:, :, None, None])
        drawn[own[is_kept]] = proposed[is_kept]
    return drawn.T


def _draw_variances(coefficients: Floats, scale: float, rng: np.random.Generator) -> Floats:
    """One for all along the last axis."""
    shape = SHAPE + coefficients.shape[-1] / 2
    rates = scale + (coefficients**2).sum(axis=-1) / 2
    return rates / rng.gamma(shape, 1, coefficients.shape[:-1])


def _draw_normal(precision: Floats, pull: Floats, rng: np.random.Generator) -> Floats:
    noise = np.linalg.cholesky(precision) @ rng.standard_normal((*pull.shape, 1))
    return np.asarray(np.linalg.solve(precision, pull[..., None] + noise)[..., 0], np.float64)
