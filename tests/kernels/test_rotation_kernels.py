"""The rotation's forward pass and backward draw, against sums over patterns."""

from typing import NamedTuple

import numpy as np
import pytest
from monte_carlo import assert_counts_follow, assert_follows
from scipy import stats
from scipy.special import log_expit, logsumexp, softmax

CASES = np.array([[False, False], [True, False], [False, True], [True, True]])
SLAB_SCALES, LOG_ODDS = np.array([0.7, 3.0]), np.array([-0.8, 0.4])


class Pair(NamedTuple):
    gram: np.ndarray
    scores: np.ndarray  # (row, 2)
    blocked: np.ndarray

    def arguments(self):
        numbers = np.r_[self.gram[0], self.gram[1, 1], 1 / SLAB_SCALES, LOG_ODDS]
        return len(self.scores), numbers, self.scores, self.blocked

    def turned(self, angle):
        """The loadings' precision, and the scores."""
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        return turn @ self.gram @ turn.T + np.diag(1 / SLAB_SCALES), self.scores @ turn.T

    def log_weights(self, angle):
        """By (row, case): its prior times its marginal likelihood."""
        precision, scores = self.turned(angle)
        weights = []
        for used in CASES:
            own = precision[used][:, used]
            fit = (scores[:, used] @ np.linalg.inv(own) * scores[:, used]).sum(axis=1)
            log_det = np.linalg.slogdet(own * SLAB_SCALES[used])[1]
            weights.append((fit - log_det) / 2 + log_expit(np.where(used, 1, -1) * LOG_ODDS).sum())
        return np.transpose(weights)

    def every_pattern(self, angle):
        """The log mass of each choice of a case for every row."""
        n_rows = len(self.scores)
        cases = np.indices((4,) * n_rows).reshape(n_rows, -1).T
        leaders = CASES[cases].argmax(axis=1)
        allowed = CASES[cases].any(axis=1).all(axis=1) & (leaders[:, 0] != leaders[:, 1])
        allowed &= ~self.blocked[leaders].any(axis=1)
        masses = self.log_weights(angle)[np.arange(n_rows), cases].sum(axis=1)
        return np.where(allowed, masses, -np.inf)

    def every_two_leaders(self, angle):
        """The same total, where the patterns are too many to list."""
        weights, masses = self.log_weights(angle), []
        above = np.r_[0, weights[:, 0].cumsum()]
        below = np.r_[logsumexp(weights, axis=1)[::-1].cumsum()[::-1], 0]
        for case in (1, 2):
            between = np.r_[0, np.logaddexp(weights[:, 0], weights[:, case]).cumsum()]
            joining = np.logaddexp(weights[:, 3 - case], weights[:, 3])
            top, next_top = np.triu_indices(len(weights), 1)
            terms = above[top] + weights[top, case] + between[next_top] - between[top + 1]
            terms += joining[next_top] + below[next_top + 1]
            masses.append(terms[~self.blocked[top] & ~self.blocked[next_top]])
        return logsumexp(masses)


def make_pair(n_rows, n_obs, blocked):
    """Row 1 loads on the first factor, and the rows from 3 on are mixed."""
    rng = np.random.default_rng(1)
    factors = rng.standard_normal((n_obs, 2))
    loadings = rng.normal(0, 0.7, (n_rows, 2)) * (rng.random((n_rows, 2)) < 0.6)
    loadings[:3] = [[0, 0], [0.8, 0], [0, 0]]
    observations = factors @ loadings.T + rng.standard_normal((n_obs, n_rows))
    return Pair(factors.T @ factors, observations.T @ factors, np.isin(np.arange(n_rows), blocked))


@pytest.fixture
def evidence(usual_kernels, plain_kernels):
    """From a pair to the angles, and by (build, angle) their log evidence."""

    def evidence(pair):
        count = usual_kernels.call("n_angles", returns=int)
        angles, found = (np.arange(count) - 5) * np.pi / count, np.zeros((2, count))
        for kernels, out in zip((usual_kernels, plain_kernels), found, strict=True):
            kernels.call("rotation_evidence", *pair.arguments(), angles, out)
        return angles, found

    return evidence


@pytest.mark.parametrize("blocked", [[], [0], [1, 3]])
def test_the_evidence_sums_over_every_pattern(evidence, blocked):
    pair = make_pair(5, 8, blocked)
    angles, by_build = evidence(pair)
    expected = np.array([logsumexp(pair.every_pattern(angle)) for angle in angles])
    for found in by_build:
        np.testing.assert_allclose(found - found[0], expected - expected[0], atol=1e-8)
    assert pair.every_two_leaders(angles[0]) == pytest.approx(expected[0])


@pytest.mark.parametrize(("n_rows", "n_obs"), [(300, 20), (300, 2000), (20, 200_000)])
def test_the_angles_probabilities_survive_many_rows_and_strong_data(evidence, n_rows, n_obs):
    pair = make_pair(n_rows, n_obs, [0, 2, 7])
    angles, by_build = evidence(pair)
    expected = [pair.every_two_leaders(angle) for angle in angles]
    for found in by_build:
        np.testing.assert_allclose(softmax(found), softmax(expected), atol=1e-6)


@pytest.mark.parametrize("blocked", [[], [1]])
def test_the_draw_follows_the_enumerated_patterns_and_their_normal_loadings(kernels, blocked):
    pair, angle, count = make_pair(4, 5, blocked), 0.6, 50_000
    cases, loadings = np.zeros((count, 4), dtype=np.uint8), np.zeros((count, 4, 2))
    kernels.seed(1)
    kernels.call("rotation_draws", *pair.arguments(), angle, count, cases, loadings)
    counts = np.bincount(cases @ 4 ** np.arange(4)[::-1], minlength=4**4)
    assert_counts_follow(counts, softmax(pair.every_pattern(angle)))
    assert ((loadings != 0) == CASES[cases]).all()

    precision, scores = pair.turned(angle)
    for case in (1, 2, 3):
        used, (draws, rows) = CASES[case], np.nonzero(cases == case)
        own = precision[used][:, used]
        errors = loadings[draws, rows][:, used] - scores[rows][:, used] @ np.linalg.inv(own)
        for whitened in (errors @ np.linalg.cholesky(own)).T:
            assert_follows(whitened, stats.norm())
