"""Each sweep, and each move with its fewest companions, keeps the joint distribution.

A move in `sweep_steps` is tested by SWEEPS already. To test it alone, add a line to MOVES.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from joint_harness import Case, context_of, z_scores
from monte_carlo import assert_within_limit
from plain_model import Prior, draw_observations

from sbfa._core.correlated.correlations import DrawCorrelations
from sbfa._core.correlated.rebuild import Rebuild
from sbfa._core.correlated.shear import Shear
from sbfa._core.pairs.columns import ConvertPairs
from sbfa._core.pairs.given import GivenPairs
from sbfa._core.pairs.partners import UpdatePairs
from sbfa._core.pairs.trade import TradePairs
from sbfa._core.paper.boost import Interweave, MarginalAugmentation
from sbfa._core.paper.column_probabilities import DrawColumnProbabilities
from sbfa._core.paper.factors import DrawFactors
from sbfa._core.paper.indicators import DrawIndicators
from sbfa._core.paper.leaders import MoveLeaders
from sbfa._core.paper.loadings import DrawLoadings
from sbfa._core.paper.split_merge import SplitMerge
from sbfa._core.shared.rows import UpdateRows
from sbfa._core.shared.slab_scales import DrawSlabScales, RescaleSlab
from sbfa._core.shared.state import State
from sbfa._core.shared.sweep import RepeatedSweep, Sweep
from sbfa._core.uncorrelated.birth_death import BirthDeath
from sbfa._core.uncorrelated.rotation import RotatePairs
from sbfa._model.draws.sample import SHOWN_WITH_TWO_LOADINGS
from sbfa._model.settings import Tuning
from sbfa._sampling.sweeps import sweep_steps

BASE = Prior()
GAUSSIAN = Prior(slab_shape=None)
GLT_TS = Prior(n_variables=8, leader_rule="glt-ts", a0=1.0, b0=4.0)
WEIGHTED = Prior(short_weight=0.4)
TWO_SPURIOUS = Prior(n_variables=9, max_factors=4, max_spurious=2, a0=1.5, b0=12, slab_mean=4)
# Five columns need two vectors' lanes, and this slab is as wide as the default.
LARGER = Prior(n_variables=11, max_factors=5, a0=1.2, slab_mean=11, slab_shape=4)
PRIORS = [BASE, GLT_TS, WEIGHTED, TWO_SPURIOUS, LARGER]
# Short columns are rare here and long ones weak, so births and deaths are mostly of long ones.
LONG_BIRTHS = Prior(n_variables=7, max_factors=2, a0=0.4, slab_mean=0.6, short_weight=0.02)
LONG_BIRTHS_GLT_TS = replace(LONG_BIRTHS, n_variables=9, leader_rule="glt-ts", slab_shape=None)
ANY_ORDER = Prior(
    6,
    3,
    leader_rule="any-order",
    a0=1.5,
    b0=1.2,
    slab_shape=-1.5,
    short_weight=0.6,
    factor_price=0.7,
    first_price=0.5,
    loading_price=0.3,
)
WAIVED = replace(ANY_ORDER, n_variables=11, max_factors=5, a0=0.6, b0=2.5, waived=0.7)
PAIRS = replace(ANY_ORDER, n_variables=7, a0=0.8, b0=2.0, pairs=True)
# Columns are short here, and the weight keeps that of any pattern below 1.
TWO_LOADINGS = replace(PAIRS, a0=1.5, b0=7.0, short_weight=0.5, two_loading_weight=1.9)
CORRELATED = replace(
    PAIRS,
    correlated=True,
    pairs=False,
    a0=1.5,
    b0=1.5,
    factor_price=0.1,
    cross_price=0.3,
    loading_price=0,
)
CORRELATED_PAIRS = replace(CORRELATED, pairs=True)
# Weak factors, so that the data leave their number in doubt.
REBUILT = Prior(
    9,
    3,
    leader_rule="any-order",
    a0=1.5,
    b0=2,
    slab_shape=-2,
    slab_mean=0.25,
    short_weight=0.1,
    first_price=0.5,
    correlated=True,
    cross_price=0.3,
)
# The default prior, and its two variants.
POISSON = Prior(
    7, 3, 3, "any-order", 2, 5, -1.5, 1, short_weight=0.6, poisson_count=True, pairs=True
)
POISSON_CORRELATED = replace(POISSON, correlated=True, short_weight=1, slab_mean=0.3)
KNOWN = replace(POISSON, max_factors=2, b0=2, short_weight=1, known_count=True)

UNEVEN = Tuning(shift=0.2, switch=0.3, add=0.7, first_split=0.8, split=0.3)


def paper(prior=BASE, boost="asis", tuning=UNEVEN, **fields):
    return Case(prior=prior, options={"moves": "paper", "boost": boost, "tuning": tuning}, **fields)


def at_effort(effort, prior=WEIGHTED, **fields):
    return Case(partial(sweep_steps, effort=effort), prior, **fields)


def repeating(context, settings):
    return [RepeatedSweep(context, sweep_steps(context, settings, 4), SHOWN_WITH_TWO_LOADINGS)]


def successive(case):
    """Geweke's successive-conditional chain: with no cell observed, each sweep draws new data."""
    return replace(
        case, n_obs=3, n_incomplete=3, missing_share=1, replicates=400, snapshots=100, spacing=5
    )


