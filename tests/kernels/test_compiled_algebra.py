"""The linear algebra inside the compiled steps, at sizes on both sides of where it uses BLAS."""

import numpy as np
import pytest
from joint_harness import context_given_factors, context_of
from numpy.testing import assert_allclose
from plain_model import Prior, log_likelihood

import sbfa
from sbfa._core.paper.boost import Interweave
from sbfa._core.paper.factors import DrawFactors
from sbfa._core.paper.loadings import DrawLoadings
from sbfa._core.paper.split_merge import SplitMerge
from sbfa._core.shared.likelihood import Likelihood
from sbfa._core.shared.slab_scales import RescaleSlab
from sbfa._core.shared.state import State
from sbfa._core.uncorrelated.rotation import RotatePairs
from sbfa._model.settings import Tuning

# Variables, columns and the share of nonzero loadings.
SHAPES = [(4, 1, 0.5), (20, 5, 0.4), (400, 12, 0.97), (140, 65, 0.6)]


def make_problem(n_variables, n_columns, density, n_obs=90):
    rng = np.random.default_rng(1)
    pattern = np.tril(rng.random((n_variables, n_columns)) < density)
    np.fill_diagonal(pattern, True)
    loadings = pattern * rng.standard_normal(pattern.shape)
    factors = rng.standard_normal((n_obs, n_columns))
    observations = factors @ loadings.T + rng.standard_normal((n_obs, n_variables))
    variances, scales = rng.uniform(0.5, 2, n_variables), rng.uniform(0.5, 5, n_columns)
    return observations, factors, (loadings, variances, scales, 0.0)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("fraction", [0.0, 0.01])
def test_the_band_solve_gives_each_rows_regression(shape, fraction):
    """A prior that holds the variances near zero takes the noise out of the draw."""
    observations, factors, point = make_problem(*shape)
    prior = Prior(*shape[:2], max_spurious=3, variance_shape=1e24)
    context = context_given_factors(prior, observations, factors, 1, fraction)
    state = State(context.model, *point)
    DrawLoadings(context)(state)
    precision = factors.T @ factors + (0 if fraction else np.diag(1 / point[2]))
    expected = np.zeros(shape[:2])
    for y, used, row in zip(observations.T, point[0] != 0, expected, strict=True):
        row[used] = np.linalg.solve(precision[used][:, used], y @ factors[:, used])
    assert_allclose(state.arrays()[0], expected, atol=1e-9)


def test_collinear_factors_raise_an_error_that_names_the_step_and_the_variable():
    observations, _, point = make_problem(4, 2, 1)
    factors = np.eye(90)[:, [0, 0]]
    context = context_given_factors(Prior(4, 2), observations, factors, 1, fraction=0.01)
    with pytest.raises(sbfa.SamplingError, match="loading step failed at variable '1'"):
        DrawLoadings(context)(State(context.model, *point))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n_incomplete", [0, 5])
def test_the_likelihood_is_that_of_all_observed_cells(shape, n_incomplete):
    observations, _, point = make_problem(*shape)
    observations[:n_incomplete, 0] = np.nan
    context = context_of(Prior(*shape[:2], max_spurious=3), observations, 1)
    (loadings, variances, *_), source = point, context.data.source
    step = source.likelihood(context) if source else Likelihood(context)
    step(State(context.model, *point))
    covariance, complete = loadings @ loadings.T + np.diag(variances), observations[n_incomplete:]
    expected = log_likelihood(covariance, complete.T @ complete, len(complete))
    others = observations[:n_incomplete, 1:]
    expected += log_likelihood(covariance[1:, 1:], others.T @ others, n_incomplete)
    assert step.log_likelihood == pytest.approx(expected, rel=1e-10)
    assert step.log_det == pytest.approx(np.linalg.slogdet(covariance)[1], rel=1e-10)
    assert step.signal == pytest.approx(np.sum(loadings.T**2 / variances))


@pytest.mark.parametrize("shape", SHAPES)
def test_steps_that_move_the_factors_keep_their_cross_products_current(shape):
    observations, _, point = make_problem(*shape)
    context = context_of(Prior(shape[0], shape[1] + 2, 3, a0=5), observations, 1)
    state, scratch, values = State(context.model, *point), context.scratch, context.data.values
    steps = [DrawFactors(context), Interweave(context), RescaleSlab(context)]
    steps += [RotatePairs(context, 0.5), SplitMerge(context, Tuning())]
    for step in steps * 10:
        step(state)
        used = slice(state.n_columns)
        factors = np.asarray(scratch.factors)[used]
        assert_allclose(np.asarray(scratch.gram)[used, used], factors @ factors.T, atol=1e-8)
        cross = values @ factors[:, : values.shape[1]].T
        assert_allclose(np.asarray(scratch.cross)[:, used], cross, atol=1e-8)
