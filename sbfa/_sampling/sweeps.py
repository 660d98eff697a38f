"""The steps of a sweep, in order."""

from sbfa._core.birth_death import BirthDeath
from sbfa._core.boost import Interweave, MarginalAugmentation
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

_BIRTH_ATTEMPTS = 4
_ROTATIONS_PER_COLUMN = 0.5


def sweep_steps(context: Context, settings: Settings) -> list[Step]:
    # The further moves integrate out or turn the factors, on which the fractional slab depends.
    if settings.moves == "paper" or context.model.fraction:
        return paper_steps(context, settings)
    return default_steps(context, settings)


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


def default_steps(context: Context, settings: Settings) -> list[Step]:
    tuning = settings.tuning
    return [
        CompleteData(context),
        UpdateRows(context),
        SplitMerge(context, tuning),
        BirthDeath(context, _BIRTH_ATTEMPTS),
        DrawColumnProbabilities(context),
        DrawFactors(context),
        *_boost(context, settings),
        *_slab(context),
        RotatePairs(context, _ROTATIONS_PER_COLUMN),
        MoveLeaders(context, tuning.shift, tuning.switch, tuning.add),
        DrawIndicators(context),
        DrawLoadings(context),
    ]


def confirmatory_steps(context: Context, settings: Settings) -> list[Step]:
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
