"""The counting rule against brute force and the property it stands for, and `to_glt`."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_model import passes_counting_rule

import sbfa

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)


@st.composite
def patterns(draw, most_rows=14, most_columns=6):
    """Near the rule's boundary: columns of three to five loadings, and some shorter ones."""
    n_rows, n_columns = draw(st.integers(1, most_rows)), draw(st.integers(0, most_columns))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sizes = rng.choice(7, n_columns, p=[0.06, 0.02, 0.02, 0.35, 0.3, 0.15, 0.1])
    return rng.random((n_rows, n_columns)).argsort(axis=0) < sizes


def has_row_deletion_property(loadings):
    """Anderson and Rubin's: without any one row, two disjoint blocks have full rank."""
    loadings = loadings[:, loadings.any(axis=0)]
    n_rows, rank = loadings.shape
    if rank == 0:
        return True
    bases = [
        set(rows)
        for rows in combinations(range(n_rows), rank)
        if np.linalg.matrix_rank(loadings[list(rows)]) == rank
    ]
    unions = [first | second for first, second in combinations(bases, 2) if not first & second]
    return all(any(row not in union for union in unions) for row in range(n_rows))


def test_every_pattern_of_two_columns_agrees_with_brute_force():
    every = np.array(list(product([False, True], repeat=10))).reshape(-1, 5, 2)
    assert list(map(sbfa.counting_rule, every)) == passes_counting_rule(every).tolist()


@seeded
@given(patterns())
def test_the_rule_agrees_with_brute_force(pattern):
    assert sbfa.counting_rule(pattern) == passes_counting_rule(pattern)


@seeded
@given(patterns(most_rows=9, most_columns=3))
def test_the_rule_is_the_row_deletion_property_of_random_loadings(pattern):
    loadings = pattern * np.random.default_rng(1).standard_normal(pattern.shape)
    assert sbfa.counting_rule(loadings) == has_row_deletion_property(loadings)


@seeded
@given(patterns())
def test_a_violation_breaks_the_rule_and_the_other_columns_pass(pattern):
    columns = list(sbfa.counting_rule_violation(pattern))
    assert bool(columns) != passes_counting_rule(pattern)
    assert pattern[:, columns].any(axis=0).all()
    assert pattern[:, columns].any(axis=1).sum() <= 2 * len(columns)
    assert passes_counting_rule(np.delete(pattern, columns, axis=1))


def test_patterns_that_fail_only_as_a_whole_agree_with_brute_force():
    rng = np.random.default_rng(1)
    tight = rng.random((1500, 14, 6)).argsort(axis=1) < rng.integers(4, 6, (1500, 1, 6))
    expected = passes_counting_rule(tight)
    assert 0.2 < expected.mean() < 0.8
    assert list(map(sbfa.counting_rule, tight)) == expected.tolist()


@pytest.mark.parametrize("n_columns", [63, 64, 65, 500])
def test_a_long_chain_of_columns_needs_its_last_row(n_columns):
    rng = np.random.default_rng(1)
    offsets = np.arange(2 * n_columns + 1)[:, None] - 2 * np.arange(n_columns)
    chain = (offsets >= 0) & (offsets <= 2)
    ring = chain[:-1].copy()
    ring[0, -1] = True
    assert sbfa.counting_rule(rng.permutation(chain)[:, rng.permutation(n_columns)])
    assert sbfa.counting_rule_violation(rng.permutation(ring)) == tuple(range(n_columns))


def test_a_violation_names_the_columns_of_a_data_frame():
    pattern = pd.DataFrame({"long": [1, 1, 1, 1, 1], "zero": 0, "pair": [0, 0, 0, 1, 1]})
    assert sbfa.counting_rule_violation(pattern) == ("pair",)


@seeded
@given(patterns(most_columns=5), st.integers(0, 2**32))
def test_to_glt_keeps_the_cross_product_and_forgets_any_rotation(pattern, seed):
    rng, n_columns = np.random.default_rng(seed), pattern.shape[1]
    loadings = pattern * rng.uniform(0.5, 2, pattern.shape) * rng.choice([-1, 1], pattern.shape)
    rotation = np.linalg.qr(rng.standard_normal((n_columns, n_columns)))[0]
    glt = sbfa.to_glt(loadings @ rotation)

    np.testing.assert_allclose(glt @ glt.T, loadings @ loadings.T, atol=1e-9)
    np.testing.assert_allclose(glt, sbfa.to_glt(loadings), atol=1e-8)
    rank = np.linalg.matrix_rank(loadings) if loadings.size else 0
    leaders = (glt[:, :rank] != 0).argmax(axis=0)
    assert not glt[:, rank:].any()
    assert (np.diff(leaders) > 0).all()
    assert (glt[leaders, np.arange(rank)] > 0).all()


def test_to_glt_recovers_the_zeros_and_keeps_the_labels():
    glt = np.array([[0, 0], [1, 0], [-2, 0], [0.5, 3], [0, -1]])
    turned = pd.DataFrame(glt @ [[0.6, 0.8], [0.8, -0.6]], list("abcde"), ["F1", "F2"])
    recovered = sbfa.to_glt(turned)
    pd.testing.assert_frame_equal(recovered, pd.DataFrame(glt, turned.index, turned.columns))
    assert ((recovered == 0) == (glt == 0)).all(axis=None)


@pytest.mark.parametrize("function", [sbfa.counting_rule, sbfa.to_glt])
@pytest.mark.parametrize(
    ("value", "message"),
    [([1, 0, 1], "shape"), ([[1, np.nan]], "missing"), ([["a", "b"]], "table of numbers")],
)
def test_what_is_not_a_matrix_is_refused(function, value, message):
    with pytest.raises(ValueError, match=message):
        function(value)
