"""Densities, scores and missing cells under one draw, against scipy and plain simulation."""

import numpy as np
import pytest
from scipy import stats

from sbfa._model.implied import Implied, split_into_blocks
from sbfa._results.prediction.given import Heavy
from sbfa._results.prediction.latent import Latent, LatentHeavy

MODEL = Implied(
    np.array([[0.8, 0], [0.7, 0], [0.5, 0.3], [0, 0.8], [0, -0.6], [0, 0.7]]),
    np.array([0.36, 0.5, 0.5, 0.36, 0.6, 0.5]),
    np.array([[1, 0.4], [0.4, 1]]),
    np.array([[1, 4]]),
    np.array([-0.2]),
)
ROW = np.array([[0.5, np.nan, -1, 2, 0.3, 1]])


def normal_given(row):
    (block,) = split_into_blocks(row, 2)
    return block, block.given(MODEL)


def test_a_t_row_has_the_density_of_scipy():
    seen = ~np.isnan(ROW[0])
    expected = stats.multivariate_t(shape=MODEL.matrix()[seen][:, seen], df=4).logpdf(ROW[0, seen])
    assert Heavy(*normal_given(ROW), 4).log_density() == pytest.approx([expected])


@pytest.mark.parametrize("freedom", [None, 4])
def test_without_ordinal_cells_the_approximation_is_the_closed_form(freedom):
    block, expected = normal_given(ROW)
    found = Latent(ROW, ROW, MODEL)
    if freedom:
        found = LatentHeavy(ROW, ROW, MODEL, freedom, expected.distances())
        expected = Heavy(block, expected, freedom)
        assert found.weights() == pytest.approx(expected.weights(), rel=1e-4)
    np.testing.assert_allclose(found.factor_means, expected.factor_means)
    for name in ("factor_variances", "cell_moments", "log_density"):
        np.testing.assert_allclose(getattr(found, name)(), getattr(expected, name)(), rtol=1e-4)


@pytest.mark.parametrize("freedom", [None, 5])
def test_ordinal_cells_agree_with_the_simulated_rows_that_have_them(freedom):
    low = np.array([[0.5, np.nan, -0.5, -np.inf, -0.2, -np.inf]])
    high = np.array([[np.inf, np.nan, 1, 0.3, np.inf, 0]])
    rng, count = np.random.default_rng(1), 1_000_000
    noise = rng.standard_normal((count, 8))
    found = Latent(low, high, MODEL)
    if freedom:
        noise /= np.sqrt(rng.chisquare(freedom, (count, 1)) / freedom)
        found = LatentHeavy(low, high, MODEL, freedom, np.zeros(1))
    rows, factors = MODEL.colour(noise), noise[:, :2] @ np.linalg.cholesky(MODEL.correlations).T
    inside = ~((rows < low) | (rows > high)).any(axis=1)
    # Simulation errs by about 0.006, and the approximation may err by about as much.
    assert found.log_density()[0] == pytest.approx(np.log(inside.mean()), abs=0.035)
    np.testing.assert_allclose(found.factor_means[0], factors[inside].mean(axis=0), atol=0.03)
    np.testing.assert_allclose(found.factor_variances()[0], factors[inside].var(axis=0), rtol=0.1)
    assert found.cell_moments()[0][0] == pytest.approx(rows[inside, 1].mean(), abs=0.03)
