"""The steps for gaps, t rows, ordinal items and covariates keep the joint distribution.

As in the harness: what is drawn from the prior is a posterior draw, so no mean may move.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from joint_harness import parameter_functions, run_sources, target_of
from monte_carlo import assert_within_limit, z_score
from plain_model import Prior, draw_observations
from scipy import stats

from sbfa._sampling.observations import Items, Observations
from sbfa._sampling.sweeps import observation_steps, sweep_steps

PAIRS = Prior(7, 3, leader_rule="any-order", slab_shape=-1.5, pairs=True)
CORRELATED = replace(PAIRS, correlated=True, a0=1.5, b0=1.5)
FREEDOM_PRIOR = (3.0, 0.6, 1.5)
THRESHOLD_DEVIATION = 2.0
# Two binary items, one with three categories, and one with seven. None marks a free threshold.
ITEMS = {0: [0.0], 1: [0.0], 3: [-0.5, 1.0], 4: [None, -1.0, None, None, 1.5, None]}


@dataclass(frozen=True)
class Case:
    prior: Prior = PAIRS
    heavy: bool = False
    ordinal: bool = False
    missing_share: float = 0.0
    n_obs: int = 12
    whole_sweep: bool = True
    replicates: int = 1500


CASES = {
    "covariates and gaps": Case(missing_share=0.25),
    "covariates and gaps, few rows": Case(CORRELATED, missing_share=0.4, n_obs=5),
    "t": Case(heavy=True),
    "t alone": Case(heavy=True, missing_share=0.2, whole_sweep=False),
    "t and gaps": Case(CORRELATED, heavy=True, missing_share=0.3),
    "ordinal": Case(ordinal=True, n_obs=20),
    "ordinal alone": Case(ordinal=True, n_obs=20, whole_sweep=False),
    "everything": Case(CORRELATED, heavy=True, ordinal=True, missing_share=0.2),
}


def draw_thresholds(count, rng):
    """Those of the last item: independent normals, given that they are in order."""

    def between(low, high, size=1):
        bounds = np.array([low, high]) / THRESHOLD_DEVIATION
        normals = stats.truncnorm(*bounds, scale=THRESHOLD_DEVIATION).rvs((count, size), rng)
        return np.sort(normals, axis=1)

    held = np.ones((count, 1))
    own = [between(-np.inf, -1), -held, between(-1, 1.5, 2), 1.5 * held, between(1.5, np.inf)]
    return np.hstack([held * [0, 0, -0.5, 1], *own])


def draw_problems(case, count, rng):
    """The parameters, and for each replicate its observations with all else at the truth."""
    starts, n_obs = case.prior.draw(count, rng), case.n_obs
    design = np.column_stack([np.ones(n_obs), rng.normal(0.5, 1, n_obs)])
    coefficients, rows = np.split(draw_observations(starts, 2 + n_obs, rng), [2], axis=1)
    further = {"coefficients": coefficients * 0.7}
    if case.heavy:
        shape, rate, least = FREEDOM_PRIOR
        gamma = stats.gamma(shape, scale=1 / rate)
        freedom = further["degrees_of_freedom"] = gamma.isf(
            rng.random((count, 1)) * gamma.sf(least)
        )
        rows = rows / np.sqrt(rng.chisquare(freedom, (count, n_obs)) / freedom)[:, :, None]
    rows = rows + design @ further["coefficients"]
    gaps = rng.random(rows.shape) < case.missing_share
    gaps[:, 1] = gaps[:, 0]  # so that a group has several rows
    rows, gaps = (np.pad(each, [(0, 0), (2, 0), (0, 0)]) for each in (rows, gaps))
    design = np.vstack([np.eye(2) / 0.7, design])
    if case.ordinal:
        further["thresholds"] = draw_thresholds(count, rng)
        further["latent"] = rows[:, :, list(ITEMS)].swapaxes(1, 2)
    sources = []
    for at, values in enumerate(np.where(gaps, np.nan, rows)):
        own, items = {name: each[at] for name, each in further.items()}, None
        if case.ordinal:
            items = items_of(values, own["thresholds"])
            values[:, list(ITEMS)] *= 0
        sources.append(Observations(values, design, 2, 2, own, items, FREEDOM_PRIOR))
    return starts, sources


def items_of(values, thresholds):
    starts = np.cumsum([0, *map(len, ITEMS.values())])
    latent = values[:, list(ITEMS)].T
    codes = np.array(list(map(np.searchsorted, np.split(thresholds, starts[1:-1]), latent)))
    codes[np.isnan(latent)] = codes[:, :2] = -1
    is_free = np.array([each is None for own in ITEMS.values() for each in own])
    stiffness = np.full(starts[-1] + len(ITEMS), 4.0)
    return Items(np.array(list(ITEMS)), starts, codes, is_free, stiffness, THRESHOLD_DEVIATION)


def further_functions(parameters, further, sources):
    """Of the further parameters, and of how well they and the others fit the rows."""
    count, width = parameters.variances.shape
    coefficients = further["coefficients"].reshape(count, 2, width)
    covariance = parameters.covariance()
    precision, deviations = np.linalg.inv(covariance), np.sqrt(np.einsum("rii->ri", covariance))
    values = np.array([source.values for source in sources])
    functions = {
        "coefficients": np.log(np.einsum("rti,rij,rtj->r", coefficients, precision, coefficients))
    }
    if "latent" in further:
        latent = further["latent"].reshape(count, len(ITEMS), -1).swapaxes(1, 2)
        values[:, :, list(ITEMS)] += latent
        free = further["thresholds"][:, sources[0].items.is_free]
        functions |= {f"threshold {at}": each for at, each in enumerate(free.T)}
        functions["log gap"] = np.log(free[:, 2] - free[:, 1])
    residuals = np.nan_to_num(values - sources[0].design @ coefficients)[:, 2:]
    distances = np.log1p(np.einsum("rti,rij,rtj->rt", residuals, precision, residuals))
    standardised = np.arcsinh(residuals / deviations[:, None])
    functions |= {"distances": distances.mean(axis=1), "their spread": distances.std(axis=1)}
    for at in range(width):
        functions[f"errors of {at}"] = (standardised[:, :, at] ** 2).mean(axis=1)
        functions[f"mean error of {at}"] = standardised[:, :, at].mean(axis=1) ** 2
        functions[f"intercept of {at}"] = np.abs(coefficients[:, 0, at]) / deviations[:, at]
        functions[f"deviation of {at}"] = np.log(deviations[:, at])
    if "degrees_of_freedom" in further:
        log_freedom = np.log(further["degrees_of_freedom"][:, 0])
        functions["freedom"], functions["squared freedom"] = log_freedom, (log_freedom - 1.5) ** 2
        functions["freedom by spread"] = (log_freedom - 1.5) * functions["their spread"]
    return functions


def z_scores(case, seed, multiple):
    rng, count = np.random.default_rng(seed), case.replicates * multiple
    starts, sources = draw_problems(case, count, rng)
    base = target_of(case.prior, np.ones((len(sources[0].values), case.prior.n_variables)))
    steps = sweep_steps if case.whole_sweep else observation_steps
    ends, furthers = run_sources(case.prior, base, steps, starts, sources, seed)
    functions = [
        parameter_functions(case.prior, parameters)
        | further_functions(
            parameters, {name: np.array([each[name] for each in own]) for name in own[0]}, sources
        )
        for parameters, own in [(starts, [each.parameters for each in sources]), (ends, furthers)]
    ]
    for name, start in sources[0].parameters.items():
        assert not np.array_equal(np.ravel(start), furthers[0][name]), f"The {name} stood still."
    changes = {name: 1.0 * functions[1][name] - before for name, before in functions[0].items()}
    return {name: z_score(each.mean(), each.var() / count) for name, each in changes.items()}


@pytest.mark.parametrize("name", ["covariates and gaps", "t alone", "ordinal alone"])
def test_steps_keep_the_joint_distribution(name):
    assert_within_limit(z_scores(CASES[name], seed=1, multiple=1))


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_steps_keep_the_joint_distribution_closely(name):
    assert_within_limit(z_scores(CASES[name], seed=10, multiple=10))
