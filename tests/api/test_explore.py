"""What explore chooses, and what overrides it."""

import numpy as np
import pandas as pd
import pytest

import sbfa
from sbfa._api.exploring import exploring_sampler

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")

SHORT = {"draws": 20, "warmup": 20, "chains": 2, "seed": 1, "jobs": 1}


def clustered(n_obs, n_groups, size, general, seed=0):
    rng = np.random.default_rng(seed)
    groups = np.repeat(rng.standard_normal((n_obs, n_groups)), size, axis=1)
    values = general * rng.standard_normal((n_obs, 1)) + groups + rng.standard_normal(groups.shape)
    return pd.DataFrame(values).add_prefix("y")


DATA = clustered(200, 2, 4, general=0.7)


def chosen(data, **options):
    return sbfa.explore(data, **SHORT | options)._sample.settings


def test_it_is_the_sampler_with_the_chosen_options():
    direct = sbfa.Sampler(DATA, correlated=True, model_error="learn").run(**SHORT)
    assert sbfa.explore(DATA, **SHORT).covariance.equals(direct.covariance)


def test_the_reasons_are_in_the_summary_and_survive_a_file(tmp_path):
    sbfa.explore(DATA, **SHORT).save(tmp_path / "fit.sbfa")
    text = " ".join(str(sbfa.load(tmp_path / "fit.sbfa").extend(4).summary()).split())
    assert "Chosen: correlated factors, learned model error. Why: " in text


def test_a_matrix_is_explored_with_its_number_of_rows():
    fit = sbfa.explore(DATA.corr(), n_obs=200, **SHORT)
    assert "8 variables, 200 observations" in str(fit.summary())


@pytest.mark.filterwarnings("error::sbfa.DataWarning")
def test_wide_data_get_no_model_error_and_no_warning():
    settings = chosen(np.random.default_rng(0).standard_normal((12, 30)))
    assert settings.model_error is None
    assert "more rows than variables" in settings.reasons[1]


@pytest.mark.parametrize(
    ("options", "correlated", "model_error"),
    [
        ({"correlated": False}, False, "learn"),
        ({"model_error": None}, True, None),
        ({"model_error": 0.05}, True, 0.05),
        ({"leader_rule": "distinct"}, False, "learn"),
        ({"moves": "paper"}, False, "learn"),
        ({"slab": sbfa.FractionalSlab()}, False, None),
        ({"tempering": True}, True, None),
    ],
)
def test_given_options_win_and_the_choices_fit_around_them(options, correlated, model_error):
    settings = chosen(DATA, **options)
    assert (settings.correlated, settings.model_error) == (correlated, model_error)


def test_a_given_option_is_not_called_a_choice():
    assert chosen(DATA, correlated=True).reasons[0] == "Chosen: learned model error."


def test_chunks_are_read_once():
    fit = sbfa.explore(iter(np.array_split(DATA.to_numpy(), 4)), **SHORT)
    assert "200 observations" in str(fit.summary())


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match=r"'sead'.*seed"):
        sbfa.explore(DATA, sead=1)


def test_heavy_tails_get_t_rows_unless_normal_ones_are_asked_for():
    heavy = DATA / np.sqrt(np.random.default_rng(0).chisquare(3, (len(DATA), 1)))
    assert sbfa.explore(heavy, **SHORT).degrees_of_freedom < 8
    assert sbfa.explore(heavy, tails="normal", **SHORT).degrees_of_freedom == np.inf
    assert sbfa.explore(DATA, **SHORT).degrees_of_freedom == np.inf


def test_ordered_categories_need_no_option():
    ratings = DATA.apply(lambda column: pd.qcut(column, 5, labels=list("edcba")))
    ranks = ratings.apply(lambda column: column.cat.codes + 1)
    expected = sbfa.explore(ranks, **SHORT).covariance
    pd.testing.assert_frame_equal(sbfa.explore(ratings, **SHORT).covariance, expected)


def test_covariates_and_ordinal_items_reach_the_model():
    table = DATA.assign(age=np.arange(200) % 37, passed=DATA.iloc[:, 0] + DATA.iloc[:, 1] ** 3 > 0)
    fit = sbfa.explore(table, covariates=["age"], ordinal=["passed"], **SHORT)
    assert len(fit.coefficients) == 9
    assert fit.thresholds.index.tolist() == ["passed"]


@pytest.mark.parametrize(("shift", "n_ordinal"), [(0.0, 0), (1.2, 8)])
def test_ratings_are_ordinal_where_their_skews_differ(shift, n_ordinal):
    rng = np.random.default_rng(0)
    latent = 0.8 * rng.standard_normal((2000, 1)) + 0.6 * rng.standard_normal((2000, 8))
    ratings = np.digitize(latent + np.resize([shift, -shift], 8), [-0.8, 0, 0.8])
    assert len(sbfa.explore(ratings, **SHORT).thresholds) == n_ordinal
    assert sbfa.explore(ratings, ordinal=None, **SHORT).thresholds.empty


def test_dense_loadings_get_uncorrelated_factors_unless_they_are_scores():
    dense = sbfa.simulate(200, 20, 5, seed=1).data
    assert "form no clusters" in chosen(dense).reasons[1]
    assert not chosen(dense).correlated
    assert chosen((5 * dense).round()).correlated


def test_returns_under_one_market_and_derived_measurements_get_correlated_factors():
    scores, rng = clustered(300, 6, 9, general=1), np.random.default_rng(0)
    returns = scores / np.sqrt(rng.chisquare(5, (300, 1)))
    derived = np.c_[DATA, DATA.iloc[:, :2] + 0.05 * rng.standard_normal((200, 2))]
    for table in (returns, derived):
        assert exploring_sampler(table, None, {})._settings.correlated


def test_a_count_or_a_key_chooses_the_level_and_survives_a_file(tmp_path):
    key = dict(zip(DATA.columns, "aaaabbbb", strict=True))
    sbfa.explore(DATA, key=key, **SHORT).save(tmp_path / "fit.sbfa")
    assert list(sbfa.load(tmp_path / "fit.sbfa").loadings.columns) == ["a", "b"]
    assert sbfa.explore(DATA, n_factors=3, **SHORT).loadings.shape == (8, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": "done"}, "until must be"),
        ({"n_factors": "narrow"}, "n_factors, unless a number, must be"),
        ({"n_factors": 0}, "n_factors must be"),
        ({"n_factors": 7}, "more than 8 variables"),
        ({"key": {"x": "a"}}, "none of the variables"),
    ],
)
def test_a_bad_level_is_refused_before_the_run(options, message):
    with pytest.raises(ValueError, match=message):
        exploring_sampler(DATA, None, options)
