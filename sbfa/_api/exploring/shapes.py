"""Three shapes of a correlation matrix that uncorrelated factors describe better."""

import numpy as np

from sbfa._data import PreparedData
from sbfa._support.types import Floats

_MOST_VARIABLES_TO_JUDGE = 500
_LEAST_CONFLICT = 0.08
"""Simulated dense loadings of both signs have more, and real measurements less than 0.03."""
_MANY_VARIABLES = 50
_MARKET_LEAD = 3.0
_DERIVED_SHARE, _LEAST_DERIVED = 0.01, 3


def are_measurements(data: PreparedData) -> bool:
    """Not ratings, their sums, or a matrix that may be of either. Wide data cannot be judged."""
    if data.observations is None or data.n_obs <= data.n_variables:
        return False
    return bool((data.observations.to_numpy() % 1 > 0).any(axis=0).mean() > 0.5)


def lack_clusters(data: PreparedData) -> bool:
    """Whether many triangles of correlations have a negative product, as none in a cluster has."""
    ties = _correlations(data)
    np.fill_diagonal(ties, 0)
    net, gross = (((each @ each) * each).sum() for each in (ties, np.abs(ties)))
    return bool(gross - net > 2 * _LEAST_CONFLICT * gross)


def share_a_market(data: PreparedData) -> bool:
    """Whether one component dwarfs the rest in a large table.

    Correlated factors would each stand in for it, and chains could not move between the many
    ways to share it out.
    """
    if data.n_variables < _MANY_VARIABLES:
        return False
    second, first = np.linalg.eigvalsh(_correlations(data))[-2:]
    return bool(first > _MARKET_LEAD * second)


def derive_from_each_other(data: PreparedData) -> bool:
    """Whether the others leave almost nothing of several variables in a small table.

    Such variables pin correlated factors to themselves, in ways that chains cannot move between.
    A large table of this kind settles under neither model, and so keeps its broad level.
    """
    if data.n_variables >= _MANY_VARIABLES:
        return False
    ridge = 1e-9 * np.eye(data.n_variables)
    unexplained = 1 / np.linalg.inv(_correlations(data) + ridge).diagonal()
    unexplained *= (data.n_obs - 1) / (data.n_obs - data.n_variables)
    return bool((unexplained < _DERIVED_SHARE).sum() >= _LEAST_DERIVED)


def _correlations(data: PreparedData) -> Floats:
    root = data.expected_root[:, :: -(-data.n_variables // _MOST_VARIABLES_TO_JUDGE)]
    units = root / np.linalg.norm(root, axis=0)
    return units.T @ units
