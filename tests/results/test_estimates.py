import pickle
from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from results.hand_made import (
    block_loadings,
    jittered,
    make_fit,
    mixture,
    two_modes,
    unit_variances,
    with_column,
)

import sbfa
from sbfa._model.implied import batches

TWO = block_loadings()
THREE = with_column(TWO, {8: 0.5, 9: -0.7, 10: 0.4})
PAIRED = with_column(TWO, {9: 0.6, 11: -0.5})
MATRICES = mixture((TWO, 240), (THREE, 60), (PAIRED, 100))
IDENTIFIED = [each for each in MATRICES if not each[11].any()]


@cache
def verdict(_size_of_blocks):
    return make_fit(MATRICES, short_weight=0.5)._convergence


@pytest.fixture(params=[50, 2**18], ids=["many blocks", "one block"])
def fit(request, monkeypatch):
    monkeypatch.setattr(batches, "BLOCK_CELLS", request.param * 10)
    fit = make_fit(MATRICES, short_weight=0.5)
    fit._convergence = verdict(request.param)
    return fit


def implied(loadings):
    return loadings @ loadings.T + np.diag(unit_variances(loadings))


def test_the_number_of_factors_counts_identified_draws_only(fit):
    assert fit.n_factors == 2
    assert fit.n_factors_probability.to_dict() == {0: 0, 1: 0, 2: 0.8, 3: 0.2, 4: 0}
    assert fit.identified_share == 0.75
    assert fit.model_size == pytest.approx(0.8 * 8 + 0.2 * 11)


def test_unscreened_probabilities_undo_the_weight(fit):
    assert_allclose(fit.n_factors_probability_unscreened, [0, 0, 240 / 500, 260 / 500, 0])


def test_unscreened_probabilities_undo_a_weight_on_two_loadings():
    twice_short = with_column(PAIRED, {9: 0.5, 10: 0.5})
    fit = make_fit(mixture((TWO, 400), (PAIRED, 200), (twice_short, 400)), two_loading_weight=4.0)
    assert_allclose(fit.n_factors_probability_unscreened, [0, 0, 0.4, 0.4, 0.2])


def test_extreme_weights_stay_finite_and_are_flagged():
    twice_short = with_column(PAIRED, {10: 0.5})
    fit = make_fit(mixture((TWO, 399), (twice_short, 1)), short_weight=1e-200)
    with pytest.warns(sbfa.ConvergenceWarning, match="about 1 draws"):
        assert_allclose(fit.n_factors_probability_unscreened, [0, 0, 0, 0, 1])


def test_means_by_variable(fit):
    variances = np.array([unit_variances(each) for each in IDENTIFIED])
    common = np.array([(each**2).sum(axis=1) for each in IDENTIFIED])
    assert_allclose(fit.variances, variances.mean(axis=0))
    assert_allclose(fit.communalities, (common / (common + variances)).mean(axis=0))
    assert_allclose(fit.irrelevance, [0] * 8 + [0.8] * 3 + [1])
    assert list(fit.variances.index) == [f"v{i}" for i in range(12)]


@pytest.mark.parametrize("advantage", [1, 3.5, 100], ids=["sparse", "mixed", "dense"])
def test_covariance_averages_identified_draws_in_the_units_of_the_data(fit, advantage, monkeypatch):
    monkeypatch.setattr(batches, "DENSE_ADVANTAGE", advantage)
    scale = fit._sample.data.scale
    expected = np.mean([implied(each) for each in IDENTIFIED], axis=0) * np.outer(scale, scale)
    assert_allclose(fit.covariance, expected, atol=1e-12)


def test_models_and_leader_sets(fit):
    assert fit.n_models == 2
    best, second = fit.models().itertuples(index=False)
    blocks = (("v0", "v1", "v2", "v3"), ("v4", "v5", "v6", "v7"))
    assert tuple(best) == (0.8, 2, 8, ("v0", "v4"), blocks)
    assert (second.frequency, second.model_size) == (0.2, 11)
    assert fit.leader_sets(1).to_numpy().tolist() == [[0.8, 2, ("v0", "v4")]]
    assert np.array_equal(fit.highest_probability_model, TWO != 0)


def test_patterns_are_counted_as_a_plain_count_does():
    rng = np.random.default_rng(3)
    matrices = [
        TWO + 0.2 * (np.arange(12) > 8)[:, None] * (rng.random((12, 2)) < 0.4) for _ in range(400)
    ]
    counts = Counter((each != 0).tobytes() for each in matrices)
    fit = make_fit(matrices)
    assert fit.n_models == len(counts)
    assert_allclose(fit.models(1000)["frequency"] * 400, sorted(counts.values(), reverse=True))


