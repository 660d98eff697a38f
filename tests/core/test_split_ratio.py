"""The split's acceptance ratio against the densities of target and proposal, one by one."""

import numpy as np
import pytest
from joint_harness import context_given_factors
from plain_model import Prior
from plain_regression import log_slab
from scipy import stats

from sbfa._core.paper.split_merge import SplitMerge
from sbfa._core.shared.state import State
from sbfa._model.settings import Tuning

N_OBS, N_VARIABLES, MAX_FACTORS = 15, 13, 5
# The rows of each column before the split, and the row that is split.
LAYOUTS = {
    "first column": ([], 4),
    "row without loadings": ([[0, 2, 5]], 3),
    "row with two loadings": ([[0, 3, 5], [1, 3, 8, 9]], 3),
    "up to the cap": ([[0, 3, 5], [1]], 3),
    "last zero column": ([[0, 4], [1, 5], [2, 4, 6], [3, 7]], 4),
}
PROPOSALS = {"squared-beta": (3, 1.5), "beta": (2, 0.7)}


def log_share_density(u, proposal):
    beta = stats.beta(*PROPOSALS[proposal])
    if proposal == "beta":
        return beta.logpdf((1 + u) / 2) - np.log(2)
    return beta.logpdf(u**2) + np.log(abs(u))


def log_target(prior, fraction, observations, factors, loadings, variances, slab_scales):
    """With tau integrated out. Zero columns are there too, and have their factors."""
    pattern = loadings != 0
    sizes = pattern.sum(axis=0)
    by_size = stats.betabinom.logpmf(sizes, N_VARIABLES, prior.a0, prior.b0)
    arrangements = stats.binom.logpmf(sizes, N_VARIABLES, 0.5)
    total = np.sum(by_size - arrangements) + np.log(prior.weight(pattern))
    total += stats.norm.logpdf(factors).sum()
    total += stats.invgamma.logpdf(variances, prior.variance_shape, 0, prior.variance_scales).sum()
    for y, row, used, variance in zip(observations.T, loadings, pattern, variances, strict=True):
        total += log_slab(row[used], variance, y, factors[:, used], slab_scales[used], fraction)
        # The fractional slab has spent part of the likelihood.
        power = 1 - fraction * used.any()
        total += power * stats.norm.logpdf(y, factors @ row, np.sqrt(variance)).sum()
    return total


def log_choices(prior, tuning, pattern):
    """The chance of choosing the merge that undoes a split, over that of choosing the split."""
    sizes = pattern.sum(axis=0)
    n_zero, n_spurious = np.sum(sizes == 0), np.sum(sizes == 1)
    candidates = np.repeat(pattern[None], N_VARIABLES, axis=0)
    candidates[:, :, -1] = np.eye(N_VARIABLES)
    split = tuning.split if n_spurious else tuning.first_split
    merge = 1 if n_zero == 1 or n_spurious + 1 == prior.max_spurious else 1 - tuning.split
    return np.log(merge / (n_spurious + 1) / (split / n_zero / prior.allows(candidates).sum()))


def log_jacobian(variance, u, step=1e-6):
    def split(variance, u):
        return np.array([u * np.sqrt(variance), (1 - u**2) * variance])

    along_variance = split(variance + step, u) - split(variance - step, u)
    along_u = split(variance, u + step) - split(variance, u - step)
    return np.linalg.slogdet(np.array([along_variance, along_u]) / (2 * step))[1]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("fraction", [0.0, 0.07])
@pytest.mark.parametrize(("rule", "proposal"), [("distinct", "beta"), ("glt-ts", "squared-beta")])
def test_the_split_ratio_is_that_of_the_densities(layout, fraction, rule, proposal):
    prior = Prior(N_VARIABLES, MAX_FACTORS, 2, rule, short_weight=0.3)
    tuning = Tuning(
        first_split=0.8, split=0.3, split_proposal=proposal, split_shapes=PROPOSALS[proposal]
    )
    rng, (columns, row) = np.random.default_rng(1), LAYOUTS[layout]
    observations = rng.standard_normal((N_OBS, N_VARIABLES))
    factors = rng.standard_normal((N_OBS, MAX_FACTORS))
    variances, slab_scales = rng.uniform(0.5, 2, N_VARIABLES), rng.uniform(0.5, 3, MAX_FACTORS)
    loadings = np.zeros((N_VARIABLES, MAX_FACTORS))
    for column, rows in enumerate(columns):
        loadings[rows, column] = rng.standard_normal(len(rows))

    u, new = -0.6, len(columns)
    split_factors, split_loadings, split_variances = (
        factors.copy(),
        loadings.copy(),
        variances.copy(),
    )
    split_loadings[row, new] = u * np.sqrt(variances[row])
    split_variances[row] *= 1 - u**2
    residuals = observations[:, row] - factors @ loadings[row]
    factor_proposal = stats.norm(u * residuals / np.sqrt(variances[row]), np.sqrt(1 - u**2))
    split_factors[:, new] = factor_proposal.rvs(random_state=rng)

    given = (prior, fraction, observations)
    expected = (
        log_target(*given, split_factors, split_loadings, split_variances, slab_scales)
        - log_target(*given, factors, loadings, variances, slab_scales)
        + stats.norm.logpdf(factors[:, new]).sum()
        - factor_proposal.logpdf(split_factors[:, new]).sum()
        - log_share_density(u, proposal)
        + log_choices(prior, tuning, loadings != 0)
        + log_jacobian(variances[row], u)
    )
    used = slice(new + 1)
    context = context_given_factors(prior, observations, split_factors[:, used], 1, fraction)
    state = State(context.model, split_loadings[:, used], split_variances, slab_scales[used], 0.0)
    assert SplitMerge(context, tuning).log_split_ratio(state, new) == pytest.approx(
        expected, abs=1e-7
    )
