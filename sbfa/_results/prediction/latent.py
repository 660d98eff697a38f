"""The factors and the missing cells of rows with ordinal items, given one draw.

They have no closed form. Expectation propagation (Minka, 2001) approximates them without random
numbers, by giving each observed cell a normal term in the factors.
"""

import numpy as np
from scipy.special import gammaincinv, gammaln, log_ndtr, logsumexp, ndtr, roots_hermitenorm, xlogy

from sbfa._model.implied import Implied
from sbfa._support.types import Floats

_TOLERANCE = 0.01
_MOST_PASSES = 30
_DAMPING = 0.7
"""All terms change at once, and whole steps can then overshoot."""
N_WEIGHTS = 9
"""The nodes of the quadrature over a t row's weight."""


class Latent:
    """Each cell lies between `low` and `high`. They are equal if it is measured, NaN if missing."""

    def __init__(self, low: Floats, high: Floats, implied: Implied) -> None:
        self._low, self._high, self._implied = low, high, implied
        self._loadings, self._noise = _without_pairs(implied)
        width = self._loadings.shape[1]
        self._squares = np.einsum("va,vb->vab", *[self._loadings] * 2).reshape(len(low.T), width**2)
        # Each term is exp(pull x - precision x^2 / 2), in the common part x of its cell.
        precisions, pulls, before = np.zeros(low.shape), np.zeros(low.shape), np.inf
        for number in range(_MOST_PASSES):
            self._combine(precisions, pulls)
            rest = 1 - precisions * self._variances
            means = (self._means - self._variances * pulls) / rest
            variances = self._variances / rest
            log_chances, slopes, bends = self._cells(means, variances + self._noise)
            if np.abs(self._means - before).max() < _TOLERANCE and number > 1:
                break
            before, share = self._means, np.where((low == high) | (number == 0), 1, _DAMPING)
            gain = 1 / (1 - bends * variances)
            last = precisions, pulls
            precisions = precisions + share * (gain * bends - precisions)
            pulls = pulls + share * (gain * (slopes + means * bends) - pulls)
        else:
            precisions, pulls = last
        widening = 1 + precisions * variances
        of_terms = (means * (2 * pulls - precisions * means) + pulls**2 * variances) / widening
        by_cell = log_chances + (np.log(widening) - of_terms + pulls * self._means) / 2
        self._log_density = by_cell.sum(axis=1) + np.linalg.slogdet(self._covariances)[1] / 2
        n_factors = implied.loadings.shape[1]
        correlations = np.eye(n_factors) if implied.correlations is None else implied.correlations
        self._turn = np.pad(np.linalg.cholesky(correlations), [(0, 0), (0, width - n_factors)])
        self.factor_means = self._factors @ self._turn.T

    def factor_variances(self) -> Floats:
        return (self._turn @ self._covariances * self._turn).sum(axis=2)

    def cell_moments(self) -> tuple[Floats, Floats]:
        missing = np.isnan(self._low)
        return self._means[missing], (self._variances + self._noise)[missing]

    def log_density(self) -> Floats:
        return self._log_density

    def _combine(self, precisions: Floats, pulls: Floats) -> None:
        shape = (len(pulls), *[self._loadings.shape[1]] * 2)
        self._covariances = np.linalg.inv(
            (precisions @ self._squares).reshape(shape) + np.eye(shape[1])
        )
        self._factors = np.einsum("tab,tb->ta", self._covariances, pulls @ self._loadings)
        self._means = self._factors @ self._loadings.T
        self._variances = self._covariances.reshape(len(pulls), shape[1] ** 2) @ self._squares.T

    def _cells(self, means: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
        """Each cell's log probability, its slope in the mean, and minus its second derivative."""
        deviations, is_between = np.sqrt(variances), self._low < self._high
        low = np.nan_to_num((self._low - means) / deviations, posinf=1e4, neginf=-1e4)
        logs, slopes, bends = _log_bell(low) - np.log(deviations), low, np.ones(low.shape)
        high = ((self._high - means) / deviations)[is_between].clip(max=1e4)
        logs[is_between], slopes[is_between], bends[is_between] = _interval(low[is_between], high)
        seen = ~np.isnan(self._low)
        return logs * seen, slopes * seen / deviations, bends * seen / variances


class LatentHeavy:
    """The same for t rows, over the weights that their measured cells leave probable."""

    def __init__(
        self, low: Floats, high: Floats, implied: Implied, freedom: float, distances: Floats
    ) -> None:
        n_measured = (low == high).sum(axis=1)
        shapes, rates = (freedom + n_measured) / 2, (freedom + distances) / 2
        nodes, masses = roots_hermitenorm(N_WEIGHTS)
        self._weights = gammaincinv(shapes, ndtr(nodes)[:, None]) / rates
        self._roots = np.sqrt(self._weights)[:, :, None]
        self._parts = [Latent(low * root, high * root, implied) for root in self._roots]
        logs = np.array([part.log_density() for part in self._parts])
        logs += np.log(masses / masses.sum())[:, None] + n_measured / 2 * np.log(self._weights)
        logs += _log_gamma_density(self._weights, np.array(freedom / 2), np.array(freedom / 2))
        logs -= _log_gamma_density(self._weights, shapes, rates)
        self._log_density = logsumexp(logs, axis=0)
        self._shares = np.exp(logs - self._log_density)
        self._owners = np.nonzero(np.isnan(low))[0]
        self.factor_means, self._factor_variances = _mixed(
            self._shares[:, :, None],
            np.array([part.factor_means for part in self._parts]) / self._roots,
            np.array([part.factor_variances() for part in self._parts]) / self._roots**2,
        )

    def factor_variances(self) -> Floats:
        return self._factor_variances

    def cell_moments(self) -> tuple[Floats, Floats]:
        means, variances = np.array([part.cell_moments() for part in self._parts]).swapaxes(0, 1)
        weights = self._weights[:, self._owners]
        return _mixed(self._shares[:, self._owners], means / np.sqrt(weights), variances / weights)

    def log_density(self) -> Floats:
        return self._log_density

    def weights(self) -> Floats:
        return (self._shares * self._weights).sum(axis=0)


def _without_pairs(implied: Implied) -> tuple[Floats, Floats]:
    """Loadings on uncorrelated factors, one more for each pair, and the variances that remain."""
    deviations, own = np.sqrt(implied.variances), np.arange(len(implied.pairs))
    first, second = implied.pairs.T
    correlations = implied.pair_covariances / (deviations[first] * deviations[second])
    extra = np.zeros((len(deviations), len(own)))
    extra[first, own] = np.sqrt(np.abs(correlations)) * deviations[first]
    extra[second, own] = implied.pair_covariances / extra[first, own]
    return np.hstack([implied.root, extra]), implied.variances - (extra**2).sum(axis=1)


def _interval(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Of a standard normal within it: the log probability, the mean, and 1 less the variance."""
    # Mirrored to the left of zero, where the distribution function keeps its precision.
    lower, upper = np.minimum(low, -high), np.minimum(high, -low)
    below = log_ndtr(upper)
    logs = below + np.log(-np.expm1(log_ndtr(lower) - below))
    at_low, at_high = np.exp(_log_bell(low) - logs), np.exp(_log_bell(high) - logs)
    means = at_low - at_high
    return logs, means, (means**2 + high * at_high - low * at_low).clip(0, 1)


def _log_bell(values: Floats) -> Floats:
    return -(values**2 + np.log(2 * np.pi)) / 2


def _log_gamma_density(values: Floats, shapes: Floats, rates: Floats) -> Floats:
    return shapes * np.log(rates) - gammaln(shapes) + xlogy(shapes - 1, values) - rates * values


def _mixed(shares: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    mean = (shares * means).sum(axis=0)
    return mean, (shares * (variances + (means - mean) ** 2)).sum(axis=0)
