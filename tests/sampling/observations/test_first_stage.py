"""Polychoric correlations, the unrestricted t, and the coding of covariates."""

import numpy as np
import pandas as pd
import pytest
from sampling.observations.tables import CORRELATIONS, latent_rows, survey
from scipy import optimize, stats

import sbfa
from sbfa._data import prepare_as
from sbfa._data.heavy_tails import calls_for_t
from sbfa._data.polychoric import made_definite, margin, polychoric

BOTH = {"ordinal": "auto", "covariates": ["age", "group"]}


def prepared(table, **kinds):
    return prepare_as(table, standardize=True, **kinds)


def correlations(data):
    return data.expected_root.T @ data.expected_root / (data.n_obs - 1)


def heavy_rows(n_obs, freedom):
    weights = np.random.default_rng(2).chisquare(freedom, (n_obs, 1)) / freedom
    return latent_rows(n_obs) / np.sqrt(weights)


@pytest.mark.parametrize("cuts", [([0.0], [-1, 0.3]), ([1.2], [-1.2]), ([-1, 0, 2], [0.1, 1])])
def test_a_polychoric_correlation_is_the_mode_that_scipy_finds(cuts):
    latent = latent_rows(200).to_numpy()
    codes = np.column_stack([np.digitize(latent[:, at], own) for at, own in enumerate(cuts)])
    thresholds = [margin(codes[:, at], len(own) + 1)[0] for at, own in enumerate(cuts)]
    edges = np.stack(np.meshgrid(*(np.r_[-9, own, 9] for own in thresholds), indexing="ij"), -1)

    def cost(r):
        below = stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(edges)
        chances = np.diff(np.diff(below, axis=0), axis=1).clip(1e-300)
        return -np.log(chances[codes[:, 0], codes[:, 1]]).sum() - np.log(1 - r**2) / 2

    expected = optimize.minimize_scalar(cost, bounds=(-0.99, 0.99)).x
    assert polychoric(codes, thresholds, np.eye(2))[0, 1] == pytest.approx(expected, abs=2e-3)


def test_only_a_matrix_that_needs_it_is_made_definite():
    of_scores = 0.6 * CORRELATIONS + 0.4 * np.eye(8)
    np.testing.assert_allclose(made_definite(CORRELATIONS, of_scores), CORRELATIONS)
    broken = CORRELATIONS.copy()
    broken[0, 1:3] = broken[1:3, 0] = 0.99
    assert np.linalg.eigvalsh(broken)[0] < 0
    mended = made_definite(broken, of_scores)
    assert np.linalg.eigvalsh(mended)[0] > 0.05
    np.testing.assert_allclose(mended[4:], CORRELATIONS[4:], atol=1e-12)


def test_mixed_variables_with_gaps_and_covariates_give_the_latent_correlations():
    data = prepared(survey(20_000), **BOTH)
    # The largest standard error, that of two ordinal items with gaps, is about 0.011.
    np.testing.assert_allclose(correlations(data), CORRELATIONS, atol=0.05)
    assert list(data.variables[data.ordinal.items]) == ["a", "b", "e"]
    expected = [0.5, -1, -0.2, 0.4, 1.2, -0.5, 0, 1]
    np.testing.assert_allclose(data.ordinal.thresholds, expected, atol=0.06)
    assert list(data.covariates.terms) == ["age", "group=south", "group=west"]


@pytest.mark.parametrize("share", [0, 0.1])
def test_an_unrestricted_t_finds_the_freedom_and_the_scale(share):
    table = heavy_rows(4000, 4)
    data = prepared(table.mask(np.random.default_rng(3).random(table.shape) < share), tails="t")
    assert abs(np.log(data.tails.freedom / 4)) < 4.5 * data.tails.error < 0.2
    np.testing.assert_allclose(data.scale, 1, atol=0.08)


def test_only_measurements_with_heavy_tails_call_for_t():
    assert calls_for_t(prepared(heavy_rows(300, 4)))
    assert not calls_for_t(prepared(latent_rows(300)))
    assert not calls_for_t(prepared(heavy_rows(300, 4).clip(-3, 3).round()))


def test_covariates_as_names_a_table_or_an_array_are_the_same():
    table = latent_rows(50)
    expected = prepared(table, covariates=["g", "h"])
    own = table[["g", "h"]]
    for data, covariates in [
        (table, own),
        (table.iloc[:, :6], own[::-1]),
        (table.iloc[:, :6], own.to_numpy()),
    ]:
        found = prepared(data, covariates=covariates)
        np.testing.assert_allclose(correlations(found), correlations(expected))


def test_collinear_covariates_are_named_and_rows_with_gaps_in_them_are_dropped():
    table = survey().assign(months=lambda own: 12 * own["age"], one=1)
    table.iloc[:3, table.columns.get_loc("group")] = None
    with pytest.warns(sbfa.DataWarning) as caught:
        data = prepared(table, ordinal="auto", covariates=["age", "group", "months", "one"])
    said = " ".join(str(each.message) for each in caught)
    assert "'months' (determined by 'age'), 'one' (constant)" in said
    assert "Dropped 3 rows with a gap in a covariate: 'group' (3)" in said
    assert data.observations.index.equals(table.index[3:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ordinal": ["z"]}, "ordinal names 'z'"),
        ({"ordinal": True}, "ordinal must be"),
        ({"ordinal": ["a"]}, "up to 50 values"),
        ({"tails": "cauchy"}, "tails"),
        ({"tails": "t", "slab": sbfa.FractionalSlab()}, "FractionalSlab"),
        ({"covariates": ["z"]}, "covariates names 'z'"),
        ({"covariates": np.ones((5, 2))}, "5 rows and the data 100"),
        ({"covariates": [f"id{n}" for n in range(100)]}, "100 categories"),
        ({"covariates": 2 * latent_rows(100)["a"].to_numpy()}, "determine 'a' exactly"),
        ({"covariates": pd.Series(np.arange(100), np.arange(100) + 5)}, "other labels"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        sbfa.Sampler(latent_rows(100), **options)


@pytest.mark.parametrize("options", [{"ordinal": "auto"}, {"tails": "t"}, {"covariates": [0]}])
def test_a_matrix_or_a_stream_has_no_rows_to_model(options):
    with pytest.raises(sbfa.DataError, match="takes the rows themselves"):
        sbfa.Sampler.from_covariance(CORRELATIONS, 100, **options)
    with pytest.raises(sbfa.DataError, match="takes the rows themselves"):
        sbfa.Sampler(iter([latent_rows(50).to_numpy()]), **options)


def test_polychoric_correlations_alone_cannot_have_tails():
    with pytest.raises(ValueError, match="say nothing of the rows' tails"):
        sbfa.Sampler(latent_rows(300) > 0, ordinal="auto", tails="t", model_error="learn")


@pytest.mark.parametrize("n_complete", [0, 5, 8, 9, 10, 50])
def test_the_turned_complete_rows_keep_their_sums_and_cross_products(n_complete):
    table = latent_rows(80).mask(
        np.eye(8, dtype=bool)[np.arange(80) % 8] & (np.arange(80) >= n_complete)[:, None]
    )
    data = prepared(table)
    rows = np.column_stack([((table - data.mean) / data.scale).dropna(), np.ones(n_complete)])
    root = np.pad(data.root, [(0, len(data.complete_ones) - len(data.root)), (0, 0)])
    turned = np.column_stack([root, data.complete_ones])
    np.testing.assert_allclose(turned.T @ turned, rows.T @ rows, atol=1e-10)
