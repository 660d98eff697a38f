"""Each step's draw against its conditional distribution.

The fractional slab is no joint model, so these stand in for its joint-distribution test.
"""

from itertools import product

import numpy as np
import pytest
from joint_harness import context_given_factors, context_of
from monte_carlo import assert_follows, assert_within_limit, z_score
from plain_model import Prior
from plain_regression import log_marginal, log_slab
from scipy import integrate, stats

import sbfa
from sbfa._core.paper.boost import Interweave, MarginalAugmentation
from sbfa._core.paper.column_probabilities import DrawColumnProbabilities
from sbfa._core.paper.factors import DrawFactors
from sbfa._core.paper.indicators import DrawIndicators
from sbfa._core.paper.loadings import DrawLoadings
from sbfa._core.paper.split_merge import SplitMerge
from sbfa._core.shared.state import State
from sbfa._core.shared.sweep import Sweep
from sbfa._model.settings import Tuning

PRIOR = Prior(n_variables=5, max_factors=3)
FRACTION, N_OBS, DRAWS = 0.2, 9, 5000
LOADINGS = np.array([[0, 0, 0], [0.9, 0, 0], [-0.4, 1.1, 0], [0, 0, 0.7], [0.5, -0.8, 1.3]])
VARIANCES, SLAB_SCALES = np.array([1.0, 0.4, 0.8, 1.5, 0.6]), np.array([0.7, 2.5, 1.2])


def simulated(n_obs=N_OBS):
    rng = np.random.default_rng(1)
    factors = rng.standard_normal((n_obs, 3))
    return factors @ LOADINGS.T + rng.normal(0, np.sqrt(VARIANCES), (n_obs, 5)), factors


def new_state(context):
    return State(context.model, LOADINGS, VARIANCES, SLAB_SCALES, 0.0)


@pytest.mark.parametrize("fraction", [0.0, FRACTION])
def test_the_reference_marginal_likelihood_is_the_integral(fraction):
    observations, factors = simulated()
    y, factor, scales = observations[:, 1], factors[:, :1], SLAB_SCALES[:1]
    loadings, log_variances = np.linspace(-12, 12, 601), np.linspace(-5, 6, 111)

    variances = np.exp(log_variances)[:, None]
    fit = stats.norm.logpdf(y, loadings[:, None] * factor.T, np.sqrt(variances)[..., None]).sum(-1)
    centre, spread = 0, np.sqrt(variances * scales[0])
    if fraction:
        centre = (factor.T @ y / np.sum(factor**2)).item()
        spread = np.sqrt(variances / fraction / np.sum(factor**2))
    slab = stats.norm.logpdf(loadings, centre, spread)
    assert slab[:, 7] == pytest.approx(
        [log_slab(loadings[7:8], each, y, factor, scales, fraction) for each in variances[:, 0]]
    )
    over_loadings = integrate.trapezoid(np.exp((1 - fraction) * fit + slab), loadings)
    density = (stats.invgamma.pdf(variances, 2.5, scale=1.3) * variances)[:, 0]
    integral = integrate.trapezoid(density * over_loadings, log_variances)
    assert np.log(integral) == pytest.approx(log_marginal(y, factor, scales, 2.5, 1.3, fraction))


@pytest.mark.parametrize("fraction", [0.0, FRACTION])
def test_the_odds_of_a_loading_are_a_ratio_of_marginal_likelihoods(fraction):
    observations, factors = simulated()
    context = context_given_factors(PRIOR, observations, factors, 1, fraction)
    step, state = DrawIndicators(context), new_state(context)
    for row, column in product(range(5), range(3)):
        marginals = []
        for included in (False, True):
            used = np.where(np.arange(3) == column, included, LOADINGS[row] != 0)
            prior = (SLAB_SCALES[used], PRIOR.variance_shape, PRIOR.variance_scales[row], fraction)
            marginals.append(log_marginal(observations[:, row], factors[:, used], *prior))
        expected = marginals[1] - marginals[0]
        assert step.log_likelihood_ratio(state, row, column) == pytest.approx(expected)


@pytest.mark.parametrize("fraction", [0.0, FRACTION])
def test_variances_and_loadings_are_normal_inverse_gamma(fraction):
    observations, factors = simulated()
    context = context_given_factors(PRIOR, observations, factors, 1, fraction)
    step, state = DrawLoadings(context), new_state(context)
    draws = [(step(state), state.arrays())[1] for _ in range(DRAWS)]
    loadings, variances = (np.array([draw[part] for draw in draws]) for part in (0, 1))
    assert ((loadings != 0) == (LOADINGS != 0)).all()
    for row, (y, used) in enumerate(zip(observations.T, LOADINGS != 0, strict=True)):
        own = factors[:, used]
        precision = own.T @ own + (0 if fraction else np.diag(1 / SLAB_SCALES[used]))
        mean = np.linalg.solve(precision, own.T @ y)
        power = 1 - fraction * used.any()
        shape = PRIOR.variance_shape + power * N_OBS / 2
        scale = PRIOR.variance_scales[row] + power * (y @ y - mean @ precision @ mean) / 2
        assert_follows(variances[:, row], stats.invgamma(shape, scale=scale))
        errors = (loadings[:, row, used] - mean) / np.sqrt(variances[:, [row]])
        for whitened in (errors @ np.linalg.cholesky(precision)).T:
            assert_follows(whitened, stats.norm())


