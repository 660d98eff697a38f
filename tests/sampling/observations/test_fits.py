"""Fits of each kind, from the table to the report."""

from functools import cache, partialmethod

import numpy as np
import pandas as pd
import pytest
from sampling.observations.tables import CORRELATIONS, WORDS, latent_rows, short_fit, survey
from sampling.runs import assert_same_draws, unconverged
from scipy import stats

import sbfa

pytestmark = unconverged
KINDS = {"ordinal": "auto", "covariates": ["age", "group"]}
ROUTES = {
    "exact": {},
    "two stages": {"model_error": "learn", "correlated": True},
    "t": {"tails": "t"},
    "t in two stages": {"tails": "t", "model_error": 0.02},
}


@cache
def survey_fit(route):
    return short_fit(survey(), **KINDS, **ROUTES[route])


@pytest.mark.parametrize("route", ROUTES)
def test_thresholds_and_effects_are_near_the_truth(route):
    fit = survey_fit(route)
    # Thresholds have standard errors up to 0.1, and correlations up to 0.09.
    np.testing.assert_allclose(fit.thresholds.loc["b"], [-1, -0.2, 0.4, 1.2], atol=0.45)
    np.testing.assert_allclose(fit.thresholds.loc["a"], [0.5, *[np.nan] * 3], atol=0.45)
    assert np.diag(fit.covariance)[[0, 1, 4]] == pytest.approx(1, abs=0.1 * ("two" in route) + 1e-9)
    deviations = np.sqrt(np.diag(fit.covariance))
    np.testing.assert_allclose(
        fit.covariance / np.outer(deviations, deviations), CORRELATIONS, atol=0.3
    )
    truth = pd.Series(0.0, fit.coefficients.index)
    truth["h", "age"], truth["h", "group=west"] = 0.5, 8
    assert ((fit.coefficients["mean"] - truth).abs() < 4.5 * fit.coefficients["sd"]).all()
    assert fit.coefficients.loc[("h", "age"), "sd"] == pytest.approx(300**-0.5, rel=0.3)
    assert ("approximation" in str(fit.summary())) == ("two" in route)


@pytest.mark.parametrize("route", ["exact", "t in two stages"])
def test_further_rows_get_the_answers_of_the_fitted_ones(route, monkeypatch):
    monkeypatch.setattr("sbfa._results.prediction.given._MOST_LATENT_DRAWS", 8)
    fit, table = survey_fit(route), survey()[:40]
    apart = {"data": table.drop(columns=["age", "group"]), "covariates": table[["group", "age"]]}
    np.testing.assert_allclose(fit.scores(**apart), fit.scores(table))
    np.testing.assert_allclose(fit.log_likelihood(table), fit.log_likelihood()[:40], atol=0.02)
    filled = fit.impute(table)
    assert filled["b"].isin([1, 2, 3, 5, 6]).all()
    assert list(filled["e"].cat.categories) == WORDS
    assert filled["e"].notna().all()
    assert filled["e"][table["e"].notna()].equals(table["e"].dropna())
    with pytest.raises(sbfa.DataError, match="lack the covariates 'age', 'group'"):
        fit.scores(apart["data"])
    with pytest.warns(sbfa.DataWarning, match=r"nearest category: 'b' \(4\)"):
        fit.scores(table[:1].assign(b=4))


@pytest.mark.parametrize("route", ["t", "two stages"])
def test_a_saved_fit_goes_on_as_it_would_have(route, tmp_path):
    fit = survey_fit(route)
    fit.save(tmp_path / "fit")
    loaded = sbfa.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(loaded.coefficients, fit.coefficients)
    assert_same_draws(loaded.extend(7, jobs=1).extend(13, jobs=1), fit.extend(20, jobs=1))


def test_a_checkpoint_knows_how_its_rows_were_modelled(tmp_path):
    sbfa.Sampler(latent_rows(50), tails="t").run(5, 5, chains=1, checkpoint=tmp_path / "fit")
    with pytest.raises(ValueError, match="tails='t'"):
        sbfa.Sampler(latent_rows(50)).run(5, 5, chains=1, checkpoint=tmp_path / "fit")


