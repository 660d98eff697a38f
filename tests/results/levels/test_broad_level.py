"""The broad level and the tree, from draws whose levels are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from results.hand_made import block_loadings, jittered, make_data, make_draws, make_fit
from scipy import sparse

# Two domains of twelve variables, in facets of 8 + 4 and 7 + 5. The second facet is reversed.
SIZES = (8, 4, 7, 5)
LOADINGS = block_loadings(25, SIZES, (0.7,) * 4)
DOMAINS = np.repeat(["first", "second", None], [12, 12, 1])
FACETS = np.array(
    [[1, -0.7, 0.2, 0.2], [-0.7, 1, -0.2, -0.2], [0.2, -0.2, 1, 0.6], [0.2, -0.2, 0.6, 1]]
)


def equal(count, correlation):
    return correlation + (1 - correlation) * np.eye(count)


def correlated_fit(*parts, truth=None):
    """Each part is loadings, their factors' correlations and a number of draws."""
    rng, matrices, columns, correlations, variances = np.random.default_rng(0), [], [], [], []
    for loadings, phi, count in parts:
        for draw in jittered(loadings, count, spread=0.01):
            order, signs = rng.permutation(len(phi)), rng.choice([-1, 1], len(phi))
            turned = phi[np.ix_(order, order)] * np.outer(signs, signs)
            matrices.append(draw)
            columns.append((draw[:, order] * signs).T)
            correlations.append(turned[np.tril_indices(len(phi), -1)])
            variances.append(1 - np.diag(draw @ phi @ draw.T))
    draws = replace(
        make_draws(matrices),
        columns=sparse.csr_array(np.vstack(columns)),
        correlations=np.concatenate(correlations),
        variances=np.array(variances),
    )
    mixed = draws.take(rng.permutation(len(draws)))
    data = make_data(
        (parts[0][0] if truth is None else truth) @ np.linalg.cholesky(parts[0][1]), n_obs=5000
    )
    model = {"correlated": True}
    return make_fit(matrices, max_factors=30, model=model, draws=mixed, n_chains=1, data=data)


def groups_of(assignment):
    named = pd.Series(np.asarray(assignment))
    return {frozenset(rows) for rows in named.groupby(named).indices.values()}


@pytest.fixture(scope="module")
def fit():
    return correlated_fit((LOADINGS, FACETS, 40))


def test_facets_are_joined_whichever_way_they_are_worded(fit):
    assert (fit.broad.n_factors, fit.n_factors) == (2, 4)
    assert fit.broad.members == {"B1": ("F1", "F4"), "B2": ("F2", "F3")}
    assert groups_of(fit.broad.assignment) == groups_of(DOMAINS)
    assert fit.broad.assignment.isna().tolist() == [False] * 24 + [True]


def test_a_broad_factor_points_the_way_of_its_first_facet(fit):
    loadings = fit.broad.loadings["B1"]
    assert (loadings[:8] > 0.5).all()
    assert (loadings[8:12] < -0.4).all()


def test_the_tree_passes_through_the_broad_level(fit):
    tree = fit.hierarchy
    assert tree.index.tolist() == [3, 2, 1]
    assert (tree["first"] + tree["second"]).tolist() == [
        *fit.broad.members.values(),
        ("F1", "F4", "F2", "F3"),
    ]
    assert tree["correlation"].tolist() == pytest.approx([0.7, 0.6, 0.2])
    assert tree["probability"].is_monotonic_decreasing
    assert tree["probability"].iloc[1] >= fit.broad.n_factors_probability[2]


@pytest.mark.parametrize("correlation", [0, 0.3, 0.6])
@pytest.mark.parametrize("sizes", [(5, 5, 5, 5), (8, 4, 4), (9, 4)])
def test_scales_that_share_only_a_general_factor_stay_apart(sizes, correlation):
    loadings = block_loadings(sum(sizes), sizes, (0.7,) * len(sizes))
    flat = correlated_fit((loadings, equal(len(sizes), correlation), 10))
    assert flat.broad.members == {name: (name,) for name in flat.loadings}
    pd.testing.assert_series_equal(flat.broad.assignment, flat.assignment)
    assert "broad" not in str(flat.summary()).splitlines()[0]