def alone(*steps, prior=BASE, **fields):
    """Each step is a class, or a tuple of a class and its further arguments."""
    steps = [step if isinstance(step, tuple) else (step,) for step in steps]
    return Case(lambda context, _: [step(context, *rest) for step, *rest in steps], prior, **fields)


def completion(context):
    return Sweep(context, context.data.source.steps(context))


def split_merge(proposal, shapes, prior=TWO_SPURIOUS):
    tuning = replace(UNEVEN, split_proposal=proposal, split_shapes=shapes)
    return alone((SplitMerge, tuning), prior=prior, spacing=20)


def rebuilding(prior, margin=4):
    step = (Rebuild, 2, False, margin)
    reverses = (("factor birth", "factor death"), ("factor split", "factor merge"))
    fields = {"n_obs": 40, "replicates": 800, "spacing": 8, "prior_draws": 30_000}
    return alone(step, prior=prior, reverses=reverses, **fields)


SWEEPS = {
    "default": Case(),
    "default, successive": successive(Case(prior=WEIGHTED)),
    "default, Gaussian slab, rows as they are": Case(prior=GAUSSIAN, compressed=False),
    "default, GLT-TS": Case(prior=GLT_TS),
    "default, weighted, short triangle": Case(prior=WEIGHTED, n_obs=8),
    "default, fewer rows than variables": Case(prior=TWO_SPURIOUS, n_obs=4),
    "default, missing cells": Case(n_obs=16, n_incomplete=6),
    "default, larger": Case(prior=LARGER, n_obs=60),
    "default, low effort": at_effort(1 / 32, spacing=12),
    "default, low effort, successive": successive(at_effort(1 / 32, GLT_TS)),
    "default, half effort, MDA": at_effort(0.5, GAUSSIAN, options={"boost": "mda"}),
    "default, high effort": at_effort(4, LONG_BIRTHS, n_obs=40),
    "default, high effort, missing cells": at_effort(4, n_obs=16, n_incomplete=6),
    "default, any order": Case(prior=ANY_ORDER),
    "default, any order, a price waived": Case(prior=WAIVED, prior_draws=50_000),
    "default, pairs": Case(prior=PAIRS, n_obs=20),
    "default, pairs, short triangle": Case(prior=PAIRS, n_obs=9),
    "default, pairs, fewer rows than variables": Case(prior=PAIRS, n_obs=4),
    "default, pairs, distinct": Case(prior=replace(WEIGHTED, pairs=True)),
    "default, pairs, missing cells": Case(prior=PAIRS, n_obs=16, n_incomplete=10),
    "as saved by 0.2.0": Case(repeating, TWO_LOADINGS, spacing=2),
    "correlated": at_effort(0.5, CORRELATED),
    "correlated, pairs": at_effort(0.5, CORRELATED_PAIRS, n_obs=30, prior_draws=30_000),
    "the default prior": Case(prior=POISSON, prior_draws=30_000),
    "the default prior, correlated": at_effort(2, POISSON_CORRELATED, prior_draws=30_000),
    "a known count": Case(prior=KNOWN, accepts_all=False, prior_draws=30_000),
    "a known count, correlated": Case(prior=replace(KNOWN, correlated=True), prior_draws=30_000),
    "a known count, the paper's moves": paper(
        replace(KNOWN, leader_rule="distinct", pairs=False), accepts_all=False, prior_draws=30_000
    ),
    "paper, any order, pairs": paper(PAIRS),
    "paper": paper(),
    "paper, successive": successive(paper(GLT_TS)),
    "paper, Gaussian slab, leading ASIS, short triangle": paper(GAUSSIAN, "asis-leader", n_obs=9),
    "paper, GLT-TS, MDA, rows as they are": paper(GLT_TS, "mda", n_obs=5, compressed=False),
    "paper, no boost, missing cells": paper(TWO_SPURIOUS, None, n_obs=15, n_incomplete=4),
}