def test_a_wild_row_is_named_and_makes_no_factor(tmp_path, monkeypatch):
    few_replicates = partialmethod(sbfa.Posterior.check_residuals, 10)
    monkeypatch.setattr(sbfa.Posterior, "check_residuals", few_replicates)
    table = latent_rows(200)
    table.iloc[17, [0, 2, 5, 7]] = [40, -40, 40, -40]
    fit = short_fit(table, tails="t")
    assert fit.row_weights.idxmin() == "r17"
    assert fit.row_weights.mean() == pytest.approx(1, abs=0.1)
    assert fit.covariance.abs().max(axis=None) < 1.5
    assert "Wild rows, with their weights: r17" in str(fit.summary())
    assert [text.get_text() for text in sbfa.plot.row_weights(fit).texts][:1] == ["r17"]
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<h2>Row weights</h2>" in page
    assert "tails=&#x27;t&#x27;" in page


def test_normal_rows_have_neutral_answers():
    fit = short_fit(latent_rows(50), 5, 5)
    assert fit.degrees_of_freedom == np.inf
    assert (fit.row_weights == 1).all()
    assert fit.thresholds.empty
    assert fit.coefficients.empty


def test_the_residual_check_sees_what_one_factor_misses():
    table = (latent_rows(400) > 0.3).astype(int)
    assert short_fit(table, ordinal="auto", max_factors=1).check_residuals(40).p_value == 0
    assert short_fit(table, ordinal="auto").check_residuals(40).z_scores.abs().max(axis=None) < 4.5


@pytest.mark.parametrize("n_terms", [0, 2])
def test_centring_and_each_covariate_cost_a_row_with_gaps_too(n_terms):
    """A variable that is unrelated to the others has an inverse gamma variance."""
    rng = np.random.default_rng(1)
    values, covariates = rng.standard_normal((12, 3)), rng.standard_normal((12, n_terms))
    values[:4, 0] = np.nan
    fit = short_fit(
        values,
        10_000,
        covariates=covariates if n_terms else None,
        standardize=False,
        pairs=False,
        variances=sbfa.InverseGammaPrior(2, 1),
        slab=sbfa.HierarchicalSlab(),
        sparsity=sbfa.SparsityPrior(a0=1e-6),
    )
    design = np.column_stack([np.ones(12), covariates])[4:]
    squares = np.linalg.lstsq(design, values[4:, 0])[1][0]
    posterior = stats.invgamma(2 + (8 - 1 - n_terms) / 2, scale=1 + squares / 2)
    batches = posterior.cdf(fit._sample.draws.variances[:, 0]).reshape(40, -1).mean(axis=1)
    assert abs(batches.mean() - 0.5) < 4.5 * stats.sem(batches) < 0.03


def test_a_gap_in_every_row_can_be_tempered():
    table = latent_rows(200).mask(np.eye(8, dtype=bool)[np.arange(200) % 8])
    fit = short_fit(table, tempering=True)
    assert fit._sample.round_trips > 0
    in_own_units = fit._sample.draws.log_likelihood.mean() - 175 * np.log(table.std()).sum()
    # A draw lies about one unit a parameter below the predictive density of the fitted rows.
    assert in_own_units == pytest.approx(fit.log_likelihood().sum() - 15, abs=20)


def test_the_estimator_takes_all_three():
    estimators = pytest.importorskip("sbfa.sklearn")
    table = survey().drop(columns=["e", "group"]).astype(float)
    options = {"ordinal": "auto", "tails": "t", "covariates": "age", "model_error": "learn"}
    model = estimators.SparseBayesianFA(2, draws=50, warmup=50, chains=1, **options).fit(table)
    assert not model.components_[:, -1].any()
    np.testing.assert_allclose(model.transform(table[:9]), model.posterior_.scores(table[:9]))
    assert np.isfinite(model.score(table[:9]))
