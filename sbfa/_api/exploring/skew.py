"""Whether the unequal skew of ratings would make factors of its own."""

import numpy as np

from sbfa._data import PreparedData
from sbfa._data.preparation import ordinal_candidates
from sbfa._data.rows import correlations_of, count_distinct
from sbfa._sampling.model_error import full_count

_LEAST_DISTORTION = 1000.0
"""In simulated ratings, factors of difficulty appeared above this. Below it, polychoric
correlations gained nothing, and their larger errors cost weak factors."""
_LEAST_ROWS_PER_VARIABLE = 20


def against_ordinal(data: PreparedData) -> str:
    """Why the items are better taken as numbers, if they are."""
    if full_count(data) < _LEAST_ROWS_PER_VARIABLE * data.n_variables:
        return "ordinal ones take more rows"
    return "" if distortion(data) > _LEAST_DISTORTION else "their skews make no factors"


def has_binary_items(data: PreparedData) -> bool:
    if data.observations is None:
        return False
    return bool((count_distinct(data.observations.to_numpy()) == 2).any())


def distortion(data: PreparedData) -> float:
    """The misfit that skew adds for each item, against its sampling error, up to a constant.

    To second order, a correlation r loses r^2 times the squared difference of the items' skews
    beyond what smaller loadings explain. An item worded the other way round has its skew turned.
    """
    items = ordinal_candidates(data)
    if data.observations is None or len(items) < 2:
        return 0.0
    skews = data.observations.iloc[:, items].skew().to_numpy()
    correlations = correlations_of(data.expected_root[:, items])
    losses = (correlations * (skews[:, None] - np.sign(correlations) * skews)) ** 2
    return float(full_count(data) * (losses**2).sum() / len(items))
