"""Every rung samples the prior times its share of the likelihood, and its bonus for loadings.

A hot rung is the posterior of no data set, so importance sampling from the prior is the reference.
"""

from functools import cache

import numpy as np
import pytest
from joint_harness import parameter_functions, parameters_of, target_of, views_of
from monte_carlo import assert_within_limit, z_score
from plain_model import Prior, log_likelihood
from scipy.special import softmax

from sbfa._core.shared.chain import Chain
from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context
from sbfa._core.shared.stream import Stream
from sbfa._core.shared.sweep import Sweep
from sbfa._sampling.chains import ChainState, Point, Stage, advance
from sbfa._sampling.sweeps import sweep_steps

# Narrow priors on the variances keep the importance weights even.
PRIOR = Prior(4, 2, variance_shape=6, variance_scale_range=(4, 5), slab_mean=1, short_weight=0.6)
START = Point(np.zeros((4, 0)), np.ones(4), np.zeros(0), np.zeros(0))
N_COMPLETE, BURN_IN, SPACING, BATCHES = 7, 200, 5, 200
MULTIPLES = [1, pytest.param(10, marks=pytest.mark.slow)]


def make_observations(n_incomplete):
    """Their sample covariance is just that of one factor, which the prior's draws cover well."""
    loadings, rng = np.array([0, 0.9, 0.8, -0.7]), np.random.default_rng(1)
    root = np.linalg.cholesky(np.outer(loadings, loadings) + 0.8 * np.eye(4)).T
    white = np.linalg.qr(rng.standard_normal((N_COMPLETE, 4)))[0] * np.sqrt(N_COMPLETE)
    observations = np.vstack([white[:n_incomplete], white]) @ root
    observations[np.arange(n_incomplete), np.arange(n_incomplete)] = np.nan
    return observations


def functions_of(parameters, observations):
    complete = observations[-N_COMPLETE:]
    tempered = log_likelihood(parameters.covariance(), complete.T @ complete, N_COMPLETE)
    return parameter_functions(PRIOR, parameters) | {"log likelihood": tempered}


@cache
def prior_draws(multiple):
    """Their functions, which need only the complete rows, and their covariances."""
    proposals = PRIOR.draw(150_000 * multiple, np.random.default_rng(1))
    return functions_of(proposals, make_observations(0)), proposals.covariance()


@cache
def reference(n_incomplete, multiple):
    """Functions of prior draws, and the incomplete rows' likelihood, which only rung 0 has."""
    (functions, covariance), untempered = prior_draws(multiple), 0
    for row in make_observations(n_incomplete)[:n_incomplete]:
        seen = ~np.isnan(row)
        products = np.outer(row[seen], row[seen])
        untempered += log_likelihood(covariance[:, seen][:, :, seen], products, 1)
    return functions, untempered


def assert_is_tempered_posterior(found, n_complete, n_incomplete, multiple, bonus=0, is_first=True):
    expected, untempered = reference(n_incomplete, multiple)
    untempered = untempered * is_first
    reward = bonus * (expected["model size"] - 3 * expected["columns"])
    weights = softmax(expected["log likelihood"] * n_complete / N_COMPLETE + untempered + reward)
    assert 1 / (weights @ weights) > 1000, "The reference rests on too few draws."
    scores = {}
    for name, values in found.items():
        mean, batches = weights @ expected[name], values.reshape(BATCHES, -1).mean(axis=1)
        variance = weights**2 @ (expected[name] - mean) ** 2 + batches.var(ddof=1) / BATCHES
        scores[n_complete, name] = z_score(batches.mean() - mean, variance)
    assert_within_limit(scores)


# The root has four rows, so rungs of three observations or fewer have no factors.
@pytest.mark.parametrize("multiple", MULTIPLES)
@pytest.mark.parametrize(
    ("ladder", "bonuses", "n_incomplete"),
    [((7, 4, 3, 1), (0, 0, 0, 0), 0), ((7, 5, 2), (0, 0.4, 1), 2), ((7, 7), (0, 1), 0)],
)
def test_each_rung_has_its_tempered_posterior(ladder, bonuses, n_incomplete, multiple):
    observations, n_rungs = make_observations(n_incomplete), len(ladder)
    target = target_of(PRIOR, observations)
    stream = Stream(np.random.SFC64(1))
    rungs = [target.data(count * target.n_obs / N_COMPLETE) for count in ladder]
    rungs[0] = target.first_rung(target.n_obs)
    contexts = [
        Context(target.model(PRIOR.short_weight, bonus), data, stream)
        for data, bonus in zip(rungs, bonuses, strict=True)
    ]
    fixed = Context(contexts[0].model, target.data(target.n_obs), stream)
    replicas = [State(contexts[0].model, *START) for _ in ladder]
    chain = Chain(
        fixed,
        [Sweep(context, sweep_steps(context, target.settings)) for context in contexts],
        replicas,
        np.divide(ladder, N_COMPLETE),
        [False] * n_rungs,
        np.zeros(n_rungs - 1),
        target.observations and target.observations.likelihood(fixed),
    )
    chain.run(0, BURN_IN)
    snapshots, views = [], {state: views_of(state) for state in replicas}
    for snapshot in range(10_000 * multiple):
        chain.run(snapshot * SPACING, (snapshot + 1) * SPACING)
        snapshots += [b"".join(views[state]) for state in chain.states]
    assert chain.round_trips > 1000
    for rung, n_complete in enumerate(ladder):
        found = functions_of(
            parameters_of(PRIOR, snapshots[rung::n_rungs], replicas[0]), observations
        )
        if any(bonuses):
            # The stored odds include the bonus of the rung that drew them, until the next sweep.
            del found["tau"], found["tau by size"]
        assert_is_tempered_posterior(
            found, n_complete, n_incomplete, multiple, bonuses[rung], rung == 0
        )


@pytest.mark.parametrize("multiple", MULTIPLES)
@pytest.mark.parametrize("ladder", [(7, 4, 1), (3,)])
def test_a_stage_records_the_posterior_of_its_first_rung(ladder, multiple):
    target = target_of(PRIOR, make_observations(0))
    bonuses = tuple(0.5 * rung for rung in range(len(ladder)))
    stage = Stage("sample", BURN_IN + 60_000 * multiple, ladder, PRIOR.short_weight, 1, bonuses)
    chain = ChainState((START,), dict(np.random.SFC64(1).state)).restarted((START,) * len(ladder))
    chain, _ = advance(target, stage, chain, BURN_IN, None)
    _, draws = advance(target, stage, chain, stage.length, 1)
    found = {
        "columns": draws.n_columns,
        "model size": draws.model_size,
        "log likelihood": draws.log_likelihood * N_COMPLETE / ladder[0],
    }
    assert_is_tempered_posterior(found, ladder[0], 0, multiple)
