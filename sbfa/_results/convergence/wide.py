"""What can be relied on where there are far more variables than observations.

Such data leave dozens of minor factors and thousands of small loadings open, and no run settles
them. So the chains are compared on the implied correlations and on the leading factors.
"""

from dataclasses import dataclass, replace

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import among, mean_covariance, standardised
from sbfa._results.convergence.agreement import MOST_ERROR, Problem
from sbfa._results.groups import halves, matched_means, spaced, standard_error
from sbfa._results.residuals import as_correlations
from sbfa._support.types import Floats, Integers

_VARIABLES_COMPARED = 200
_DRAWS_PER_HALF = 20
_MOST_FACTORS_COMPARED = 20
_MOST_MISFIT_IN_ERRORS = 1.2
"""A right model leaves at most one sampling error, and that only if nothing is correlated."""
_LEADING_SHARE = 0.5
"""The leading factors are the fewest that have this share of what the factors explain."""
LEAST_CONGRUENCE = 0.95
"""The cosine from which two columns of loadings are customarily taken for the same factor."""


@dataclass(frozen=True, eq=False)
class Reliance:
    problems: tuple[Problem, ...]
    shared: Floats
    """(variable, factor): the standardised loadings of the factors that every chain has."""
    error: float
    """The root mean square of the implied correlations' standard errors."""
    misfit: float
    """The root mean square of the sample's correlations less the implied ones."""
    has_covariance: bool
    """Whether that is small enough for the covariance to be of use. If not, it is not judged."""

    @property
    def scope(self) -> str:
        return "the implied correlations and " * self.has_covariance + "the leading factors"


def compare_wide(sample: Sample) -> Reliance:
    """From all draws, as neither needs identification. Each half of a chain must have some."""
    half, n_halves = halves(sample), 2 * sample.n_chains
    groups = [spaced(np.flatnonzero(half == each), _DRAWS_PER_HALF) for each in range(n_halves)]
    used = np.concatenate(groups)
    draws, half = sample.draws.take(used), half[used]
    error, misfit = _correlation_errors(sample.data, draws, half)
    problems = []
    has_covariance = misfit <= _MOST_MISFIT_IN_ERRORS / np.sqrt(sample.data.n_obs - 1)
    if has_covariance and error > MOST_ERROR:
        text = (
            f"The implied correlations have a standard error of {np.ceil(1000 * error) / 1000:.3f} "
            f"across the chains; it should be at most {MOST_ERROR}."
        )
        problems.append(Problem(text, (error / MOST_ERROR) ** 2))
    means = matched_means(_strongest(draws), half, n_halves).loadings
    units = means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-300)
    congruence = np.einsum("avf,bvf->abf", units, units)
    shared = congruence.min(axis=(0, 1)) >= LEAST_CONGRUENCE
    leading = _leading((means**2).sum(axis=(0, 1)))
    firsts = np.arange(0, n_halves, 2)
    settled = float(congruence[firsts, firsts + 1][:, leading].min(initial=1))
    if settled < LEAST_CONGRUENCE:
        text = f"A leading factor changes within a chain (congruence {settled:.2f})."
        problems.append(Problem(text, (1 - settled) / (1 - LEAST_CONGRUENCE)))
    elif len(leading) and not shared[leading].any():
        problems.append(Problem("No leading factor is the same in all chains.", 10))
    return Reliance(
        tuple(problems), means.mean(axis=0)[:, shared], error, misfit, bool(has_covariance)
    )


def _correlation_errors(data: PreparedData, draws: Draws, half: Integers) -> tuple[float, float]:
    """Root mean squares among some variables: of the standard errors, and of the residuals."""
    variables = spaced(np.arange(data.n_variables), _VARIABLES_COMPARED)
    some, sizes = among(draws, variables), np.bincount(half)
    upper = np.triu_indices(len(variables), 1)
    groups = [np.flatnonzero(half == each) for each in range(len(sizes))]
    implied = np.array([as_correlations(mean_covariance(some, own))[upper] for own in groups])
    root = data.expected_root[:, variables]
    residuals = as_correlations(root.T @ root)[upper] - implied.mean(axis=0)
    errors = standard_error(implied, sizes)
    return float(np.sqrt(np.mean(errors**2))), float(np.sqrt(np.mean(residuals**2)))


def _strongest(draws: Draws) -> Draws:
    """Equally many columns of each draw, standardised, and without the factors' correlations."""
    width = min(int(draws.n_columns.min()), _MOST_FACTORS_COMPARED)
    draws = standardised(draws)
    ranked = np.lexsort((-draws.columns.power(2).sum(axis=1), draws.column_owner))
    columns = draws.columns[ranked[draws.first_column[:-1, None] + np.arange(width)].ravel()]
    return replace(draws, columns=columns, n_columns=np.full(len(draws), width), correlations=None)


def _leading(strengths: Floats) -> Integers:
    order = np.argsort(-strengths)
    before = np.cumsum(strengths[order]) - strengths[order]
    return order[before < _LEADING_SHARE * strengths.sum()]
