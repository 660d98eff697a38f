"""Dense loadings of both signs, which uncorrelated factors describe better."""

import numpy as np

from sbfa._data import PreparedData
from sbfa._data.rows import correlations_of

_MOST_VARIABLES_TO_JUDGE = 500
_LEAST_CONFLICT = 0.08
"""Simulated dense loadings of both signs have more, and real measurements less than 0.03."""


def are_measurements(data: PreparedData) -> bool:
    """Not ratings, their sums, or a matrix that may be of either. Wide data cannot be judged."""
    if data.observations is None or data.n_obs <= data.n_variables:
        return False
    return bool((data.observations.to_numpy() % 1 > 0).any(axis=0).mean() > 0.5)


def lack_clusters(data: PreparedData) -> bool:
    """Whether many triangles of correlations have a negative product, as none in a cluster has."""
    step = -(-data.n_variables // _MOST_VARIABLES_TO_JUDGE)
    ties = correlations_of(data.expected_root[:, ::step])
    np.fill_diagonal(ties, 0)
    net, gross = (((each @ each) * each).sum() for each in (ties, np.abs(ties)))
    return bool(gross - net > 2 * _LEAST_CONFLICT * gross)