def test_unrelated_scales_are_not_joined_to_even_out_their_sizes():
    sizes = (6,) * 20 + (3, 3)
    loadings = block_loadings(sum(sizes), sizes, (0.7,) * len(sizes))
    assert correlated_fit((loadings, np.eye(len(sizes)), 4)).broad.n_factors == len(sizes)


def test_one_scale_that_broke_up_is_one_broad_factor():
    broken = correlated_fit((LOADINGS, equal(4, 0.88), 10))
    assert str(broken.summary()).startswith("1 broad factor")


def test_a_response_style_is_set_aside():
    loadings = block_loadings(15, (5, 5, 5), (0.7,) * 3)
    style = np.resize([0.25, -0.25, 0], 15)
    loadings[0, 0], style[0] = 0.35, 0.45
    styled = correlated_fit((np.column_stack([loadings, style]), np.eye(4), 10))
    assert styled.assignment.iloc[0] == "F4"
    assert styled.broad.minor == ("F4",)
    assert groups_of(styled.broad.assignment) == groups_of(np.repeat([0, 1, 2], 5))
    assert "Set aside, as hardly any variable's main factor: F4." in str(styled.summary())


def test_a_variable_goes_with_the_variables_that_it_correlates_with():
    mistaken = LOADINGS.copy()
    mistaken[1] = 0, 0, 0.3, 0
    fit = correlated_fit((mistaken, FACETS, 10), truth=LOADINGS)
    assert fit.assignment["v1"] == fit.assignment["v12"]
    assert groups_of(fit.broad.assignment) == groups_of(DOMAINS)


def test_draws_with_other_counts_have_their_say():
    """A fifth of the draws have the domains as factors, and a fifth have no factor."""
    domains, nothing = block_loadings(25, (12, 12), (0.7, 0.7)), np.zeros((25, 0))
    parts = (LOADINGS, FACETS, 60), (domains, np.eye(2), 20), (nothing, np.eye(0), 20)
    mixed = correlated_fit(*parts)
    assert mixed.n_factors_probability[[0, 2, 4]].tolist() == pytest.approx([0.2, 0.2, 0.6])
    chances = mixed.broad.n_factors_probability
    assert chances.sum() == pytest.approx(1)
    assert chances[0] == pytest.approx(0.2)
    assert chances[2] > 0.75


def test_the_order_of_the_variables_changes_nothing(fit):
    order = np.random.default_rng(1).permutation(25)
    shuffled = correlated_fit((LOADINGS[order], FACETS, 40)).broad
    assert (
        shuffled.assignment.fillna("").tolist()
        == fit.broad.assignment.fillna("").iloc[order].tolist()
    )


def test_uncorrelated_factors_are_their_own_broad_level():
    plain = make_fit(jittered(block_loadings(), 20))
    assert plain.broad.members == {"F1": ("F1",), "F2": ("F2",)}
    assert plain.hierarchy[["correlation", "probability"]].to_numpy().tolist() == [[0, 0]]


def test_no_factor_makes_no_level():
    nothing = correlated_fit((np.zeros((6, 0)), np.eye(0), 10))
    assert (nothing.broad.n_factors, nothing.broad.members) == (0, {})
    assert nothing.hierarchy.empty
    assert nothing.broad.assignment.isna().all()


def test_the_summary_leads_with_the_level(fit):
    lines = str(fit.summary()).splitlines()
    assert lines[0].startswith("2 broad factors, with probability")
    assert "with B1 = F1 + F4, B2 = F2 + F3." in " ".join(" ".join(lines).split())
    assert max(map(len, lines)) <= 88
