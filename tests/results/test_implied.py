"""The implied covariance against plain dense algebra."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse

from sbfa._model.draws import Draws, Pairs
from sbfa._model.implied import Block, Implied, common_variances, mean_covariance
from sbfa._model.implied.stack import Stack

WIDTH = 30
assert_close = partial(np.testing.assert_allclose, atol=1e-12)


def random_draws(rng, correlated, paired):
    """Draws of several widths, and their covariances."""
    loadings, correlations, members, covariances, variances, matrices = ([] for _ in range(6))
    for n_factors, n_pairs, density in [(3, 4, 0.6), (0, 2, 1), (4, 0, 0.02), (1, 1, 0.5)]:
        own = rng.normal(size=(WIDTH, n_factors)) * (rng.random((WIDTH, n_factors)) < density)
        own[0] = 0.5
        phi = np.eye(n_factors)
        if correlated and n_factors > 1:
            phi = np.corrcoef(rng.normal(size=(n_factors, 8)))
        psi = np.diag(rng.uniform(0.5, 2, WIDTH))
        pairs = np.sort(rng.permutation(9)[: 2 * n_pairs * paired].reshape(-1, 2))
        shared = rng.uniform(-0.45, 0.45, len(pairs))
        psi[tuple(pairs.T)] = psi[tuple(pairs.T[::-1])] = shared
        loadings.append(own.T)
        correlations.append(phi[np.tril_indices(n_factors, -1)])
        members.append(pairs)
        covariances.append(shared)
        variances.append(np.diag(psi))
        matrices.append((own, phi, own @ phi @ own.T + psi))
    counts = np.array([len(pairs) for pairs in members])
    draws = Draws(
        sparse.csr_array(np.vstack(loadings)),
        np.array([len(own) for own in loadings]),
        np.array(variances),
        np.ones(4, dtype=bool),
        *np.zeros((3, 4)),
        correlations=np.concatenate(correlations) if correlated else None,
        pairs=Pairs(counts, np.vstack(members), np.concatenate(covariances)) if paired else None,
    )
    return draws, matrices


@pytest.fixture(params=[(False, False), (True, False), (False, True), (True, True)], ids=str)
def case(request):
    return random_draws(np.random.default_rng(1), *request.param)


def test_one_draw(case):
    draws, matrices = case
    rows, some = np.random.default_rng(0).normal(size=(5, WIDTH)), np.array([7, 2, 3, 0, 5, 20])
    for draw, (loadings, phi, omega) in enumerate(matrices):
        implied = Implied.of(draws, draw)
        assert_close(implied.matrix(), omega)
        assert_close(implied.among(some).matrix(), omega[np.ix_(some, some)])
        assert_close(implied.log_det, np.linalg.slogdet(omega)[1])
        assert_close(implied.solve(rows) @ omega, rows)
        assert_close(implied.communalities * np.diag(omega), np.diag(loadings @ phi @ loadings.T))
        root = implied.colour(np.eye(sum(loadings.shape)))
        assert_close(root.T @ root, omega)


def test_many_draws(case):
    draws, matrices = case
    omegas = np.array([omega for _, _, omega in matrices])
    assert_close(mean_covariance(draws, np.arange(4)), omegas.mean(axis=0))
    assert_close(common_variances(draws) + draws.variances, np.einsum("dii->di", omegas))


def test_a_stack_of_draws(case):
    draws, matrices = case
    for draw, (_, _, omega) in enumerate(matrices):
        stack = Stack.of(draws.take(np.array([draw, draw])))
        assert_close(stack.matrices(), [omega] * 2)
        assert_close(stack.inverses(), [np.linalg.inv(omega)] * 2)
        assert_close(stack.log_dets(), np.linalg.slogdet(omega)[1])


@pytest.mark.parametrize("few_gaps", [False, True])
def test_conditionals(case, few_gaps):
    draws, matrices = case
    rng = np.random.default_rng(2)
    missing = rng.random((12, WIDTH)) < 0.4
    missing[:, 1] = missing[0] = False
    values = rng.normal(size=missing.shape) * ~missing
    block = Block(np.arange(12), values, missing, few_gaps)
    for draw, (loadings, phi, omega) in enumerate(matrices):
        given = block.given(Implied.of(draws, draw))
        (means, variances), densities = given.cell_moments(), given.log_density()
        for row, (gaps, cells) in enumerate(zip(missing, values, strict=True)):
            known, own = omega[np.ix_(~gaps, ~gaps)], block.cells[0] == row
            across = np.hstack([loadings @ phi, omega[:, gaps]])[~gaps]
            weights = np.linalg.solve(known, across)
            prior = np.r_[np.diag(phi), np.diag(omega)[gaps]]
            assert_close(np.r_[given.factor_means[row], means[own]], cells[~gaps] @ weights)
            assert_close(
                np.r_[given.factor_variances()[row], variances[own]],
                prior - (across * weights).sum(axis=0),
            )
            distance = cells[~gaps] @ np.linalg.solve(known, cells[~gaps])
            assert_close(-2 * densities[row], distance + np.linalg.slogdet(2 * np.pi * known)[1])
