"""The groups and the broad count, from correlations whose structure is known."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.known_levels import sampled, simulated
from sampling.runs import unconverged
from scipy.special import softmax

import sbfa
from sbfa._results.levels import correlations, find_levels
from sbfa._results.levels.correlations import Correlations
from sbfa._results.levels.rule import Rule

pytestmark = unconverged


def scales(sizes, between, loading=0.7):
    """The population's correlations, and the key. `between` is a number or a matrix."""
    key = np.repeat(np.arange(len(sizes)), sizes)
    factors = np.where(np.eye(len(sizes)), 1, between)
    return np.where(np.eye(len(key)), 1, loading**2 * factors[np.ix_(key, key)]), key


def rule_of(matrix, n_obs):
    return Rule(Correlations.of(np.linalg.cholesky(matrix).T, n_obs))


def levels_of(matrix, n_obs=1000, **options):
    options = {"correlated": True, "model_error": "learn"} | options
    sampler = sbfa.Sampler.from_covariance(matrix, n_obs, **options)
    return find_levels(sampler.run(40, 60, chains=2, seed=1, jobs=1)._sample)


def assert_same_groups(found, expected):
    np.testing.assert_array_equal(found[:, None] == found, expected[:, None] == expected)


def test_the_chances_are_those_of_being_right():
    """The weights fall out of step if a trait or the simulation changes, and they do not."""
    claimed, right = [], []
    for seed in range(10_000, 10_150):
        instrument = simulated(seed)
        chances = softmax(rule_of(instrument.correlations, instrument.n_obs).scores)
        claimed.append(chances.max())
        right.append(chances.argmax() + 1 in instrument.accepted)
    error = np.std(np.subtract(right, claimed)) / np.sqrt(len(right))
    assert np.mean(right) == pytest.approx(np.mean(claimed), abs=4 * error)
    assert np.mean(right) > 0.7


def test_neither_the_order_nor_the_wording_of_the_variables_matters():
    rng = np.random.default_rng(0)
    matrix = sampled(scales((6, 6, 4, 4), 0.5)[0], 150, rng)
    order, signs = rng.permutation(20), rng.choice([-1, 1], 20)
    first = rule_of(matrix, 150)
    second = rule_of((matrix * np.outer(signs, signs))[np.ix_(order, order)], 150)
    np.testing.assert_allclose(second.scores, first.scores, atol=1e-6)
    for count in first.counts:
        groups = first.partition(count).of_all_variables()
        np.testing.assert_array_equal(second.partition(count).of_all_variables(), groups[order])


@pytest.mark.parametrize("between", [0, 0.4])
def test_any_count_has_that_many_groups_with_the_largest_first(between):
    """Exact correlations are full of ties."""
    matrix, key = scales((5, 4, 3), between)
    rule = rule_of(matrix, 500)
    np.testing.assert_array_equal(rule.partition(3).of_all_variables(), key)
    assert np.isfinite(rule.scores).all()
    for count in range(1, 13):
        sizes = np.bincount(rule.partition(count).of_all_variables())
        assert len(sizes) == count
        assert sizes[-1] > 0
        assert (np.diff(sizes) <= 0).all()


def test_variables_beyond_the_core_join_their_groups(monkeypatch):
    monkeypatch.setattr(correlations, "_MOST_VARIABLES", 30)
    matrix, key = scales((40, 30, 20), 0.3)
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(90), matrix, 80)
    rule = Rule(Correlations.of(rows - rows.mean(axis=0), 79))
    assert len(rule.observed) == 30
    assert (rule.partition(3).of_all_variables() == key).mean() > 0.95


@pytest.mark.parametrize(
    ("sizes", "between"),
    [((2,) * 5, 0.3), ((2,) * 5, 0), ((6, 6, 2), 0.3), ((20, 3), 0.3), ((10, 5, 3, 3), 0.6)],
)
def test_a_clean_model_has_its_count_however_short_its_scales(sizes, between):
    matrix, key = scales(sizes, between, loading=0.75)
    levels = levels_of(matrix)
    assert levels.count == len(sizes)
    assert_same_groups(levels.groups(), key)


def test_facets_are_joined_and_the_runner_up_would_part_them():
    between = np.kron(np.eye(2), np.ones((2, 2))) * 0.45 + 0.2
    matrix, facets = scales((5, 4, 4, 4), between)
    levels = levels_of(matrix)
    assert levels.count == 2
    assert_same_groups(levels.groups(), facets // 2)
    assert_same_groups(levels.groups(4), facets)
    tied = replace(levels, count_probability=np.array([0, 0, 0.6, 0, 0.4]))
    parts = {home: sorted(map(list, each)) for home, each in tied.runner_up().split.items()}
    assert parts == {0: [[0, 1, 2, 3, 4], [5, 6, 7, 8]], 1: [[9, 10, 11, 12], [13, 14, 15, 16]]}
    fine = tied.groups(4)
    joined = sorted(map(sorted, [fine[[0, 5]].tolist(), fine[[9, 13]].tolist()]))
    assert sorted(tied.runner_up(4).joined) == joined
    assert tied.group_probability(tied.groups()) == pytest.approx([0.6, 0.6])


def test_a_pair_within_a_scale_is_no_scale():
    matrix, key = scales((6, 6), 0.3)
    matrix[0, 1] = matrix[1, 0] = 0.7
    assert_same_groups(levels_of(matrix).groups(), key)


@pytest.mark.parametrize("pair", [0, 0.6])
def test_noise_has_no_factor(pair):
    matrix = np.eye(12)
    matrix[0, 1] = matrix[1, 0] = pair
    levels = levels_of(matrix)
    assert levels.count == 0
    assert (levels.groups() == -1).all()
    assert set(levels.groups(2)) >= {0, 1}


def test_variables_of_noise_are_in_no_group():
    matrix = np.eye(16)
    matrix[:10, :10], key = scales((6, 4), 0.3)
    np.testing.assert_array_equal(levels_of(matrix).groups(), [*key, *[-1] * 6])


def test_the_count_heeds_a_limit_that_the_user_set():
    assert len(levels_of(scales((4,) * 4, 0.3)[0], max_factors=2).count_probability) == 3


def test_uncorrelated_factors_keep_their_count_and_have_groups_for_any_other():
    matrix, key = scales((5, 4, 3), 0)
    levels = levels_of(matrix, correlated=False)
    narrow = np.bincount(levels.sample.draws.n_columns[levels.sample.draws.identified])
    assert levels.count_probability[: len(narrow)] == pytest.approx(narrow / narrow.sum())
    np.testing.assert_array_equal(levels.groups(), key)
    assert levels.groups(5).max() == 4


def test_each_half_of_each_chain_has_its_own_probabilities():
    found, nothing = (levels_of(each).sample for each in (scales((6, 6), 0.3)[0], np.eye(12)))
    empty = nothing.draws.take(np.flatnonzero(nothing.draws.n_columns == 0)[:20])
    draws = type(empty).concatenate([found.draws.take(np.arange(60)), empty])
    levels = find_levels(replace(found, draws=draws))
    assert levels.by_half.argmax(axis=2).tolist() == [[2, 2], [2, 0]]
    assert levels.count_probability == pytest.approx(levels.by_half.mean(axis=(0, 1)))
    assert levels.count_probability[0] == pytest.approx(0.25)
