"""The steps of a sweep, in order."""

from sbfa._core.birth_death import BirthDeath
from sbfa._core.boost import Interweave, MarginalAugmentation
from sbfa._core.chain import Sweep
from sbfa._core.column_probabilities import DrawColumnProbabilities
from sbfa._core.completion import CompleteData
from sbfa._core.factors import DrawFactors
from sbfa._core.indicators import DrawIndicators
from sbfa._core.leaders import MoveLeaders
from sbfa._core.loadings import DrawLoadings
from sbfa._core.rotation import RotatePairs
from sbfa._core.rows import UpdateRows
from sbfa._core.slab_scales import DrawSlabScales, RescaleSlab
from sbfa._core.split_merge import SplitMerge
from sbfa._core.step import Context, Step
from sbfa._settings import Settings

# At an effort of 1.
_BIRTH_ATTEMPTS = 4
_ROTATIONS_PER_COLUMN = 0.25

_SPLIT_ATTEMPTS = 3
_LEAST_INDICATOR_SHARE = 0.2


def sweep_steps(context: Context, settings: Settings, effort: float = 1.0) -> list[Step]:
    # The further moves integrate out or turn the factors, on which the fractional slab depends.
    if settings.moves == "paper" or context.model.fraction:
        return paper_steps(context, settings)
    return default_steps(context, settings, effort)


def paper_steps(context: Context, settings: Settings) -> list[Step]:
    tuning = settings.tuning
    return [
        CompleteData(context),
        DrawFactors(context),
        *_boost(context, settings),
        *_slab(context),
        SplitMerge(context, tuning),
        MoveLeaders(context, tuning.shift, tuning.switch, tuning.add),
        DrawIndicators(context),
        DrawColumnProbabilities(context),
        DrawLoadings(context),
    ]


def default_steps(context: Context, settings: Settings, effort: float) -> list[Step]:
    """`effort` scales the costly moves, so that data that are easy without them stay fast."""
    tuning, share = settings.tuning, min(effort, 1)
    # The hierarchical slab's own rescaling does nearly all that boosting does.
    boost_share = share / 4 if context.model.slab_shape else 1
    return [
        CompleteData(context),
        Sweep(context, [UpdateRows(context)], times=share),
        BirthDeath(context, effort * _BIRTH_ATTEMPTS),
        Sweep(context, [SplitMerge(context, tuning)], times=_SPLIT_ATTEMPTS),
        DrawColumnProbabilities(context),
        DrawFactors(context),
        Sweep(context, _boost(context, settings), times=boost_share),
        *_slab(context),
        RotatePairs(context, effort * _ROTATIONS_PER_COLUMN),
        Sweep(
            context, [MoveLeaders(context, tuning.shift, tuning.switch, tuning.add)], times=share
        ),
        Sweep(context, [DrawIndicators(context)], times=max(1 - share, _LEAST_INDICATOR_SHARE)),
        DrawLoadings(context),
    ]


def confirmatory_steps(context: Context) -> list[Step]:
    """These hold the pattern fixed."""
    return [
        CompleteData(context),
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
    return [DrawSlabScales(context), RescaleSlab(context)] if context.model.slab_shape else []
