"""The warm-up of correlated factors.

    burn  ->  climb x 2  ->  burn, or (pilot -> ladder x 3)  ->  sample
    number    greedily to
    fixed     likely numbers

Each climb hands on the splits that its draws disagree on. For a level they climb once, and briefly.
"""

from dataclasses import replace

from sbfa._data.prepared import PreparedData
from sbfa._model.draws.sample import Sample
from sbfa._model.settings import Settings
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Plan, Run
from sbfa._sampling.splits import open_splits
from sbfa._sampling.stages import tempering
from sbfa._sampling.stages.transitions import EFFORT_FOR_A_LEVEL, Judge, enter, warmup_length

# Each stage's share of the warm-up, and its most sweeps.
_SETTLING, _CLIMBING = (1 / 20, 30), (1 / 3, 600)
_CLIMBING_EFFORT = 2.0


def warmup(data: PreparedData, settings: Settings, plan: Plan) -> list[Stage]:
    rows = (data.n_obs,)
    if _is_brief(data, settings, plan):
        return [
            Stage("burn", 10, rows, effort=0),
            Stage("climb", 25, rows, effort=_CLIMBING_EFFORT),
            Stage("burn", 10, rows, effort=EFFORT_FOR_A_LEVEL),
        ]
    length = warmup_length(data, plan)
    settling, climbing = (min(int(share * length), most) for share, most in (_SETTLING, _CLIMBING))
    stages = [
        Stage("burn", settling, rows, effort=0),
        *[Stage("climb", climbing, rows, effort=_CLIMBING_EFFORT)] * 2,
        *[Stage("pilot", 0, rows)] * (settings.tempering is True),
        Stage("burn", length - settling - 2 * climbing, rows),
    ]
    return [stage for stage in stages if stage.length or stage.kind == "pilot"]


def after(run: Run, judge: Judge) -> Run:
    match run.stage.kind:
        case "climb" if not _is_brief(run.data, run.settings, run.plan):
            splits = open_splits(run.stage_sample().draws)
            return enter(run, *(replace(stage, splits=splits) for stage in run.upcoming))
        case "pilot":
            return tempering.start(run)
        case "ladder":
            return tempering.after_ladder(run)
    return enter(run, *run.upcoming)


def renewed(sampling: Stage, sample: Sample) -> Stage:
    """For a run that goes on. It changes only how often a move is tried, at ever rarer moments."""
    return replace(sampling, splits=open_splits(sample.draws) or sampling.splits, effort=1.0)


def _is_brief(data: PreparedData, settings: Settings, plan: Plan) -> bool:
    """Whether only a level is to settle, and nobody has asked for more."""
    is_automatic = plan.draws is None and plan.warmup is None and settings.tempering is not True
    # Filled gaps echo the factors that filled them, so a wrong start fades slowly.
    return settings.stops_for_a_level and is_automatic and not data.has_uneven_gaps
