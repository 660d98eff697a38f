"""Short fits at sizes where an index could go wrong. Best run with SBFA_CHECKED=1."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from joint_harness import context_of, settings_of
from plain_model import Prior, log_likelihood, passes_counting_rule

import sbfa
from sbfa._core.correlated.block import LARGEST_FRAME
from sbfa._core.correlated.rebuild import Rebuild
from sbfa._core.shared.state import State
from sbfa._core.shared.sweep import Sweep
from sbfa._sampling.sweeps import sweep_steps

pytestmark = pytest.mark.filterwarnings(
    "ignore::sbfa.ConvergenceWarning", "ignore::sbfa.DataWarning"
)

# Observations, variables and the most factors.
SIZES = [
    (30, 3, 1),
    (30, 4, 1),
    (30, 9, 1),
    (3, 4, 1),
    (3, 9, 4),
    *[(n_obs, 9, 4) for n_obs in (8, 9, 10, 13, 14, 15)],
    *[(n_obs, 8, 3) for n_obs in (8, 12, 13)],
    *[(80, n_variables, 5) for n_variables in (63, 64, 65)],
    *[(140, 131, max_factors) for max_factors in (63, 64, 65)],
    *[(12, n_variables, 3) for n_variables in (256, 257)],
]
OPTIONS = {
    "default": {},
    "paper's moves": {"moves": "paper", "slab": sbfa.GaussianSlab(), "boost": "mda"},
    "fractional": {"moves": "paper", "slab": sbfa.FractionalSlab()},
    "tempered": {"tempering": True},
    "correlated": {"correlated": True},
    "correlated and tempered": {"correlated": True, "tempering": True},
    "model error": {"model_error": "learn"},
    "correlated with model error": {"correlated": True, "model_error": 0.1},
}


def is_possible(name, n_obs, n_variables):
    if "tempered" in name:
        return n_obs == 30
    if "model error" in name:
        return n_variables + 1 < n_obs < 100
    return n_obs > n_variables or name != "fractional"


def make_values(n_obs, n_variables, max_factors):
    return sbfa.simulate(n_obs, n_variables, min(max_factors, 3), density=1, seed=1).data.to_numpy()


@cache
def prepared(n_obs, n_variables, max_factors):
    """Screening a table takes longer than a short fit, and none of the options bears on it."""
    return sbfa.Sampler(make_values(n_obs, n_variables, max_factors))._data


def short_fit(values, max_factors, **options):
    sampler = sbfa.Sampler(values, max_factors=max_factors, **options)
    fit = sampler.run(draws=30, warmup=50, chains=1, thin=1, seed=1, jobs=1, progress=False)
    assert np.linalg.eigvalsh(fit.covariance).min() > 0
    return fit._sample


def covariance_of(draws, draw):
    loadings, errors = draws.loadings(draw), np.diag(draws.variances[draw])
    if draws.pairs:
        members, covariances = draws.pairs.of(draw)
        first, second = members.T
        errors[first, second] = errors[second, first] = covariances
    return loadings @ draws.factor_correlations(draw) @ loadings.T + errors


def assert_draws_are_consistent(sample, max_factors):
    """What the compiled code stored with each draw is what numpy makes of its parameters."""
    data, draws = sample.data, sample.draws
    settings = sample.settings
    prior = Prior(
        data.n_variables,
        max_factors,
        settings.max_spurious,
        settings.leader_rule,
        correlated=settings.correlated,
    )
    assert len(draws) == 30
    assert len(np.unique(draws.log_det)) == 30
    for draw in (0, 14, 29):
        loadings = draws.loadings(draw)
        assert loadings.shape[1] <= max_factors
        if loadings.shape[1] < 8 or not settings.correlated:
            assert prior.allows(loadings != 0)
        if loadings.shape[1] < 8:
            assert draws.identified[draw] == passes_counting_rule(loadings != 0)
        covariance = covariance_of(draws, draw)
        count = data.n_complete - (settings.centring_costs_row and not len(data.incomplete))
        expected = log_likelihood(covariance, data.root.T @ data.root, count)
        for row in data.incomplete:
            seen = ~np.isnan(row)
            expected += log_likelihood(covariance[seen][:, seen], np.outer(row[seen], row[seen]), 1)
        assert draws.log_likelihood[draw] == pytest.approx(expected)
        assert draws.log_det[draw] == pytest.approx(np.linalg.slogdet(covariance)[1])


@pytest.mark.parametrize(
    ("name", "n_obs", "n_variables", "max_factors"),
    [(name, *size) for size in SIZES for name in OPTIONS if is_possible(name, *size[:2])],
)
def test_a_short_fit_gives_consistent_draws(name, n_obs, n_variables, max_factors):
    data = prepared(n_obs, n_variables, max_factors)
    assert_draws_are_consistent(short_fit(data, max_factors, **OPTIONS[name]), max_factors)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("n_incomplete", [1, 3, 4, 5, 19, 20])
def test_a_short_fit_with_missing_cells_gives_consistent_draws(n_incomplete, correlated):
    values = make_values(20, 9, 4).copy()
    values[np.arange(n_incomplete), np.arange(n_incomplete) % 7] = np.nan
    sampler = sbfa.Sampler(values, max_factors=4)
    # Drawn means are not stored, so the stored likelihood can only be checked without them.
    without_means = replace(sampler._data, complete_ones=None)
    assert_draws_are_consistent(short_fit(without_means, 4, correlated=correlated), 4)


@pytest.mark.parametrize("moves", ["default", "paper"])
@pytest.mark.parametrize("max_factors", [1, 3, 4, 5, 63, 64, 65])
@pytest.mark.parametrize("extra_obs", [-1, 0, 1, 2])
def test_sweeps_with_every_column_in_use_stay_in_the_support(moves, max_factors, extra_obs):
    """A fit seldom fills its columns. This starts with all of them, and data that keep them."""
    rng, n_variables = np.random.default_rng(1), 2 * max_factors + 1
    prior = Prior(n_variables, max_factors, max_spurious=3, slab_mean=10)
    loadings = np.tril(rng.normal(0, 3, (n_variables, max_factors)))
    n_obs = n_variables + max_factors + extra_obs
    observations = rng.standard_normal((n_obs, max_factors)) @ loadings.T
    context = context_of(prior, observations + rng.standard_normal(observations.shape), 1)
    state = State(context.model, loadings, 1.0, 10.0, 0.0)
    Sweep(context, sweep_steps(context, settings_of(prior, moves=moves)) * 3)(state)
    moved, variances, *_ = state.arrays()
    assert prior.allows(moved != 0)
    assert ((moved != 0) == np.asarray(state.included)[:, : state.n_columns]).all()
    assert np.isfinite(moved).all()
    assert (variances > 0).all()
    assert (variances != 1).all()


def clusters(n_columns, size, n_obs, *, max_factors, pairs=False, n_dense=0):
    """A context and a state with correlated clusters. The last `n_dense` rows load on all."""
    rng = np.random.default_rng(1)
    loadings = np.vstack(
        [np.repeat(np.eye(n_columns), size, axis=0), rng.normal(0, 1, (n_dense, n_columns))]
    )
    n_variables, correlations = len(loadings), 0.7 * np.eye(n_columns) + 0.3
    prior = Prior(n_variables, max_factors, 1, "any-order", correlated=True, pairs=pairs)
    partners, pair_loadings, own = None, None, 0
    if pairs:
        partners, pair_loadings = np.arange(n_variables)[::-1], 1.5 * prior.pair_units
        own = rng.standard_normal((n_obs, n_variables))
        own = (own + own[:, ::-1]) / np.sqrt(2) * pair_loadings
    factors = rng.standard_normal((n_obs, n_columns)) @ np.linalg.cholesky(correlations).T
    observations = factors @ loadings.T + own + rng.standard_normal((n_obs, n_variables))
    context = context_of(prior, observations, 1)
    point = (loadings, 1.0, 1.0, 0.0, correlations, partners, pair_loadings)
    return prior, context, point


@pytest.mark.parametrize("greedy", [False, True])
@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize(
    ("n_columns", "size", "n_dense", "max_factors"),
    [
        *[(2, size, 0, 4) for size in (LARGEST_FRAME // 2, LARGEST_FRAME, LARGEST_FRAME + 1)],
        *[(n_columns, 4, 0, 8) for n_columns in (7, 8)],
        # A frame then has about as many parameters as there is room for.
        *[(12, 3, n_dense, 13) for n_dense in (18, 22)],
    ],
)
@pytest.mark.parametrize("extra_obs", [0, 300])
def test_rebuilding_at_the_limits_of_a_frame_stays_in_the_support(
    greedy, pairs, n_columns, size, n_dense, max_factors, extra_obs
):
    n_obs = n_columns * size + n_dense + extra_obs
    prior, context, point = clusters(
        n_columns, size, n_obs, max_factors=max_factors, pairs=pairs, n_dense=n_dense
    )
    steps = sweep_steps(context, settings_of(prior), 20, greedy)
    state = State(context.model, *point)
    for _ in range(2):
        Sweep(context, steps)(state)
        # The constructor refuses what is outside the support.
        again = State(context.model, *state.arrays())
        assert np.array_equal(again.included, state.included)
        assert np.isfinite(state.loadings).all()
        assert np.min(state.variances) > 0


def test_rebuilding_forgets_the_order_of_the_columns():
    """Its proposals depend on that order, so it must be random and not a trace of earlier moves."""
    _, context, point = clusters(8, 3, 300, max_factors=9)
    rebuild, stays = Rebuild(context, 1), []
    for _ in range(400):
        state, before = State(context.model, *point), sum(n for _, n in rebuild.tallies.values())
        rebuild(state)
        if sum(n for _, n in rebuild.tallies.values()) > before:
            stays.append(state.included[0, 0])
    assert abs(np.mean(stays) - 1 / 8) < 5 * np.sqrt(7 / 64 / len(stays))


@pytest.mark.parametrize("warmup", [0, 1, 3, 6])
def test_correlated_factors_take_a_warmup_of_a_few_sweeps(warmup):
    sampler = sbfa.Sampler(make_values(30, 9, 4), max_factors=4, correlated=True)
    fit = sampler.run(draws=30, warmup=warmup, chains=1, thin=1, seed=1, jobs=1, progress=False)
    assert_draws_are_consistent(fit._sample, 4)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("power", [-190, 190])
def test_pairs_are_found_in_any_units_that_allow_them(power, correlated):
    values = np.random.default_rng(1).standard_normal((300, 7))
    values[:, 1] += 2 * values[:, 0]
    draws = short_fit(values * 2.0**power, 2, standardize=False, correlated=correlated).draws
    assert (draws.pairs.members == (0, 1)).all(axis=1).sum() > len(draws) / 2


@pytest.mark.parametrize("scale", [1e-96, 1e96])
def test_units_whose_fourth_power_overflows_are_fitted_without_pairs(scale):
    values = make_values(30, 9, 4) * scale
    with pytest.warns(sbfa.DataWarning, match="too extreme for pairs"):
        sample = short_fit(values, 4, standardize=False)
    assert sample.draws.pairs is None
    assert_draws_are_consistent(sample, 4)
    with pytest.raises(sbfa.DataError, match="too extreme for correlated factors"):
        sbfa.Sampler(values, standardize=False, correlated=True)


def test_the_fractional_slab_counts_the_rows_that_covariates_take():
    values, covariates = np.hsplit(make_values(12, 11, 3), [9])
    with pytest.raises(sbfa.DataError, match="9 observations of 9 beyond those that the covari"):
        sbfa.Sampler(values, covariates=covariates, slab=sbfa.FractionalSlab())
