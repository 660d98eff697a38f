"""A posterior predictive check: does the model reproduce the correlations?"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import squareform

from sbfa._model.draws import evenly_taken
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import Block, Implied, among, mean_covariance, split_into_blocks
from sbfa._results.groups import spaced
from sbfa._results.measures.counts import bartletts_triangle
from sbfa._results.prediction.replicates import replicated_root
from sbfa._support.checks import whole_number
from sbfa._support.types import Floats, Integers

_DRAWS_FOR_MEAN = 2000
_FEWEST_REPLICATES = 20
_MOST_WORK = 200_000_000
"""Rows times squared variables, over all simulated tables that go through the first stage."""


@dataclass(frozen=True, eq=False, repr=False)
class ResidualCheck:
    """The data's residual correlations beside those of data simulated from the posterior."""

    residuals: pd.DataFrame
    """Observed minus implied correlations, averaged over the draws."""
    z_scores: pd.DataFrame
    """The residuals in units of the sampling error of a correlation."""
    rms: float
    """The root mean square of `residuals` off the diagonal."""
    p_value: float
    """How often simulated data lie further from the model, over all pairs, than the data do."""
    p_value_largest: float
    """The same for the one pair that lies furthest."""

    def __repr__(self) -> str:
        return (
            f"<sbfa residual check: rms={self.rms:.3f}, p_value={self.p_value:.3f}, "
            f"p_value_largest={self.p_value_largest:.3f}>"
        )

    def largest(self, n: int = 10) -> pd.DataFrame:
        """The `n` pairs of variables that the model reproduces worst."""
        table = {"residual": self.residuals.to_numpy(), "z_score": self.z_scores.to_numpy()}
        return worst_pairs(self.residuals.index, table, whole_number("n", n, 1))


def worst_pairs(labels: pd.Index, matrices: dict[str, Floats], n: int) -> pd.DataFrame:
    """The pairs with the `n` largest entries in the last of the `matrices`."""
    above = np.triu_indices(len(labels), 1)
    worst = np.argsort(-np.abs(list(matrices.values())[-1][above]))[:n]
    first, second = (ends[worst] for ends in above)
    entries = {name: matrix[first, second] for name, matrix in matrices.items()}
    return pd.DataFrame({"first": list(labels[first]), "second": list(labels[second])} | entries)


def check_residuals(sample: Sample, n_draws: int, rng: np.random.Generator) -> ResidualCheck:
    data, positions = sample.data, sample.draws.identified_or_all
    is_latent = data.ordinal or data.tails
    if is_latent and sample.settings.model_error is None:
        return _check_first_stage(sample, n_draws, rng)
    root, incomplete = data.root, data.incomplete
    if is_latent:
        root, incomplete = data.expected_root, incomplete[:0]
    complete = root.T @ root
    upper = np.triu(np.ones_like(complete, dtype=bool), 1)
    totals, exceeded = np.zeros((2, upper.sum())), np.zeros(2)
    freedoms = _freedoms(sample)
    gaps = list(split_into_blocks(incomplete, int(sample.draws.n_columns.max())))
    for position in evenly_taken(positions, n_draws):
        model, freedom = Implied.of(sample.draws, position), int(freedoms[position])
        implied = as_correlations(model.matrix())[upper]
        products = complete
        if len(incomplete):
            # Completing the rows under each draw keeps the check valid for cells missing at random.
            rows = _complete_rows(incomplete, gaps, model, rng)
            products = complete + rows.T @ rows
        observed = as_correlations(products)[upper]
        simulated = as_correlations(_simulate(freedom, model, rng))[upper]
        z_observed, z_simulated = (
            _z_scores(c, implied, freedom + 1) for c in (observed, simulated)
        )
        exceeded += _discrepancies(z_simulated) >= _discrepancies(z_observed)
        totals += (observed - implied, z_observed)
    return _check(data.variables, *totals / n_draws, shares=exceeded / n_draws)


