"""The reliability of ordinal items as they are answered, which is below that of latent values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sbfa._data.prepared import Ordinal
from sbfa._model.implied import Implied
from sbfa._results.prediction.latent import Latent
from sbfa._support.types import Floats

_TERMS = 40
_SIMULATED_CELLS = 100_000
_LEAST_ROWS, _MOST_ROWS = 200, 4000


@dataclass(frozen=True, eq=False)
class Answers:
    """Each answer as a series of Hermite polynomials in its latent value.

    Two answers whose latent values correlate r then have the covariance sum of a_n b_n r^n.
    """

    coefficients: Floats
    """(term, variable), from the first power on. A measured variable has only that one."""
    variances: Floats

    @staticmethod
    def of(ordinal: Ordinal, n_variables: int) -> "Answers":
        cuts, starts = ordinal.thresholds, ordinal.starts[:-1]
        steps = np.concatenate([np.diff(values) for values in ordinal.categories])
        # Row n holds He_n(cut) times the normal density, over the root of n factorial.
        waves = [np.zeros(len(cuts)), np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)]
        for n in range(1, _TERMS):
            waves.append((cuts * waves[-1] - np.sqrt(n - 1) * waves[-2]) / np.sqrt(n))
        terms = steps * np.array(waves[1:]) / np.sqrt(np.arange(1, _TERMS + 1))[:, None]
        spreads = []
        for values, own in zip(ordinal.categories, np.split(cuts, starts[1:]), strict=True):
            shares = np.diff(ndtr(own), prepend=0, append=1)
            spreads.append(shares @ (values - shares @ values) ** 2)
        # One unit for all keeps their sum the plain sum, and on a par with standardised variables.
        unit = np.mean(spreads)
        coefficients, variances = np.zeros((_TERMS, n_variables)), np.ones(n_variables)
        coefficients[0] = 1
        coefficients[:, ordinal.items] = np.add.reduceat(terms, starts, axis=1) / np.sqrt(unit)
        variances[ordinal.items] = np.array(spreads) / unit
        return Answers(coefficients, variances)

    def omega(self, implied: Implied, keys: Floats) -> Floats:
        """Green and Yang's: the share of each sum's variance that the factors explain."""
        omegas = np.full(len(keys), np.nan)
        for scale in np.flatnonzero(keys.any(axis=1)):
            items = np.flatnonzero(keys[scale])
            own, weights = implied.among(items), self.coefficients[:, items] * keys[scale, items]
            true = _covariance(weights, own.root @ own.root.T)
            between = _covariance(weights, own.matrix() * (1 - np.eye(len(items))))
            omegas[scale] = true / (between + self.variances[items].sum())
        return omegas


def _covariance(weights: Floats, correlations: Floats) -> float:
    powers = np.cumprod(np.broadcast_to(correlations, (_TERMS, *correlations.shape)), axis=0)
    return float((weights[:, None] @ powers @ weights[:, :, None]).sum())


def determinacy(implied: Implied, ordinal: Ordinal) -> Floats:
    """The correlation of each factor with its scores, over simulated answers."""
    n_rows = np.clip(_SIMULATED_CELLS // len(implied.variances), _LEAST_ROWS, _MOST_ROWS)
    low = implied.simulate(int(n_rows), np.random.default_rng(0))
    high, by_item = low.copy(), np.split(ordinal.thresholds, ordinal.starts[1:-1])
    for item, cuts in zip(ordinal.items, by_item, strict=True):
        edges, category = np.r_[-np.inf, cuts, np.inf], np.searchsorted(cuts, low[:, item])
        low[:, item], high[:, item] = edges[category], edges[category + 1]
    return np.sqrt((1 - Latent(low, high, implied).factor_variances().mean(axis=0)).clip(0))
