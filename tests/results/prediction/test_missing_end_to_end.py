"""Fits to data with missing cells, judged on the cells that were removed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sbfa

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")


def fitted(data, draws=60, warmup=200, **options):
    return sbfa.Sampler(data, **options).run(draws, warmup, chains=2, jobs=1, seed=1)


def standardised_errors(fit, truth, removed):
    mean, sd = fit.impute(return_sd=True)
    return ((truth - mean) / sd).to_numpy()[removed]


def coverage(errors):
    return np.mean(np.abs(errors) < stats.norm.ppf(0.95))


@pytest.mark.parametrize(("n_obs", "n_variables"), [(500, 15), (80, 100)])
def test_intervals_cover_removed_cells(n_obs, n_variables):
    truth = sbfa.simulate(n_obs, n_variables, 3, seed=2).data * np.arange(1, n_variables + 1) + 50
    removed = np.random.default_rng(3).random(truth.shape) < 0.2
    fit = fitted(truth.mask(removed))
    errors = standardised_errors(fit, truth, removed)
    assert fit.n_factors == 3
    assert 0.87 <= coverage(errors) <= 0.93


def test_a_block_missing_at_random_for_half_the_rows():
    truth = sbfa.simulate(1500, 14, 2, density=0.7, seed=4).data
    removed = np.outer(truth.y1 > truth.y1.median(), np.arange(14) >= 8)
    partial = truth.mask(removed)
    fit = fitted(partial)
    errors = standardised_errors(fit, truth, removed)
    assert fit.n_factors == 2
    assert 0.87 <= coverage(errors) <= 0.93

    # Regressions are fitted on half the rows and extrapolated, which doubles a mean's error.
    standard_error = 2 * truth.std() / np.sqrt(len(truth))
    assert ((fit.impute().mean() - truth.mean()).abs() < 3 * standard_error).all()
    assert ((partial.mean() - truth.mean()).abs() > 3 * standard_error).any()
    covariance_error = np.sqrt(2) * np.outer(standard_error, truth.std())
    assert ((fit.covariance - truth.cov()).abs() < 3 * covariance_error).all(axis=None)


def test_scores_are_calibrated():
    rng = np.random.default_rng(5)
    factor = rng.standard_normal(1000)
    data = pd.DataFrame(factor[:, None] + rng.standard_normal((1000, 6)))
    data.iloc[:, 1:] = data.iloc[:, 1:].mask(rng.random((1000, 5)) < 0.3)
    mean, sd = fitted(data).scores(return_sd=True)
    errors = ((factor - mean.squeeze()) / sd.squeeze()).to_numpy()
    assert coverage(errors) == pytest.approx(0.9, abs=3 * np.sqrt(0.9 * 0.1 / 1000))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Neighbouring rows")
@pytest.mark.parametrize("name", ["bfi", "fred_md"])
def test_real_data_are_imputed_better_than_by_means(shared_data, name):
    truth = pd.read_csv(shared_data / f"{name}.csv", index_col=0)
    chosen = np.random.default_rng(6).random(truth.shape) < 0.02
    removed = chosen & truth.notna().to_numpy()
    fit = fitted(truth.mask(removed), 300, 300, max_factors=12)
    errors = ((truth - fit.impute()) / truth.std()).to_numpy()[removed]
    baseline = ((truth - truth.mask(removed).mean()) / truth.std()).to_numpy()[removed]
    # Not squares: a few cells of 2020, 14 deviations off, would make up their standard error.
    gains = np.abs(baseline) - np.abs(errors)
    assert np.isfinite(fit.impute()).all(axis=None)
    assert coverage(standardised_errors(fit, truth, removed)) >= 0.87
    assert gains.mean() > 3 * stats.sem(gains)
    assert np.mean(errors**2) < np.mean(baseline**2)
