"""Model error: the data count as n rows, where 1 / n = 1 / (the rows they have) + RMSEA^2.

Their covariance S is taken to be Wishart(n, Omega) / n. Misfit that is spread over the matrix then
lowers n, through the density's constant, and does not buy factors (Wu and Browne, 2015).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, multigammaln

from sbfa._data.prepared import PreparedData
from sbfa._model.settings import ModelError
from sbfa._support.types import Floats

# A learned RMSEA is 0 with this probability, so that a weak factor is not taken for model error.
_CHANCE_OF_NONE = 0.9
# Otherwise it is half-normal, mostly within what is usually called a close fit. A longer tail
# would let a small table's whole structure pass for error.
_RMSEA_SCALE = 0.04
_STEP_IN_DEVIATIONS = 0.5


class SampleSizes(NamedTuple):
    """The values that n can take."""

    sizes: Floats
    errors: Floats
    """The RMSEA that each stands for."""
    log_weights: Floats
    """All that its log posterior has, besides n times the log likelihood of one row."""


def full_count(data: PreparedData) -> int:
    """The rows that one matrix of the data counts as, where the RMSEA is 0.

    With gaps, a typical covariance rests on the rows that have both of its variables.
    """
    return counted_as(data, data.n_overlapping, 1 + data.n_terms)


def counted_as(data: PreparedData, n_rows: float, n_means: int) -> int:
    """The normal rows that so many of the data's are worth, once their means have been fitted."""
    if not (ordinal := data.ordinal):
        return max(round(n_rows) - n_means, 1)
    kept = np.ones(data.n_variables)
    kept[ordinal.items] = ordinal.reliabilities
    # Each of two items keeps a share of what a row tells of their correlation.
    count = max(round(n_rows * kept.mean() ** 2) - n_means, 1)
    if ordinal.efficiency is None:
        return count
    return max(round(n_rows * ordinal.efficiency) - n_means, min(count, data.n_variables + 1))


def sample_sizes(root: Floats, n_rows: int, model_error: ModelError) -> SampleSizes:
    """`root` is square, with the cross-products of `n_rows` rows. The density needs n >= m."""
    sizes, errors, log_prior = _prior(n_rows, len(root), model_error)
    log_det = 2 * np.linalg.slogdet(root / np.sqrt(n_rows))[1] if len(sizes) > 1 else 0
    return SampleSizes(sizes, errors, log_prior + sizes / 2 * log_det)


def rmsea_of(sizes: Floats | float, n_rows: int) -> Floats:
    return np.sqrt(np.maximum(1 / sizes - 1 / n_rows, 0))


@lru_cache(maxsize=16)
def _prior(n_rows: int, n_variables: int, model_error: ModelError) -> SampleSizes:
    """With the part of the Wishart density's constant that does not depend on the data."""
    if not isinstance(model_error, str):
        size = max(round(1 / (1 / n_rows + (model_error or 0) ** 2)), n_variables)
        sizes = np.array([size], dtype=float)
        return SampleSizes(sizes, rmsea_of(sizes, n_rows), np.zeros(1))
    # The posterior deviation of log n is about 2 / m.
    step = _STEP_IN_DEVIATIONS * 2 / n_variables
    count = int(np.log(n_rows / n_variables) / step) + 2
    sizes = np.unique(np.geomspace(n_variables, n_rows, count).round())[::-1]
    errors = rmsea_of(sizes, n_rows)
    edges = np.r_[0, (errors[1:] + errors[:-1]) / 2, np.inf]
    beyond = log_ndtr(-edges / _RMSEA_SCALE) + np.log(2 * (1 - _CHANCE_OF_NONE))
    log_prior = beyond[:-1] + np.log(-np.expm1(np.diff(beyond)))
    log_prior[0] = np.logaddexp(log_prior[0], np.log(_CHANCE_OF_NONE))
    constant = sizes * n_variables / 2 * np.log(np.pi * sizes) - multigammaln(
        sizes / 2, n_variables
    )
    return SampleSizes(sizes, errors, log_prior + constant)
