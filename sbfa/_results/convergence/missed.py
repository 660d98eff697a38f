"""A factor that every chain lacks. Chains that are wrong alike agree, so this asks the data."""

import numpy as np
from scipy.linalg import eigh

from sbfa._model.draws.sample import Sample
from sbfa._model.implied import mean_covariance
from sbfa._model.priors import states_the_count
from sbfa._results.convergence.agreement import Problem
from sbfa._results.groups import spaced
from sbfa._sampling.model_error import full_count

_DRAWS, _MOST_VARIABLES = 40, 500
_MOST_OVER_CHANCE = 1.5
_LEAST_BREADTH = 20
"""Smaller factors come and go by the sampler's moves, so the chains can speak for those."""
_HOPELESS = 400


def missed_factor(sample: Sample) -> list[Problem]:
    """Where the prior or a limit may have kept the factor out, its absence is no fault."""
    data, draws, settings = sample.data, sample.draws, sample.settings
    is_free = states_the_count(settings.slab) and draws.n_columns.max() < settings.max_factors
    if not (is_free and _LEAST_BREADTH <= data.n_variables <= _MOST_VARIABLES) or data.is_wide:
        return []
    excess, breadth = largest_residual_axis(sample)
    if excess < _MOST_OVER_CHANCE or breadth < _LEAST_BREADTH:
        return []
    text = f"Every chain lacks a factor that runs through about {breadth:.0f} variables."
    return [Problem(text, _HOPELESS)]


def largest_residual_axis(sample: Sample) -> tuple[float, float]:
    """Its variance over the most that chance gives, and its effective number of variables."""
    data, draws, last = sample.data, sample.draws, sample.data.n_variables - 1
    implied = mean_covariance(draws, spaced(draws.identified_or_all, _DRAWS))
    observed = data.expected_root.T @ data.expected_root / (data.n_obs - 1)
    (variance,), weights = eigh(observed, implied, subset_by_index=(last, last))
    n_rows = np.mean(draws.parameters.get("effective_rows", full_count(data)))
    edge = (1 + np.sqrt(data.n_variables / n_rows)) ** 2  # Marchenko and Pastur's
    squares = (implied @ weights[:, 0]) ** 2 / implied.diagonal()
    return float(variance / edge), float(squares.sum() ** 2 / (squares**2).sum())