MOVES = {
    "factors and loadings": alone(DrawFactors, DrawLoadings, n_obs=10),
    "factors and loadings, short triangle": alone(DrawFactors, DrawLoadings, n_obs=8),
    "missing cells": alone(completion, DrawFactors, DrawLoadings, n_obs=8, n_incomplete=8),
    "ASIS": alone(DrawFactors, Interweave),
    "leading ASIS": alone(DrawFactors, (Interweave, True), prior=GAUSSIAN, n_obs=4),
    "MDA": alone(DrawFactors, (MarginalAugmentation, 1.5, 2.0), n_obs=4),
    "slab scales": alone(DrawSlabScales),
    "slab rescaling": alone(DrawFactors, RescaleSlab),
    "column probabilities": alone(DrawColumnProbabilities),
    "split, U squared beta": split_merge("squared-beta", (3, 1.5)),
    "split, U squared uniform": split_merge("squared-beta", (1, 1), GLT_TS),
    "split, U beta": split_merge("beta", (2, 1.2), WEIGHTED),
    "split, U uniform": split_merge("beta", (1, 1)),
    "split with factors": alone(DrawFactors, (SplitMerge, UNEVEN), DrawLoadings, n_obs=9),
    "leaders": alone(DrawFactors, (MoveLeaders, 0.2, 0.3, 0.7), DrawLoadings, prior=WEIGHTED),
    "indicators": alone(DrawFactors, DrawIndicators, DrawLoadings, prior=WEIGHTED),
    "rows": alone(UpdateRows, DrawColumnProbabilities, prior=WEIGHTED),
    "rows, GLT-TS": alone(UpdateRows, DrawColumnProbabilities, prior=GLT_TS, n_obs=4),
    "birth and death": alone((BirthDeath, 8), prior=WEIGHTED),
    "birth and death, GLT-TS": alone((BirthDeath, 8), prior=GLT_TS, n_obs=30),
    "long births": alone((BirthDeath, 30), prior=LONG_BIRTHS, n_obs=40),
    "long births, GLT-TS": alone((BirthDeath, 30), prior=LONG_BIRTHS_GLT_TS, n_obs=60),
    "long births, missing cells": alone(
        completion, (BirthDeath, 30), prior=LONG_BIRTHS, n_obs=40, n_incomplete=8
    ),
    "rotation": alone(DrawFactors, (RotatePairs, 1.0), prior=WEIGHTED),
    "rotation, GLT-TS": alone(DrawFactors, (RotatePairs, 1.0), DrawLoadings, prior=GLT_TS),
    "rotation, any order": alone(DrawFactors, (RotatePairs, 1.0), prior=ANY_ORDER),
    "birth and death, any order": alone((BirthDeath, 8), prior=ANY_ORDER),
    "rows, several passes": alone(
        (UpdateRows, 2.5), DrawColumnProbabilities, prior=WAIVED, prior_draws=50_000
    ),
    "rows, dense": alone(
        UpdateRows,
        DrawColumnProbabilities,
        prior=replace(ANY_ORDER, a0=5, b0=0.6),
        n_obs=2,
        prior_draws=5000,
    ),
    "rows, any order": alone(UpdateRows, DrawColumnProbabilities, prior=ANY_ORDER),
    "split, any order": split_merge("squared-beta", (3, 1.5), ANY_ORDER),
    "adaptive slab": alone(DrawFactors, RescaleSlab, DrawSlabScales, prior=ANY_ORDER, n_obs=5),
    "pairs": alone(DrawFactors, (UpdatePairs, 7), prior=PAIRS),
    "pairs to columns": alone((ConvertPairs, 10), prior=PAIRS),
    "pairs traded with factors": alone((TradePairs, 15), prior=replace(PAIRS, a0=1.5, b0=1.0)),
    "given the pairs": Case(
        lambda context, _: [
            DrawFactors(context),
            GivenPairs(context, [DrawFactors(context), DrawLoadings(context)]),
        ],
        PAIRS,
    ),
    "correlations": alone(DrawFactors, DrawCorrelations, prior=CORRELATED, n_obs=8),
    "correlations, Gaussian slab": alone(
        DrawFactors,
        DrawCorrelations,
        prior=replace(CORRELATED, slab_shape=None, factor_price=0, first_price=0, cross_price=0),
    ),
    "shear": alone(DrawFactors, (Shear, 2.0), prior=CORRELATED),
    # At this size the usual margin would hardly ever give an attempt up.
    "rebuilding": rebuilding(REBUILT, margin=0),
    "rebuilding, pairs": rebuilding(replace(REBUILT, pairs=True)),
    "rows, correlated": alone(UpdateRows, DrawColumnProbabilities, prior=CORRELATED),
}