# No zero rows, short triangles, a full one, one row more, and a huge sample.
@pytest.mark.parametrize("n_obs", [3, 5, 6, 7, 8, 9, 10, 5000])
def test_the_factors_cross_products_are_those_of_all_observations(n_obs):
    observations, _ = simulated(n_obs)
    context = context_of(PRIOR, observations, 1, slab=sbfa.FractionalSlab(FRACTION))
    step, state = DrawFactors(context), new_state(context)
    grams, crosses = np.empty((DRAWS, 3, 3)), np.empty((DRAWS, 5, 3))
    gram, cross = np.asarray(context.scratch.gram)[:3, :3], np.asarray(context.scratch.cross)[:, :3]
    for draw in range(DRAWS):
        step(state)
        grams[draw], crosses[draw] = gram, cross

    weighted = LOADINGS / VARIANCES[:, None]
    covariance = np.linalg.inv(np.eye(3) + LOADINGS.T @ weighted)
    means = observations @ weighted @ covariance
    # Along any direction the factors are independent normals, one for each observation.
    for direction in [*np.eye(3), np.array([1, -1, 0.5])]:
        variance, centres = direction @ covariance @ direction, means @ direction
        squares = stats.ncx2(n_obs, centres @ centres / variance, scale=variance)
        assert_follows(grams @ direction @ direction, squares)
        y = observations[:, 4]
        assert_follows(
            crosses[:, 4] @ direction, stats.norm(y @ centres, np.sqrt(variance * y @ y))
        )


@pytest.mark.parametrize(
    "make_step",
    [Interweave, lambda c: Interweave(c, True), lambda c: MarginalAugmentation(c, 1.5, 2.0)],
    ids=["asis", "asis-leader", "mda"],
)
def test_boosting_under_a_flat_slab_keeps_a_chi_square_factor(make_step):
    """A flat slab takes one degree of freedom from a factor's length for each of its loadings."""
    observations, factors = simulated()
    context = context_given_factors(PRIOR, observations, factors, 1, FRACTION)
    boosts = Sweep(context, [make_step(context)] * 10)
    freedom = N_OBS - np.count_nonzero(LOADINGS, axis=0)
    before = np.random.default_rng(2).chisquare(freedom, (DRAWS, 3))
    after = np.empty_like(before)
    state = new_state(context)
    loadings, squares = np.asarray(state.loadings)[:, :3], np.diag(context.scratch.gram)[:3]
    starts = factors * np.sqrt(before[:, None]) / np.linalg.norm(factors, axis=0)
    for draw, scaled in enumerate(starts):
        context.scratch.fix_factors(context.data, scaled.T)
        loadings[:] = LOADINGS
        boosts(state)
        after[draw] = squares
    assert (after != before).all()
    for column in range(3):
        assert_follows(after[:, column], stats.chi2(freedom[column]))
    boosted = np.asarray(context.scratch.factors)[:3, :N_OBS]
    np.testing.assert_allclose(state.arrays()[0] @ boosted, LOADINGS @ scaled.T, atol=1e-12)


def test_column_probabilities_are_beta():
    context = context_of(PRIOR, simulated()[0], 1, slab=sbfa.FractionalSlab(FRACTION))
    step, state = DrawColumnProbabilities(context), new_state(context)
    log_odds = np.array([(step(state), state.arrays()[3])[1] for _ in range(DRAWS)])
    for column, size in enumerate(np.count_nonzero(LOADINGS, axis=0)):
        odds = stats.betaprime(PRIOR.a0 + size, PRIOR.b0 + 5 - size)
        assert_follows(np.exp(log_odds[:, column]), odds)


def test_fractional_splits_visit_each_spurious_column_as_often_as_they_should():
    """With one column, its factor matters only through its angle with the variable."""
    prior = Prior(n_variables=3, max_factors=1, a0=3)
    observations = simulated()[0][:, :3]
    context = context_given_factors(prior, observations, np.zeros((N_OBS, 0)), 1, FRACTION)
    sweeps = Sweep(context, [SplitMerge(context, Tuning()), DrawLoadings(context)] * 10)
    state = State(context.model, np.zeros((3, 0)), 1.0, [], [])
    visits = np.zeros((200, 4))
    for batch, _ in product(visits, range(200)):
        sweeps(state)
        batch[state.leaders[0] if state.n_columns else 3] += 1 / 200

    masses = [1.0] * 4
    for row, (y, scale) in enumerate(zip(observations.T, prior.variance_scales, strict=True)):
        across = np.roll(y, 1) - y * (np.roll(y, 1) @ y) / (y @ y)
        axes = np.array([y / np.linalg.norm(y), across / np.linalg.norm(across)])
        null = log_marginal(y, np.zeros((N_OBS, 0)), [], 2.5, scale)
        angles = np.linspace(0, np.pi, 201)
        factors = np.c_[np.cos(angles), np.sin(angles)] @ axes
        ratios = [log_marginal(y, f[:, None], [], 2.5, scale, FRACTION) - null for f in factors]
        evidence = np.average(np.exp(ratios), weights=np.sin(angles) ** (N_OBS - 2))
        masses[row] = evidence * prior.a0 / (prior.b0 + 2)
    errors = visits - np.divide(masses, sum(masses))
    assert_within_limit(
        {at: z_score(each.mean(), each.var(ddof=1) / 200) for at, each in enumerate(errors.T)}
    )
