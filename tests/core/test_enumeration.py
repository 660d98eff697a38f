"""With the factors fixed, each pattern move keeps the enumerated distribution over patterns."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from joint_harness import context_given_factors
from monte_carlo import assert_counts_follow, assert_within_limit, z_score
from plain_model import Prior
from plain_regression import log_marginal
from scipy.special import softmax

from sbfa._core.paper.indicators import DrawIndicators
from sbfa._core.paper.leaders import MoveLeaders
from sbfa._core.shared.state import State
from sbfa._core.shared.sweep import Sweep

N_OBS, REPLICATES, REPEATS = 6, 3000, 30
SLAB_SCALES, LOG_ODDS = np.array([0.7, 2.5, 1.2]), np.array([-0.6, 0.1, -0.3])

MODELS = {
    "distinct": (Prior(n_variables=4, max_factors=3, short_weight=0.6), 0.0),
    "GLT-TS": (Prior(n_variables=7, max_factors=2, leader_rule="glt-ts"), 0.0),
    "fractional, distinct": (Prior(n_variables=4, max_factors=2), 0.15),
    "fractional, GLT-TS": (Prior(n_variables=7, max_factors=2, leader_rule="glt-ts"), 0.15),
}
MOVES = {
    "shift": lambda context: MoveLeaders(context, 1, 0, 0.5),
    "switch": lambda context: MoveLeaders(context, 0, 1, 0.5),
    "add and delete": lambda context: MoveLeaders(context, 0, 0, 0.7),
    "indicators": DrawIndicators,
}


@cache
def enumerated(prior, fraction):
    """Data, factors, all patterns without a zero column, and their posterior probabilities."""
    rng, m, k = np.random.default_rng(1), prior.n_variables, prior.max_factors
    # Correlated factors can stand in for each other, so that switches are accepted.
    factors = 0.6 * rng.standard_normal((N_OBS, k)) + rng.standard_normal((N_OBS, 1))
    observations = factors @ rng.normal(0, 0.2, (k, m)) + rng.standard_normal((N_OBS, m))
    rows = np.array(list(product([False, True], repeat=k)))
    by_row = np.array(
        [
            [
                log_marginal(y, factors[:, row], SLAB_SCALES[:k][row], 2.5, scale, fraction)
                + LOG_ODDS[:k] @ row
                for row in rows
            ]
            for y, scale in zip(observations.T, prior.variance_scales, strict=True)
        ]
    )
    choices = np.array(list(product(range(len(rows)), repeat=m)))
    patterns = rows[choices]
    allowed = patterns.any(axis=1).all(axis=1) & prior.allows(patterns)
    log_masses = by_row[np.arange(m), choices].sum(axis=1) + np.log(prior.weight(patterns))
    return observations, factors, patterns[allowed], softmax(log_masses[allowed])


def features(patterns):
    """Each indicator, each leader's place and each column's size."""
    leads = patterns & (patterns.cumsum(axis=1) == 1)
    sizes = patterns.sum(axis=1, keepdims=True) == np.arange(1, 4)[:, None]
    return np.hstack([patterns, leads, sizes]).reshape(len(patterns), -1) * 1.0


# This rule has no leaders to move.
ANY_ORDER = Prior(4, 3, leader_rule="any-order", short_weight=0.6, slab_shape=-2, factor_price=0.5)


@pytest.mark.parametrize(("move", "model"), [*product(MOVES, MODELS), ("indicators", "any order")])
def test_a_move_keeps_the_enumerated_distribution(move, model):
    prior, fraction = MODELS.get(model, (ANY_ORDER, 0.0))
    k = prior.max_factors
    observations, factors, patterns, probabilities = enumerated(prior, fraction)
    context = context_given_factors(prior, observations, factors, 1, fraction)
    repeated = Sweep(context, [MOVES[move](context)] * REPEATS)
    position = {pattern.tobytes(): at for at, pattern in enumerate(patterns)}

    starts = np.random.default_rng(2).choice(len(patterns), REPLICATES, p=probabilities)
    ends, others = [], (1.0, SLAB_SCALES[:k], LOG_ODDS[:k])
    for loadings in patterns[starts] * 1.0:
        state = State(context.model, loadings, *others)
        repeated(state)
        ends.append(position.get(np.asarray(state.included)[:, :k].tobytes()))

    assert None not in ends, "The move left the prior's support."
    assert np.mean(ends != starts) > 0.1
    assert_counts_follow(np.bincount(ends, minlength=len(patterns)), probabilities)
    changes = features(patterns[ends]) - features(patterns[starts])
    assert_within_limit(
        {at: z_score(each.mean(), each.var() / REPLICATES) for at, each in enumerate(changes.T)}
    )
