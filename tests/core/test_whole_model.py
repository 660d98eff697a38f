"""Whole chains with correlated factors and pairs, against importance sampling from the prior."""

import numpy as np
import pytest
from joint_harness import target_of
from monte_carlo import assert_within_limit, z_score
from plain_model import Prior, log_likelihood
from scipy.special import softmax

from sbfa._sampling.chains import ChainState, Point, Stage, advance

# Narrow priors on the variances and scales keep the importance weights even.
PRIOR = Prior(
    6,
    2,
    leader_rule="any-order",
    a0=1.5,
    b0=1.5,
    slab_shape=-6,
    slab_mean=0.5,
    variance_shape=12,
    variance_scale_range=(8, 9),
    cross_price=0.2,
    correlated=True,
    pairs=True,
)
N_OBS, BATCHES = 8, 100


def rows_of_two_factors():
    loadings = np.kron(np.eye(2), np.full((3, 1), 0.7))
    covariance = loadings @ [[1, 0.5], [0.5, 1]] @ loadings.T + 0.7 * np.eye(6)
    white = np.linalg.qr(np.random.default_rng(1).standard_normal((N_OBS, 6)))[0]
    return np.sqrt(N_OBS) * white @ np.linalg.cholesky(covariance).T


@pytest.mark.slow
def test_a_chain_agrees_with_importance_sampling():
    rows = rows_of_two_factors()
    proposals = PRIOR.draw(960_000, np.random.default_rng(1))
    covariance = proposals.covariance()
    n_columns = proposals.loadings.any(axis=1).sum(axis=1)
    expected = {
        "one factor": n_columns == 1,
        "two factors": n_columns == 2,
        "model size": np.count_nonzero(proposals.loadings, axis=(1, 2)),
        "pairs": (proposals.partners >= 0).sum(axis=1) / 2,
        "squared correlation": proposals.correlations[:, 0, 1] ** 2,
        "first variance": proposals.errors()[:, 0, 0],
        "log determinant": np.linalg.slogdet(covariance)[1],
        "log likelihood": log_likelihood(covariance, rows.T @ rows, N_OBS),
    }
    weights = softmax(expected["log likelihood"])
    assert 1 / (weights @ weights) > 1000, "The reference rests on too few draws."

    target, stage = target_of(PRIOR, rows), Stage("sample", 0, (N_OBS,))
    start = Point(np.zeros((6, 0)), np.ones(6), np.zeros(0), np.zeros(0))
    chain, _ = advance(target, stage, ChainState((start,), np.random.SFC64(1).state), 500, None)
    _, draws = advance(target, stage, chain, 500 + 400_000, 1)
    squared_correlation = np.zeros(len(draws))
    squared_correlation[draws.n_columns == 2] = draws.correlations**2
    found = (
        draws.n_columns == 1,
        draws.n_columns == 2,
        draws.model_size,
        draws.pairs.counts,
        squared_correlation,
        draws.variances[:, 0],
        draws.log_det,
        draws.log_likelihood,
    )
    scores = {}
    for (name, reference), values in zip(expected.items(), found, strict=True):
        mean, batches = weights @ reference, values.reshape(BATCHES, -1).mean(axis=1)
        variance = weights**2 @ (reference - mean) ** 2 + batches.var(ddof=1) / BATCHES
        scores[name] = z_score(batches.mean() - mean, variance)
    assert_within_limit(scores)
    assert 0.05 < np.mean(draws.n_columns == 2) < 0.95
