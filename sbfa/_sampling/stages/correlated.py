"""The warm-up of correlated factors.

burn, with their  ->  climb, greedily to  ->  burn, or (pilot -> ladder x 3)  ->  sample
number fixed          the likely numbers
"""

from sbfa._data.prepared import PreparedData
from sbfa._model.settings import Settings
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Plan, Run
from sbfa._sampling.stages import tempering
from sbfa._sampling.stages.transitions import EFFORT_FOR_A_LEVEL, Judge, enter, warmup_length

# Each stage's share of the warm-up, and its most sweeps.
_SETTLING, _CLIMBING = (1 / 20, 30), (2 / 3, 1200)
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
        Stage("climb", climbing, rows, effort=_CLIMBING_EFFORT),
        *[Stage("pilot", 0, rows)] * (settings.tempering is True),
        Stage("burn", length - settling - climbing, rows),
    ]
    return [stage for stage in stages if stage.length or stage.kind == "pilot"]


def after(run: Run, judge: Judge) -> Run:
    match run.stage.kind:
        case "pilot":
            return tempering.start(run)
        case "ladder":
            return tempering.after_ladder(run)
    return enter(run, *run.upcoming)


def _is_brief(data: PreparedData, settings: Settings, plan: Plan) -> bool:
    """Whether only a level is to settle, and nobody has asked for more."""
    is_automatic = plan.draws is None and plan.warmup is None and settings.tempering is not True
    # Filled gaps echo the factors that filled them, so a wrong start fades slowly.
    return settings.stops_for_a_level and is_automatic and not data.has_many_gaps
