"""Which patterns, flips and leaders are admissible, against the rules as the paper states them."""

from itertools import permutations, product

import numpy as np
import pytest
from plain_model import Prior

RULES = ("distinct", "glt-ts", "any-order", "oblique")


def judge(kernels, prior, pattern):
    n_rows, n_columns = pattern.shape
    flips, leaders = np.zeros_like(pattern), np.zeros((n_columns + 1, n_rows), dtype=bool)
    counts = np.zeros(n_columns + 1, dtype=np.int32)
    rule = RULES.index("oblique" if prior.correlated else prior.leader_rule)
    sizes = (n_rows, n_columns, prior.max_spurious, rule)
    allowed = kernels.call("judge_pattern", *sizes, pattern, flips, leaders, counts, returns=int)
    return allowed, flips, leaders, counts


def random_pattern(rng, n_rows, n_columns):
    """Short columns, with leaders near the lowest rows that GLT-TS allows."""
    rows, lowest = np.arange(n_rows)[:, None], np.maximum(n_rows - 2 - 2 * np.arange(n_columns), 1)
    leaders = rng.permutation(rng.integers(lowest))
    return (rows == leaders) | (rows > leaders) & (rng.random((n_rows, n_columns)) < 0.2)


@pytest.mark.parametrize("rule", ["distinct", "glt-ts"])
@pytest.mark.parametrize(("n_rows", "max_spurious"), [(6, 1), (10, 3), (13, 2)])
def test_admissible_patterns_flips_and_leaders(usual_kernels, rule, n_rows, max_spurious):
    prior = Prior(n_rows, max_spurious=max_spurious, leader_rule=rule)
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(300):
        pattern = random_pattern(rng, n_rows, int(rng.integers(1, n_rows // 2 + 1)))
        allowed, flips, leaders, counts = judge(usual_kernels, prior, pattern)
        assert allowed == prior.allows(pattern)
        verdicts.append(allowed)
        if not allowed:
            continue
        flipped = pattern ^ np.eye(pattern.size, dtype=bool).reshape(-1, *pattern.shape)
        assert (flips.ravel() == prior.allows(flipped) & flipped.any(axis=1).all(axis=1)).all()
        # By (column, row): the pattern where that column, or a new one, has only that row.
        moved = np.zeros((*leaders.shape, n_rows, len(leaders)), dtype=bool)
        moved[..., :-1] = pattern
        for column, each in enumerate(moved):
            each[..., column] = np.eye(n_rows)
        assert (leaders == prior.obeys_leader_rule(moved)).all()
        assert (counts == leaders.sum(axis=1)).all()
    assert 0.1 < np.mean(verdicts) < 0.9


def test_any_order_is_the_union_over_all_orders_of_the_rows(usual_kernels):
    patterns = np.array(list(product([False, True], repeat=12))).reshape(-1, 4, 3)
    patterns = patterns[patterns.any(axis=1).all(axis=1)]
    distinct, free = (Prior(4, max_spurious=3, leader_rule=rule) for rule in RULES[::2])
    in_some_order = np.any(
        [distinct.allows(patterns[:, order]) for order in permutations(range(4))], axis=0
    )
    verdicts = [judge(usual_kernels, free, pattern)[0] for pattern in patterns]
    assert (verdicts == in_some_order).all()
    assert (free.allows(patterns) == in_some_order).all()
    assert 0.1 < in_some_order.mean() < 0.9


def has_full_ranks(pattern, rng):
    """Joreskog's condition, on random loadings."""
    loadings = pattern * rng.standard_normal(pattern.shape)
    return all(
        (~column).any() and np.linalg.matrix_rank(loadings[~column]) == pattern.shape[1] - 1
        for column in pattern.T
    )


@pytest.mark.parametrize("correlated", [False, True])
def test_flips_under_the_rules_without_leaders(usual_kernels, correlated):
    """One proof serves all of a pattern's flips, so this also tests its witnesses."""
    prior = Prior(9, max_spurious=9, leader_rule="any-order", correlated=correlated)
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(400):
        pattern = rng.random((9, rng.integers(2, 6))) < 0.55
        if not pattern.any(axis=0).all():
            continue
        allowed, flips, *_ = judge(usual_kernels, prior, pattern)
        # The last of these is the pattern itself.
        flipped = pattern ^ np.eye(pattern.size + 1, pattern.size, dtype=bool).reshape(
            -1, *pattern.shape
        )
        expected = prior.obeys_leader_rule(flipped) & flipped.any(axis=1).all(axis=1)
        assert allowed == expected[-1]
        assert not allowed or (flips.ravel() == expected[:-1]).all()
        assert not correlated or allowed == has_full_ranks(pattern, rng)
        verdicts.append(allowed)
    assert 0.1 < np.mean(verdicts) < 0.9
