import numpy as np
import pytest
from numpy.testing import assert_allclose
from results.hand_made import (
    block_loadings,
    make_draws,
    make_fit,
    mixture,
    unit_variances,
    with_column,
)

from sbfa._results.matching import arrange, find_match

USUAL = block_loadings()
USUAL[5, 1] = -0.8
OTHER_LEADER = USUAL.copy()
OTHER_LEADER[[1, 11], 1] = -0.2, 0.3
MATRICES = mixture(
    (USUAL, 210), (OTHER_LEADER, 90), (with_column(USUAL, {8: 0.3, 9: -0.7, 10: 0.3}), 100)
)
# The second block explains more, so it comes first.
EXPECTED = np.array([each[:, ::-1] for each in MATRICES if each.shape[1] == 2])


def matched_means(draws):
    columns = arrange(draws, *find_match(draws)).columns
    return columns.toarray().reshape(len(draws), -1, columns.shape[1]).mean(axis=0).T


@pytest.fixture(scope="module")
def fit():
    return make_fit(MATRICES)


def test_matching_undoes_the_switching_of_columns_and_signs(fit):
    solution = fit.solution()
    assert_allclose(solution.loadings, EXPECTED.mean(axis=0), atol=1e-12)
    assert_allclose(solution.inclusion, (EXPECTED != 0).mean(axis=0))
    assert np.array_equal(solution.median_model, USUAL[:, ::-1] != 0)
    assert (solution.n_factors, solution.share, solution.leaders) == (2, 0.75, None)
    assert list(fit.loadings.columns) == ["F1", "F2"]


def test_the_draws_behind_the_scores_have_the_order_and_sign_of_the_loadings(fit):
    draws = fit.solution()._draws
    assert_allclose([draws.loadings(draw) for draw in range(len(draws))], EXPECTED)


def test_communalities_by_factor(fit):
    variances = np.array([unit_variances(each) for each in EXPECTED])
    shares = EXPECTED**2 / ((EXPECTED**2).sum(axis=2) + variances)[:, :, None]
    assert_allclose(fit.solution().communalities, shares.mean(axis=0))
    assert_allclose(fit.solution().explained_variance, shares.mean(axis=(0, 1)))
    assert_allclose(fit.solution().variances, variances.mean(axis=0))


@pytest.mark.parametrize("prob", [0.1, 0.39, 0.4, 0.41, 0.9, 0.999])
def test_intervals_are_quantiles_with_the_zeros_counted(fit, prob):
    expected = np.quantile(EXPECTED, [(1 - prob) / 2, (1 + prob) / 2], axis=0)
    assert_allclose(fit.solution().interval(prob), expected, atol=1e-12)


def test_the_largest_loading_is_positive_but_by_leaders_the_first_is(fit):
    assert fit.solution(3).loadings.loc["v9", "F3"] > 0
    assert fit.solution(3, by="leaders").loadings.loc["v9", "F3"] < 0


def test_by_leaders_uses_only_the_most_visited_leaders(fit):
    solution = fit.solution(by="leaders")
    used = [each for each in MATRICES if each.shape[1] == 2 and each[1, 1] == 0]
    assert (solution.leaders, solution.share) == (("v0", "v4"), 210 / 400)
    assert_allclose(solution.loadings, np.mean(used, axis=0), atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"n_factors": 1}, ValueError, "Choose from 2, 3"),
        ({"n_factors": 2.0}, TypeError, "whole number"),
        ({"n_factors": -1}, ValueError, "at least 0"),
        ({"by": "varimax"}, ValueError, "'matching', 'leaders'"),
    ],
)
def test_bad_arguments_name_the_remedy(fit, arguments, error, message):
    with pytest.raises(error, match=message):
        fit.solution(**arguments)


def test_a_percentage_is_not_a_probability(fit):
    with pytest.raises(ValueError, match="between 0 and 1"):
        fit.solution().interval(95)


def test_rare_factors_that_share_a_place_give_one_solution_whatever_signs_were_drawn():
    common = block_loadings(18)
    rare = [with_column(common, dict.fromkeys(range(at, at + 3), 0.7)) for at in (8, 11, 14)]
    matrices = mixture(*zip(rare, (160, 140, 100), strict=True))
    for seed in range(6):
        last = matched_means(make_draws(matrices, seed))[8:17].sum(axis=1)
        assert_allclose(last * np.sign(last[0]), 0.7 * np.repeat([0.4, 0.35, 0.25], 3), atol=0.01)


def test_a_near_tie_in_a_factors_direction_does_not_flip_the_rare_one_beside_it():
    def rare_loading(tilt):
        common = block_loadings(18)
        balanced = with_column(common, {8: 0.5 + tilt, 9: 0.4, 10: -0.5, 11: -0.4})
        rare = with_column(common, {14: 0.7, 15: 0.7, 16: 0.7})
        means = matched_means(make_draws(mixture((balanced, 700), (rare, 300))))
        return means[14].sum() * np.sign(means[8].sum())

    assert abs(rare_loading(0.01) - rare_loading(-0.01)) < 0.05


def test_factors_that_start_in_one_row_are_led_by_the_variables_that_part_them():
    loadings = block_loadings()
    loadings[0, 1] = -0.3
    fit = make_fit([loadings] * 40)
    assert fit.solution(by="leaders").leaders == ("v0", "v1")
    assert_allclose(fit.solution(by="leaders").loadings, loadings[:, ::-1] * [-1, 1])
    assert fit.leader_sets()["leaders"].tolist() == [("v0", "v1")]
    assert fit.models()["pattern"].iloc[0][0] == ("v0", "v4", "v5", "v6", "v7")


def test_factors_without_a_variable_of_their_own_still_get_different_leaders():
    loadings = np.repeat([[0.6, 0.3, 0], [0, 0.6, 0.3], [0.3, 0, 0.6]], 4, axis=0)
    assert make_fit([loadings] * 40).solution(by="leaders").leaders == ("v0", "v1", "v4")
