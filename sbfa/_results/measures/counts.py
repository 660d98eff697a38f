"""Two classical rules for the number of factors. Both work on principal components."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from sbfa._support.types import Floats

_QUANTILE = 0.95
_LARGEST_EXACT_RANK = 80
_MOST_SIMULATIONS, _LEAST_SIMULATIONS = 300, 10
_EXACT_CELLS, _QUICK_CELLS = 300_000, 2_000_000
_STEPS_PAST_THE_LEAST = 10


class ParallelAnalysis(NamedTuple):
    n_factors: int
    eigenvalues: Floats
    """Of the correlation matrix, largest first, without those that too few rows make zero."""
    thresholds: Floats
    """The 95th percentile of each in uncorrelated normal data of the same size."""


def parallel_analysis(eigenvalues: Floats, n_variables: int, n_obs: float) -> ParallelAnalysis:
    """Horn's count: the leading eigenvalues that exceed those of noise. It has no randomness."""
    thresholds = _thresholds(n_variables, max(round(n_obs) - 1, 1))[: len(eigenvalues)].copy()
    eigenvalues = eigenvalues[: len(thresholds)]
    n_factors = int(np.append(eigenvalues > thresholds, False).argmin())
    return ParallelAnalysis(n_factors, eigenvalues, thresholds)


def average_partials(components: Floats) -> Floats:
    """Velicer's mean squared partial correlation, after 0, 1, ... components. His count is argmin.

    `components` are (component, variable) loadings, largest first. It stops well past the least.
    """
    rank, n_variables = components.shape
    left = None if 2 * rank < n_variables else components.T @ components
    variances, averages = (components**2).sum(axis=0), list[float]()
    for removed, component in enumerate(components[: n_variables - 1]):
        if variances.min() < 1e-9:
            break
        if left is None:  # The same sum, through the smaller of the two cross-products.
            rest = components[removed:] / np.sqrt(variances)
            squares = np.square(rest @ rest.T).sum()
        else:
            squares = (1 / variances) @ np.square(left) @ (1 / variances)
            left -= np.outer(component, component)
        averages.append((squares - n_variables) / (n_variables * (n_variables - 1)))
        variances = variances - component**2
        if removed >= 1.5 * np.argmin(averages) + _STEPS_PAST_THE_LEAST:
            break
    return np.array(averages)


@lru_cache(maxsize=16)
def _thresholds(n_variables: int, freedom: int) -> Floats:
    rank, rng = min(n_variables, freedom), np.random.default_rng(0)
    is_small = rank <= _LARGEST_EXACT_RANK
    affordable = _EXACT_CELLS // (rank * n_variables) if is_small else _QUICK_CELLS // rank**2
    count = int(np.clip(affordable, _LEAST_SIMULATIONS, _MOST_SIMULATIONS))
    simulate = exact_noise if is_small else quick_noise
    return np.quantile(simulate(n_variables, freedom, count, rng), _QUANTILE, axis=0)


def bartletts_triangle(freedom: int, width: int, rng: np.random.Generator) -> Floats:
    """At most `width` rows whose cross-products are those of `freedom` rows of white noise."""
    rank = np.arange(min(freedom, width))
    rows = rng.standard_normal((len(rank), width)) * (rank[:, None] < np.arange(width))
    rows[rank, rank] = np.sqrt(rng.chisquare(freedom - rank))
    return rows


def exact_noise(n_variables: int, freedom: int, count: int, rng: np.random.Generator) -> Floats:
    """Eigenvalues of `count` correlation matrices of noise."""
    rank = min(n_variables, freedom)
    products = np.empty((count, rank, rank))
    for product in products:
        root = bartletts_triangle(freedom, n_variables, rng)
        root /= np.linalg.norm(root, axis=0)
        product[:] = root @ root.T
    return np.linalg.eigvalsh(products)[:, ::-1].astype(float)


def quick_noise(n_variables: int, freedom: int, count: int, rng: np.random.Generator) -> Floats:
    """Without any matrix. From rank 80 on, the leading half is right to about 1%.

    A covariance matrix of noise has the eigenvalues of B B', for a bidiagonal B of chi variables.
    These are given the sum, and the expected sum of squares, of a correlation matrix's.
    """
    rank, longer = sorted((n_variables, freedom))
    eigenvalues = np.empty((count, rank))
    for row in eigenvalues:
        on = rng.chisquare(longer - np.arange(rank))
        below = rng.chisquare(np.arange(rank - 1, 0, -1))
        row[::-1] = eigvalsh_tridiagonal(
            on + np.append(0, below), np.sqrt(on[:-1] * below), lapack_driver="sterf"
        )
    mean = n_variables / rank
    eigenvalues *= mean / eigenvalues.mean(axis=1, keepdims=True)
    wanted = n_variables * (n_variables + freedom - 1) / freedom
    present = n_variables**2 * (n_variables + freedom + 1) / (n_variables * freedom + 2)
    shrinkage = np.sqrt((wanted - rank * mean**2) / (present - rank * mean**2))
    return mean + shrinkage * (eigenvalues - mean)