def test_two_loading_columns_are_reported_as_pairs(fit):
    (pair,) = fit.correlated_pairs.itertuples()
    assert (pair.first, pair.second, pair.factor) == ("v9", "v11", "")
    assert pair.probability == pytest.approx(200 / 500)
    assert pair.effective_draws == pytest.approx(100)
    assert pair.correlation == pytest.approx(
        np.mean([each[9, 2] * each[11, 2] for each in MATRICES if each[11].any()])
    )


def test_a_factor_whose_third_loading_wanders_is_a_pair():
    parts = [(with_column(TWO, {8: 0.7, 9: 0.6, third: 0.1}), 100) for third in (0, 10, 11)]
    (pair,) = make_fit(mixture(*parts)).correlated_pairs.itertuples()
    assert (pair.first, pair.second, pair.factor, pair.probability) == ("v8", "v9", "F3", 0)
    assert pair.correlation == pytest.approx(0.42, abs=0.01)


def test_a_variable_without_noise_is_flagged(fit):
    assert "near-Heywood" not in str(fit.summary())
    extreme = make_fit([with_column(TWO, {8: 0.999, 9: 0.5, 10: 0.5})] * 40)
    assert "near-duplicates): v8." in str(extreme.summary())


def test_zero_factors_is_an_answer():
    fit = make_fit([np.zeros((12, 0))] * 200)
    assert (fit.n_factors, fit.model_size, fit.n_models) == (0, 0, 1)
    assert fit.loadings.shape == fit.highest_probability_model.shape == (12, 0)
    assert fit.solution().interval().lower.shape == (12, 0)
    assert fit.solution().explained_variance.empty
    assert fit.solution(by="leaders").leaders == ()
    assert fit.models()["pattern"].tolist() == [()]
    assert (fit.irrelevance == 1).all()
    assert fit.correlated_pairs.empty
    assert_allclose(fit.covariance, np.diag(fit._sample.data.scale**2))


def test_without_an_identified_draw_the_error_says_what_to_change():
    matrices = jittered(PAIRED, 100)
    fit = make_fit(matrices, moves="paper")
    for name in ("n_factors", "loadings", "variances", "model_size", "n_models"):
        with pytest.raises(sbfa.SamplingError, match=r"counting rule.*moves='default'"):
            getattr(fit, name)
    scale = fit._sample.data.scale
    expected = np.mean([implied(each) for each in matrices], axis=0) * np.outer(scale, scale)
    assert_allclose(fit.covariance, expected, atol=1e-12)
    assert fit.correlated_pairs["probability"].tolist() == [pytest.approx(1)]
    assert not fit.trace["identified"].any()
    assert len(fit.diagnostics) > 0
    assert "no identified draw" in repr(fit)


def test_modes_are_shown_and_not_averaged():
    fit = two_modes()
    assert fit.modes[["chains", "n_factors", "model_size"]].to_numpy().tolist() == [
        [(1,), 2, 8],
        [(0,), 3, 11],
    ]
    assert fit.n_factors_probability[2] == 1
    assert fit.irrelevance["v8"] == 1
    assert fit.covariance.loc["v8", "v9"] == 0
    assert fit.solution(mode=1).n_factors == 3
    assert fit.trace["n_factors"].mean(axis=1).tolist() == [3, 2]
    with pytest.raises(ValueError, match="below 2"):
        fit.solution(mode=2)


def test_editing_a_result_changes_no_later_answer(fit):
    names = ["loadings", "inclusion", "variances", "covariance", "diagnostics"]
    for name in [*names, "n_factors_probability"]:
        before = getattr(fit, name).copy(deep=True)
        edited = getattr(fit, name)
        edited.iloc[:] = -7.0
        edited.index.name = "edited"
        assert getattr(fit, name).equals(before)
        assert getattr(fit, name).index.name != "edited"
    fit.trace["n_factors"][:] = 99
    assert fit.trace["n_factors"].max() == 3
    with pytest.raises(AttributeError, match=r"cannot be set|no setter"):
        fit.variances = None


def test_diagnostics_and_acceptance(fit):
    assert_allclose(fit.diagnostics["inefficiency"] * fit.diagnostics["ess_bulk"], 400)
    assert fit.acceptance.to_dict() == {"split": 0.25}
    assert {values.shape for values in fit.trace.values()} == {(2, 200)}


def test_a_posterior_pickles_and_describes_itself(fit):
    copy = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(copy.loadings, fit.loadings)
    assert "n_factors=2 (probability 0.80), 12 variables" in repr(copy)


def test_labels_with_several_levels_reach_the_results():
    names = pd.MultiIndex.from_product([["a", "b", "c"], range(4)])
    fit = make_fit(MATRICES, names=list(names))
    assert fit.loadings.index.equals(names)
    assert fit.solution(by="leaders").leaders == (("a", 0), ("b", 0))
    assert fit.correlated_pairs["first"].tolist() == [("c", 1)]
