"""What loadings and shares of variance are measured in."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from results.hand_made import block_loadings, make_fit, with_draws

import sbfa

TWO = block_loadings()
EXPECTED = TWO[:, ::-1]


def stretched(deviations, **model):
    """The same correlations in each draw, with these (draw, variable) deviations."""
    fit = make_fit([TWO] * len(deviations), model=model)
    draws = fit._sample.draws
    columns = draws.columns.multiply(np.repeat(deviations, 2, axis=0)).tocsr()
    return with_draws(
        fit, replace(draws, columns=columns, variances=draws.variances * deviations**2)
    )


DEVIATIONS = np.random.default_rng(0).uniform(0.9, 1.5, (60, 12))


def test_each_draw_is_standardised_by_its_own_deviations():
    fit = stretched(DEVIATIONS)
    assert_allclose(fit.solution().interval(), [EXPECTED, EXPECTED])
    assert_allclose((fit.loadings**2).sum(axis=1), fit.communalities)
    assert_allclose(fit.variances + fit.communalities, 1)
    fitted = fit.solution(scale="fitted")
    assert_allclose(fitted.loadings, EXPECTED * DEVIATIONS.mean(axis=0)[:, None])
    assert fitted.interval().upper.max(axis=None) > 1
    assert_allclose(fit.loadings, EXPECTED)


@pytest.mark.parametrize("model", [{"centring_costs_row": False}, {"standardize": False}])
def test_the_paper_and_unstandardised_data_keep_the_fitted_scale(model):
    fit = stretched(DEVIATIONS, **model)
    assert_allclose(fit.loadings, EXPECTED * DEVIATIONS.mean(axis=0)[:, None])
    assert_allclose(fit.solution(scale="implied").loadings, EXPECTED)


def test_unstandardised_shares_are_of_the_total_variance():
    units = np.repeat([10, 1, 100], 4)
    fit = stretched(np.tile(units, (40, 1)), standardize=False)
    expected = ((TWO * units[:, None]) ** 2).sum(axis=0) / (units**2).sum()
    assert_allclose(fit.solution().explained_variance, expected)
    assert "explain 0.4% of the variance" in str(fit.summary())


@pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")
def test_the_interval_of_a_strong_loading_has_the_width_that_theory_gives():
    rng, n_obs = np.random.default_rng(0), 400
    rows = 0.9 * rng.normal(size=(n_obs, 1)) + 0.19**0.5 * rng.normal(size=(n_obs, 10))
    lower, upper = (
        sbfa.Sampler(rows, max_factors=1).run(300, 100, chains=1, seed=1).solution().interval()
    )
    # A correlation with an observed factor has the error (1 - 0.81) / sqrt(n). A covariance has
    # four times that.
    assert 1 < (upper - lower).mean(axis=None) / (2 * 1.645 * 0.19 / n_obs**0.5) < 1.5
