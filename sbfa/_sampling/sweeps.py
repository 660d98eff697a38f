"""The steps of a sweep, in order."""

import numpy as np

from sbfa._core.correlated.correlations import DrawCorrelations
from sbfa._core.correlated.rebuild import Rebuild
from sbfa._core.correlated.shear import Shear
from sbfa._core.observations.sample_size import DrawSampleSize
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
from sbfa._core.shared.step import Context, Step
from sbfa._core.shared.sweep import Sweep
from sbfa._core.uncorrelated.birth_death import BirthDeath
from sbfa._core.uncorrelated.rotation import RotatePairs
from sbfa._model.settings import Settings
from sbfa._sampling.model_error import sample_sizes

_PASSES_PER_EFFORT = 0.75
_MOST_BIRTHS = 0.5  # more gain less than further passes over the rows
# At an effort of 1.
_ROTATIONS_PER_COLUMN = 0.07
_TRADES_PER_COLUMN, _TRADES_PER_CORRELATED_COLUMN = 0.15, 0.5
_REBUILDS_PER_VARIABLE, _LEAST_REBUILDS, _MOST_REBUILDS = 0.04, 1, 4

_SPLIT_ATTEMPTS = 8
# The row update leaves near-duplicates alone.
_INDICATOR_SHARE = 0.1
_SHEARS_PER_COLUMN = 1.0
_CONVERSIONS_PER_PASS = 4
# A pair is found from either of its variables. The cap keeps a sweep's cost linear in their number.
_ANCHORS_PER_VARIABLE, _MOST_ANCHORS = 0.3, 32


def sweep_steps(
    context: Context, settings: Settings, effort: float = 1.0, greedy: bool = False
) -> list[Step]:
    """`effort` scales the costly moves, so that data that are easy without them stay fast.

    `greedy` steps climb to the likely numbers of factors, and do not keep the posterior.
    """
    jumps: list[Step] = []
    if settings.correlated:
        if settings.n_factors is None:
            jumps = [Rebuild(context, effort * rebuilds(context.model.n_variables), greedy)]
        steps = correlated_steps(context)
    # The further moves integrate out or turn the factors, on which the fractional slab depends.
    elif settings.moves == "paper" or context.model.fraction:
        steps = paper_steps(context, settings)
    else:
        steps = default_steps(context, settings, effort)
    return [*observation_steps(context, settings), *jumps, *with_pairs(context, steps, effort)]


def row_passes(effort: float) -> float:
    return max(_PASSES_PER_EFFORT * effort, 1)


def rebuilds(n_variables: int) -> float:
    return max(_LEAST_REBUILDS, min(_REBUILDS_PER_VARIABLE * n_variables, _MOST_REBUILDS))


def observation_steps(context: Context, settings: Settings) -> list[Step]:
    """These leave the data as the other steps take them: normal rows without gaps."""
    data = context.data
    if data.source or settings.model_error is None:
        return data.source.steps(context) if data.source else []
    root = np.asarray(data.values)[:, : data.n_rows]
    return [DrawSampleSize(context, *sample_sizes(root, int(data.n_obs), settings.model_error))]


def with_pairs(context: Context, steps: list[Step], effort: float = 1.0) -> list[Step]:
    model = context.model
    if not model.has_pairs:
        return steps
    anchors = min(_ANCHORS_PER_VARIABLE * model.n_variables, _MOST_ANCHORS)
    trades = _TRADES_PER_CORRELATED_COLUMN if model.correlated else _TRADES_PER_COLUMN
    jumps: list[Step] = [TradePairs(context, effort * trades)]
    # Correlated factors have no short columns.
    if not model.correlated:
        jumps.append(ConvertPairs(context, _CONVERSIONS_PER_PASS * row_passes(effort)))
    return [
        *jumps,
        DrawFactors(context),
        UpdatePairs(context, anchors),
        GivenPairs(context, steps),
    ]


def paper_steps(context: Context, settings: Settings) -> list[Step]:
    return [
        DrawFactors(context),
        *_boost(context, settings),
        *_slab(context),
        SplitMerge(context, settings.tuning),
        *_leaders(context, settings),
        DrawIndicators(context),
        DrawColumnProbabilities(context),
        DrawLoadings(context),
    ]


def default_steps(context: Context, settings: Settings, effort: float) -> list[Step]:
    share = min(effort, 1)
    # The slab's own rescaling does nearly all that boosting does.
    boost_share = share / 4 if context.model.slab_adapts else 1
    return [
        UpdateRows(context, row_passes(effort)),
        BirthDeath(context, min(effort, _MOST_BIRTHS)),
        Sweep(context, [SplitMerge(context, settings.tuning)], times=_SPLIT_ATTEMPTS),
        DrawColumnProbabilities(context),
        DrawFactors(context),
        Sweep(context, _boost(context, settings), times=boost_share),
        *_slab(context),
        RotatePairs(context, effort * _ROTATIONS_PER_COLUMN),
        Sweep(context, _leaders(context, settings), times=share),
        Sweep(context, [DrawIndicators(context)], times=_INDICATOR_SHARE),
        DrawLoadings(context),
    ]


def correlated_steps(context: Context) -> list[Step]:
    return [
        UpdateRows(context),
        DrawColumnProbabilities(context),
        DrawFactors(context),
        DrawCorrelations(context),
        *([DrawSlabScales(context)] if context.model.slab_adapts else []),
        Shear(context, _SHEARS_PER_COLUMN),
        DrawLoadings(context),
    ]


def confirmatory_steps(context: Context, settings: Settings) -> list[Step]:
    """These hold the pattern fixed. They start from a state without pairs."""
    return [
        *observation_steps(context, settings),
        DrawFactors(context),
        DrawColumnProbabilities(context),
        DrawLoadings(context),
    ]


def _boost(context: Context, settings: Settings) -> list[Step]:
    if settings.boost == "mda":
        tuning = settings.tuning
        return [MarginalAugmentation(context, tuning.working_shape, tuning.working_rate)]
    return [Interweave(context, settings.boost == "asis-leader")] if settings.boost else []


def _slab(context: Context) -> list[Step]:
    return [DrawSlabScales(context), RescaleSlab(context)] if context.model.slab_adapts else []


def _leaders(context: Context, settings: Settings) -> list[Step]:
    if settings.leader_rule == "any-order":
        return []
    tuning = settings.tuning
    return [MoveLeaders(context, tuning.shift, tuning.switch, tuning.add)]