def _check_first_stage(sample: Sample, n_draws: int, rng: np.random.Generator) -> ResidualCheck:
    """Polychoric correlations and a t's scale matrix have their errors from the simulations."""
    data, draws = sample.data, sample.draws
    affordable = max(_MOST_WORK // (data.n_obs * data.n_variables**2), _FEWEST_REPLICATES)
    n_draws = int(np.clip(n_draws, _FEWEST_REPLICATES, affordable))
    positions = evenly_taken(draws.identified_or_all, n_draws)
    upper = np.triu(np.ones((data.n_variables,) * 2, dtype=bool), 1)
    observed = as_correlations(data.expected_root.T @ data.expected_root)[upper]
    implied = np.array([as_correlations(Implied.of(draws, at).matrix())[upper] for at in positions])
    roots = (replicated_root(data, draws, at, rng) for at in positions)
    simulated = np.array([as_correlations(root.T @ root)[upper] for root in roots])
    z_observed, z_simulated = (_z_scores(c, implied, data.n_obs) for c in (observed, simulated))
    # The data enter too, or they would be the only table that is not scaled by its own error.
    errors = np.sqrt(((z_simulated**2).sum(axis=0) + (z_observed**2).mean(axis=0)) / (n_draws + 1))
    exceeded = [
        _discrepancies(replicate / errors) >= _discrepancies(own / errors)
        for replicate, own in zip(z_simulated, z_observed, strict=True)
    ]
    residuals = observed - implied.mean(axis=0)
    z_scores = z_observed.mean(axis=0) / np.sqrt((z_simulated**2).mean(axis=0))
    return _check(data.variables, residuals, z_scores, shares=np.mean(exceeded, axis=0))


def _check(variables: pd.Index, *by_pair: Floats, shares: Floats) -> ResidualCheck:
    """From the residuals and the z-scores above the diagonal."""
    residuals, z_scores = (
        pd.DataFrame(squareform(each), variables.copy(), variables.copy()) for each in by_pair
    )
    rms = float(np.sqrt(np.mean(by_pair[0] ** 2)))
    return ResidualCheck(residuals, z_scores, rms, *map(float, shares))


def mean_residuals(sample: Sample, variables: Integers) -> Floats:
    """The data's correlations minus those of the mean covariance, among a few variables."""
    positions = spaced(sample.draws.identified_or_all, _DRAWS_FOR_MEAN)
    draws = among(sample.draws.take(positions), variables)
    root = sample.data.expected_root[:, variables]
    implied = mean_covariance(draws, np.arange(len(draws)))
    return as_correlations(root.T @ root) - as_correlations(implied)


def counted_observations(sample: Sample) -> float:
    """As many as the data count as."""
    return float(np.median(_freedoms(sample)) + 1)


def _freedoms(sample: Sample) -> Integers:
    """By draw, the degrees of freedom of the data's covariance. Model error lowers them."""
    rows = sample.draws.single_parameters.get(
        "effective_rows", sample.data.n_obs - 1 - sample.data.n_terms
    )
    return np.broadcast_to(np.rint(rows).astype(int), len(sample.draws))


def as_correlations(products: Floats) -> Floats:
    inverse_spread = 1 / np.sqrt(np.diag(products))
    return products * inverse_spread * inverse_spread[:, None]


def _z_scores(correlations: Floats, implied: Floats, n_obs: int) -> Floats:
    """By Fisher's transformation, clipped so that duplicated variables stay finite."""
    first, second = (np.arctanh(c.clip(-1 + 1e-12, 1 - 1e-12)) for c in (correlations, implied))
    return (first - second) * np.sqrt(max(n_obs - 3, 1))


def _discrepancies(z_scores: Floats) -> Floats:
    return np.array([z_scores @ z_scores, np.abs(z_scores).max()])


def _simulate(freedom: int, model: Implied, rng: np.random.Generator) -> Floats:
    """Cross-products of `freedom` rows."""
    rows = model.colour(bartletts_triangle(freedom, sum(model.loadings.shape), rng))
    return rows.T @ rows


def _complete_rows(
    rows: Floats, gaps: list[Block], model: Implied, rng: np.random.Generator
) -> Floats:
    """Draw the missing cells given the others, by correcting a draw of whole rows."""
    simulated, completed = model.simulate(len(rows), rng), rows.copy()
    for block in gaps:
        cells = block.rows[block.cells[0]], block.cells[1]
        rest = replace(block, values=(block.values - simulated[block.rows]) * ~block.missing)
        completed[cells] = simulated[cells] + rest.given(model).cell_moments()[0]
    return completed
