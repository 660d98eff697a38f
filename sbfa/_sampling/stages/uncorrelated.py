"""The warm-up of uncorrelated factors, with the default moves.

    burn  ->  tune x 2  ->  survey  ->  (search ...)  ->  (pilot)  ->  tune, or ladder x 3
              weight and    compares    rounds of         decides on
              effort        the chains  jumps             tempering

Every stage has all the data. With fewer rows, all chains would lose a weak factor alike.
"""

from dataclasses import replace

from sbfa._data.prepared import PreparedData
from sbfa._model.settings import Settings, Tempering
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Plan, Run, can_temper
from sbfa._sampling.stages import rounds, tempering
from sbfa._sampling.stages.transitions import Judge, enter, warmup_length
from sbfa._sampling.stages.tuning import LOW_EFFORT, MOST_EFFORT, tune_effort, tune_short_weight

# Each stage's share of the warm-up, and its most sweeps.
_BURNING, _TUNING, _SURVEY = (1 / 4, 400), (1 / 12, 200), (1 / 3, 400)
_MOST_EFFORT_WHEN_WIDE = 0.5
_JUDGING_WARMUP = 20_000
"""With less, a pilot cannot tell slow chains from stuck ones."""
_JUDGING_PILOT_SHARE, _SETTLING_PILOT_SHARE = 1 / 2, 1 / 8


def warmup(data: PreparedData, settings: Settings, plan: Plan) -> list[Stage]:
    tempers = can_temper(data, settings) and settings.tempering
    return stages(warmup_length(data, plan), data.n_obs, tempers, has_draws=plan.draws is not None)


def stages(length: int, n_rows: int, tempers: Tempering, *, has_draws: bool) -> list[Stage]:
    """`length` sweeps in all. `has_draws` says that the number of draws was given."""

    def sweeps(share: float, most: int) -> int:
        return min(int(share * length), most)

    rows = (n_rows,)
    found = [Stage("burn", sweeps(*_BURNING), rows, effort=MOST_EFFORT)]
    found += [Stage("tune", sweeps(*_TUNING), rows)] * 2
    found += [Stage("survey", sweeps(*_SURVEY), rows)]
    rest = length - sum(stage.length for stage in found)
    if tempers is True:
        pilot = int(_SETTLING_PILOT_SHARE * rest)
    else:
        # An automatic run can wait for better evidence than a pilot's: its first draws.
        judges = tempers == "auto" and has_draws and length >= _JUDGING_WARMUP
        pilot = int(_JUDGING_PILOT_SHARE * rest) * judges
    found += [Stage("pilot", pilot, rows), Stage("tune", rest - pilot, rows)]
    # The ladder is built after the pilot, so one that was asked for needs it even without sweeps.
    return [stage for stage in found if stage.length or (stage.kind == "pilot" and tempers is True)]


def after(run: Run, judge: Judge) -> Run:
    match run.stage.kind:
        case "burn":
            return enter(run, *run.upcoming)
        case "search":
            return rounds.after_round(run)
        case "pilot" if run.settings.tempering is True or len(judge(run.stage_sample()).modes) > 1:
            return tempering.start(run)
        case "ladder":
            return tempering.after_ladder(run)
    return _after_tuning(run)


def _after_tuning(run: Run) -> Run:
    sample, (stage, *upcoming) = run.stage_sample(), run.upcoming
    effort = tune_effort(sample.draws, sample.n_chains, sample.thin, run.stage.effort)
    effort = min(effort, _MOST_EFFORT_WHEN_WIDE) if run.data.is_wide else effort
    weight = tune_short_weight(sample.draws, run.stage.short_weight)
    stage = replace(stage, effort=effort, short_weight=weight)
    # Two tunings in a row have found that the chains agree and mix well.
    if max(run.stage.effort, effort) < LOW_EFFORT and _is_optional(run):
        return enter(run, replace(stage, kind="sample", length=run.upcoming[-1].length))
    if run.stage.kind == "survey":
        return rounds.after_survey(run, sample, [stage, *upcoming])
    return enter(run, stage, *upcoming)


def _is_optional(run: Run) -> bool:
    """Whether nobody has asked for the rest of the warm-up, or for a ladder that it would build."""
    is_automatic = run.plan.draws is None and run.plan.warmup is None
    return is_automatic and all(stage.kind != "pilot" for stage in run.upcoming)
