"""The learned sample size, against scipy's Wishart density and in the joint-distribution test."""

from dataclasses import replace

import numpy as np
import pytest
from joint_harness import Case, target_of, z_scores
from monte_carlo import assert_counts_follow, assert_within_limit
from plain_model import Prior, wishart_roots
from scipy import stats
from scipy.special import softmax

from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context
from sbfa._core.shared.stream import Stream
from sbfa._sampling import model_error
from sbfa._sampling.sweeps import observation_steps

N_ROWS, CHANCE_OF_NONE = 1000, 0.2
PRIOR = Prior(leader_rule="any-order", slab_shape=-2, pairs=True)


@pytest.fixture(autouse=True)
def common_model_error(monkeypatch):
    monkeypatch.setattr(model_error, "_CHANCE_OF_NONE", CHANCE_OF_NONE)
    model_error._prior.cache_clear()
    yield
    model_error._prior.cache_clear()


def sizes_and_prior():
    """Each size takes the RMSEAs that are nearer to it than to another."""
    sizes = model_error.sample_sizes(np.eye(PRIOR.n_variables), N_ROWS, "learn").sizes
    errors = np.sqrt(1 / sizes - 1 / N_ROWS)
    edges = np.r_[0, (errors[1:] + errors[:-1]) / 2, np.inf]
    prior = -(1 - CHANCE_OF_NONE) * np.diff(stats.halfnorm(scale=0.04).sf(edges))
    prior[0] += CHANCE_OF_NONE
    return sizes, prior


def roots_with_model_error(parameters, _, rng):
    """Each has N_ROWS times a covariance that rests on fewer rows."""
    sizes, prior = sizes_and_prior()
    counts = rng.choice(sizes, len(parameters.variances), p=prior)[:, None]
    return wishart_roots(parameters.covariance(), counts, rng) * np.sqrt(N_ROWS / counts)[..., None]


def test_the_size_follows_the_wishart_density():
    rng = np.random.default_rng(1)
    truth = replace(PRIOR, correlated=True, a0=3).draw(1, rng)
    rows = rng.multivariate_normal(np.zeros(PRIOR.n_variables), truth.covariance()[0], 500)
    observed = rows.T @ rows / len(rows)
    root = np.linalg.cholesky(N_ROWS * observed).T
    target = target_of(replace(PRIOR, correlated=True), root, model_error="learn")
    target = replace(target, n_counted=N_ROWS)
    context = Context(target.model(), target.data(len(root)), Stream(np.random.SFC64(1)))
    (step,) = observation_steps(context, target.settings)
    state, drawn = State(context.model, *next(truth.points())), []
    for _ in range(20_000):
        step(state)
        drawn.append(context.data.n_obs)

    sizes, prior = sizes_and_prior()
    densities = [stats.wishart(n, truth.covariance()[0] / n).logpdf(observed) for n in sizes]
    counts = (np.array(drawn)[:, None] == sizes).sum(axis=0)
    assert_counts_follow(counts, softmax(np.log(prior) + densities))
    values = np.asarray(context.data.values)
    np.testing.assert_allclose(values @ values.T, drawn[-1] * observed)


@pytest.mark.parametrize("correlated", [False, True])
def test_a_sweep_with_model_error_keeps_the_joint_distribution(correlated):
    case = Case(
        prior=replace(PRIOR, correlated=correlated, a0=1.5),
        options={"model_error": "learn"},
        n_obs=PRIOR.n_variables,
        observe=roots_with_model_error,
        n_counted=N_ROWS,
        accepts_all=False,
        replicates=1000,
        snapshots=5,
        prior_draws=30_000,
    )
    assert_within_limit(z_scores(case))
