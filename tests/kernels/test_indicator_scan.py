"""The scan decides most flips from bounds. Each decision must be the one that exact odds give."""

import numpy as np
import pytest
from scipy.special import gammaln

N_COLUMNS, SHAPE, SCALE = 5, 2.5, 1.3
BITS = 2 ** np.arange(N_COLUMNS)
SUBSETS = np.arange(2**N_COLUMNS)[:, None] & BITS > 0


class Regression:
    """One variable on known factors, with effects near the edge of what the data can detect."""

    def __init__(self, n_obs, fraction, rng):
        factors = rng.standard_normal((n_obs, N_COLUMNS)) + 0.5 * rng.standard_normal((n_obs, 1))
        effects = rng.choice([0, 1, 3, 30], N_COLUMNS, p=[0.5, 0.25, 0.2, 0.05]) / np.sqrt(n_obs)
        y = factors @ effects + rng.standard_normal(n_obs)
        self.n_obs, self.fraction = n_obs, fraction
        self.gram, self.cross, self.sum_squares = factors.T @ factors, y @ factors, y @ y
        self.penalties = np.full(N_COLUMNS, fraction or rng.uniform(0.2, 2, N_COLUMNS))
        self.precision = self.gram + (0 if fraction else np.diag(self.penalties))

    def log_evidence(self, residual, power):
        later = SHAPE + power * self.n_obs / 2
        constant = gammaln(later) - power * self.n_obs / 2 * np.log(2 * np.pi)
        return constant - later * np.log(SCALE + power * residual / 2)

    def log_marginals(self):
        """Of each subset. An unused column is made independent, with unit precision."""
        own = np.where(SUBSETS[:, None] & SUBSETS[:, :, None], self.precision, np.eye(N_COLUMNS))
        cross = SUBSETS * self.cross
        fitted = (cross * np.linalg.solve(own, cross[..., None])[..., 0]).sum(axis=1)
        log_det = 0 if self.fraction else np.linalg.slogdet(own)[1]
        power = 1 - self.fraction * SUBSETS.any(axis=1)
        evidence = self.log_evidence(self.sum_squares - fitted, power)
        return evidence + (SUBSETS @ np.log(self.penalties) - log_det) / 2

    def arguments(self, kernels):
        power = 1 - self.fraction
        bonus = self.log_evidence(self.sum_squares, power) - self.log_evidence(self.sum_squares, 1)
        arrays = map(kernels.pad, (self.gram, np.diag(self.precision), self.cross))
        shape = SHAPE + power * self.n_obs / 2
        return *arrays, self.sum_squares, shape, SCALE, self.fraction, bonus


def exact_flips(regression, used, order, log_odds, uniforms):
    flipped, log_masses = [], regression.log_marginals() + SUBSETS @ log_odds
    subset = used @ BITS
    for column, u in zip(order, uniforms, strict=True):
        proposed = subset ^ BITS[column]
        if np.log(u) < log_masses[proposed] - log_masses[subset]:
            subset = proposed
            flipped.append(column)
    return flipped


@pytest.mark.parametrize("n_obs", [7, 60, 2000])
@pytest.mark.parametrize("fraction", [0.0, 0.001, 0.2])
def test_each_flip_is_the_one_that_exact_odds_give(usual_kernels, plain_kernels, n_obs, fraction):
    rng, counts = np.random.default_rng(1), []
    for seed in range(300):
        regression, used = Regression(n_obs, fraction, rng), rng.random(N_COLUMNS) < rng.random()
        order, log_odds = rng.permutation(N_COLUMNS).astype(np.int32), rng.normal(0, 3, N_COLUMNS)
        uniforms = np.zeros(N_COLUMNS)
        usual_kernels.seed(seed)
        usual_kernels.call("uniforms", N_COLUMNS, uniforms)
        expected = exact_flips(regression, used, order, log_odds, uniforms)
        counts.append(len(expected))

        # Each column has a leader of its own, so the pattern allows every flip in the last row.
        pattern = np.vstack([np.eye(N_COLUMNS, dtype=bool), used])
        odds = (np.exp(2 * log_odds) * regression.penalties, np.ones(len(pattern)))
        arguments = (*pattern.shape, pattern, *regression.arguments(usual_kernels), order, *odds)
        for kernels in (usual_kernels, plain_kernels):
            flipped = np.zeros(N_COLUMNS, dtype=np.int32)
            kernels.seed(seed)
            count = kernels.call("scan_last_row", *arguments, flipped, returns=int)
            assert flipped[:count].tolist() == expected
    assert 0.1 < np.mean(counts) / N_COLUMNS < 0.9
