"""Rank-normalised R-hat and effective draws (Vehtari and others, 2021) of a (chain, draw) trace.

They equal ArviZ's, which takes longer to import than a small fit takes to run.
"""

import numpy as np
from numpy.fft import irfft, rfft
from scipy.special import ndtri

from sbfa._support.types import Floats

_FEWEST_DRAWS = 8


def rhat_and_ess(trace: np.ndarray) -> tuple[float, float]:
    """R-hat, and the effective draws of the bulk."""
    if trace.shape[1] < _FEWEST_DRAWS:
        return np.inf, 0.0
    if trace.min() == trace.max():
        return 1.0, float(trace.size)
    halves = _halves(trace)
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    return max(_rhat(scores), _rhat(folded)), _ess(scores)


def tail_ess(trace: np.ndarray) -> float:
    """The fewer of the effective draws for the 5% and the 95% quantile."""
    if trace.shape[1] < _FEWEST_DRAWS:
        return 0.0
    return min(mean_ess(trace <= bound) for bound in np.quantile(trace, [0.05, 0.95]))


def mean_ess(trace: np.ndarray) -> float:
    """The effective draws for the mean."""
    return _ess(_halves(trace)) if trace.shape[1] >= _FEWEST_DRAWS else 0.0


def _halves(trace: np.ndarray) -> Floats:
    half = trace.shape[1] // 2
    return np.vstack([trace[:, :half], trace[:, -half:]], dtype=float)


def _normal_scores(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which].reshape(values.shape)


def _rhat(chains: Floats) -> float:
    if not np.ptp(chains, axis=1).any():
        return np.inf if np.ptp(chains) else 1.0
    length, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    return float(np.sqrt(chains.mean(axis=1).var(ddof=1) / within + (length - 1) / length))


def _ess(chains: Floats) -> float:
    if chains.min() == chains.max():
        return float(chains.size)
    length, means = chains.shape[1], chains.mean(axis=1)
    # Padding to twice the length keeps the ends apart. Both forms of size transform quickly.
    size = min(base << (-(-2 * length // base) - 1).bit_length() for base in (2, 3))
    spectra = rfft(chains - means[:, None], size)
    covariances = irfft((spectra.real**2 + spectra.imag**2).mean(axis=0), size)[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + means.var(ddof=1))
    correlations[0] = 1
    # Geyer's rule: add up pairs of lags while they are positive, and never let them rise.
    sums = correlations[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = int(np.append(sums[:-1] <= 0, True).argmax())
    last = correlations[2 * end] if sums[end] >= 0 else max(correlations[2 * end], 0)
    time = 2 * np.minimum.accumulate(sums[:end]).sum() - 1 + last
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