CASES = SWEEPS | MOVES
# The ordinary run has every move and a sweep of each kind. The other cases run only closely.
QUICK = [
    "default",
    "default, low effort",
    "as saved by 0.2.0",
    "default, pairs, missing cells",
    "correlated, pairs",
    "the default prior",
    "a known count",
    "paper",
    *(name for name in MOVES if name != "rebuilding"),
]


@pytest.mark.parametrize("name", QUICK)
def test_steps_keep_the_joint_distribution(name):
    assert_within_limit(z_scores(CASES[name]))


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_steps_keep_the_joint_distribution_closely(name):
    assert_within_limit(z_scores(CASES[name], seed=2, multiple=10))


@pytest.mark.slow
def test_the_row_update_keeps_it_over_hundreds_of_variables():
    """There it recomputes its filter part of the way down the rows."""
    prior = Prior(n_variables=270, max_factors=2, a0=1, b0=20)
    fields = {"replicates": 400, "snapshots": 1, "spacing": 20, "prior_draws": 20_000}
    assert_within_limit(z_scores(alone(UpdateRows, DrawColumnProbabilities, prior=prior, **fields)))


@pytest.mark.parametrize("name", ["long births", "long births, GLT-TS"])
def test_most_births_in_these_cases_have_three_loadings_or_more(name):
    case, rng, sizes = MOVES[name], np.random.default_rng(1), []
    starts = case.prior.draw(300, rng)
    observations = draw_observations(starts, case.n_obs, rng)
    for at, point in enumerate(starts.points()):
        context = context_of(case.prior, observations[at], at)
        step, state = BirthDeath(context, 1), State(context.model, *point)
        for _ in range(1000):
            before = state.n_columns
            step(state)
            if state.n_columns > before:
                sizes.append(state.column_sizes[before])
    counts = np.bincount(sizes, minlength=5)
    assert counts[3:].sum() > counts[2]
    assert counts[4:].sum() > 10


@pytest.mark.parametrize("prior", PRIORS)
def test_the_restrictions_bind_at_these_sizes(prior):
    patterns, _ = prior.unrestricted_patterns(20_000, np.random.default_rng(1))
    capped, led = prior.obeys_cap(patterns), prior.obeys_leader_rule(patterns)
    assert np.mean(~capped[led]) > 0.05
    assert np.mean(~led[capped]) > 0.05
    if prior.leader_rule == "glt-ts":
        distinct = replace(prior, leader_rule="distinct").allows(patterns)
        assert np.mean(~led[distinct]) > 0.05
    # Only with more zero columns than the cap does the paper's split ratio differ from ours.
    longer = (patterns[capped & led].sum(axis=1) > 1).sum(axis=1)
    assert np.mean(prior.max_factors - longer > prior.max_spurious) > 0.05
