"""Model error is learned from misfit, and not from gaps or categories."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri
from tables import short_fit

import sbfa

LEARNED = {"correlated": True, "model_error": "learn"}


def scales(n_rows, n_scales, n_items, seed=1):
    rng = np.random.default_rng(seed)
    factors = np.repeat(rng.standard_normal((n_rows, n_scales)), n_items, axis=1)
    return 0.7 * factors + np.sqrt(0.51) * rng.standard_normal(factors.shape)


def rare_answers(n_rows):
    return (scales(n_rows, 2, 8) < ndtri(np.tile(np.linspace(0.03, 0.5, 8), 2))).astype(float)


@pytest.mark.filterwarnings("ignore:.*never observed together")
@pytest.mark.parametrize("ordinal", [None, "auto"])
def test_two_forms_are_one_factor(ordinal):
    rows = np.digitize(scales(1000, 1, 12), [-1, 0, 1]).astype(float)
    rows[:500, 7:] = rows[500:, :5] = np.nan
    fit = sbfa.explore(rows, ordinal=ordinal, seed=1, jobs=1)
    assert fit.broad.n_factors == 1
    # A chain can keep a second factor for some hundred sweeps, but not all four do.
    assert (fit.trace["n_factors"] == 1).mean() > 0.2


def test_a_block_that_few_rows_saw_is_no_misfit(tmp_path):
    rows = scales(2000, 3, 6)
    rows[200:, 12:] = np.nan
    fit = short_fit(rows, **LEARNED)
    assert fit.model_error < 0.015
    chi2, df, rmsea = fit.level(2).fit_indices[["chi2", "df", "rmsea"]]
    mean_rows = (66 * 2000 + 87 * 200) / 153
    assert rmsea == pytest.approx(np.sqrt((chi2 - df) / (df * (mean_rows - 1))))
    fit.save(tmp_path / "fit.sbfa")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
        longer = [each.extend(5, jobs=1) for each in (fit, sbfa.load(tmp_path / "fit.sbfa"))]
    pd.testing.assert_frame_equal(longer[0].covariance, longer[1].covariance)


def test_misfit_is_learned_through_gaps():
    rng = np.random.default_rng(1)
    population = scales(300, 3, 6)  # an RMSEA of 0.058
    rows = rng.multivariate_normal(np.zeros(18), np.cov(population.T), 2000)
    whole = short_fit(rows, **LEARNED).model_error
    rows[1000:, 12:] = np.nan
    assert short_fit(rows, **LEARNED).model_error == pytest.approx(whole, rel=0.2)


def test_a_few_gaps_leave_the_rows_out_of_the_sweep():
    rows = scales(300, 2, 4)
    rows[np.random.default_rng(1).random(rows.shape) < 0.03] = np.nan
    assert "completed" not in short_fit(rows, 5, 5, **LEARNED)._run.chains[0].points[0].parameters


def test_rare_answers_are_no_misfit_and_are_not_called_continuous():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
        fit = sbfa.explore(rare_answers(3000), draws=150, chains=2, seed=1, jobs=1)
    assert len(fit.thresholds) == 16
    assert fit.model_error < 0.015
    assert "continuous" not in str(fit.summary())


def test_explore_does_not_advise_the_ordinal_items_that_it_declined():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
        fit = sbfa.explore(1.0 * (scales(500, 2, 4) > 0), draws=50, chains=2, seed=1, jobs=1)
    summary = " ".join(str(fit.summary()).split())
    assert "binary items as numbers" in summary
    assert "ordinal='auto'" not in summary


@pytest.mark.parametrize("model_error", [None, "learn"])
def test_gaps_leave_the_degrees_of_freedom(model_error):
    rows = scales(1000, 2, 6)
    rows[np.random.default_rng(2).random(rows.shape) < 0.3] = np.nan
    fit = short_fit(rows, 500, correlated=True, model_error=model_error)
    # 78 moments less 25 parameters, and a few for the loadings that may be there.
    assert 53 - 4 < fit.fit_indices["df"] < 53 + 2


def test_a_row_far_outside_the_fitted_range_is_named():
    ratings = pd.DataFrame(np.digitize(scales(300, 1, 5), [-1, -0.3, 0.3, 1]), columns=[*"abcde"])
    fit = short_fit(ratings, 20, 20)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.scores(ratings.head() + 1)
    for result in (fit.scores, fit.impute, fit.log_likelihood):
        with pytest.warns(sbfa.DataWarning, match=r"far outside.*'c' \(99 in row 0\)"):
            result(ratings.head(1).assign(c=99))
