"""Moves stay valid where so many observations strain floating point."""

import numpy as np
import pandas as pd
import pytest
from monte_carlo import assert_within_limit, z_score
from plain_model import log_likelihood

from sbfa._core.paper.column_probabilities import DrawColumnProbabilities
from sbfa._core.paper.factors import DrawFactors
from sbfa._core.paper.loadings import DrawLoadings
from sbfa._core.shared.data import Data
from sbfa._core.shared.model import Model
from sbfa._core.shared.rows import UpdateRows
from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context
from sbfa._core.shared.stream import Stream
from sbfa._core.uncorrelated.rotation import RotatePairs


def at_the_truth(loadings, variances, n_obs):
    """A state, data whose covariance is exactly the state's, and their cross-products."""
    root = np.linalg.qr(np.vstack([loadings.T, np.diag(variances**0.5)]), mode="r") * n_obs**0.5
    model = Model(
        variables=pd.RangeIndex(len(variances)),
        max_factors=3,
        max_spurious=1,
        leader_rule="distinct",
        a0=0.3,
        b0=0.6,
        variance_shape=2.5,
        variance_scales=1.5 * variances,
        slab_mean=len(variances),
    )
    context = Context(model, Data(root, n_obs), Stream(np.random.SFC64(1)))
    return State(model, loadings, variances, [len(variances)] * 2, [0, 0]), context, root.T @ root


def test_a_rotation_never_drops_a_strong_loading_to_keep_the_leaders_distinct():
    sparse, n_obs = np.zeros((200, 2)), 20_000
    sparse[0], sparse[1:50, 0], sparse[50:100, 1] = (0.7, 0.4), 0.8, 0.8
    allowed = sparse @ np.array([[0.7, -0.4], [0.4, 0.7]]) / np.hypot(0.7, 0.4)
    allowed[0, 1] = 0
    state, context, products = at_the_truth(allowed, np.full(200, 0.4), n_obs)

    def fit():
        loadings, variances, *_ = state.arrays()
        return log_likelihood(loadings @ loadings.T + np.diag(variances), products, n_obs)

    best = fit()
    steps = [DrawColumnProbabilities(context), DrawFactors(context), RotatePairs(context, 1.0)]
    for step in steps * 200:
        step(state)
    # A posterior draw loses about half a nat for each loading.
    assert best - fit() < allowed.size


@pytest.mark.parametrize("pair_variance", [2e-6, 1e-9])
def test_a_near_duplicate_pair_does_not_disturb_the_row_update_of_the_others(pair_variance):
    simple = np.kron([[0.8], [0.7], [0.6]], np.eye(2))
    loadings, n_obs = np.vstack([simple, [0.5, 0.5], [0.6, 0.8], [0.6, 0.8]]), 10**6
    variances = np.maximum(1 - (loadings**2).sum(axis=1), pair_variance)

    def batch_means(*kinds):
        state, context, _ = at_the_truth(loadings, variances, n_obs)
        steps, squares = [kind(context) for kind in kinds], []
        for _ in range(4000):
            for step in steps:
                step(state)
            errors = np.array(state.variances)[:7] / variances[:7] - 1
            squares.append(np.mean(errors**2) * n_obs / 2)
        return np.reshape(squares, (40, -1)).mean(axis=1)

    found = batch_means(DrawFactors, DrawLoadings, UpdateRows)
    expected = batch_means(DrawFactors, DrawLoadings)
    variance = (found.var(ddof=1) + expected.var(ddof=1)) / len(found)
    assert_within_limit({"spread": z_score(found.mean() - expected.mean(), variance)})
