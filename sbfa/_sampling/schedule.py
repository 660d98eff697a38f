"""Which stage comes next. Every choice rests on the draws alone, never on the clock."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._priors import FractionalSlab
from sbfa._sample import Sample
from sbfa._sampling.adaptation import (
    MOST_EFFORT,
    first_ladder,
    tune_effort,
    tune_ladder,
    tune_short_weight,
)
from sbfa._sampling.chains import ChainState, Stage
from sbfa._sampling.cost import affordable_sweeps, spent_share, work_after_stage
from sbfa._sampling.run import Plan, Record, Run
from sbfa._sampling.search import Search, jumped
from sbfa._sampling.starts import starting_points
from sbfa._sampling.target import Target
from sbfa._settings import Settings

_CONFIRMATORY_SWEEPS = 100
_WARMUP = 600
_PAPER_WARMUP = 10_000
_FIRST_DRAWS = 1500
# Tempering costs many times more, and a shorter run cannot tell slow chains from stuck ones.
_DRAWS_BEFORE_TEMPERING = 10_000
_LADDER_WARMUP = 3000
_ROUND_SWEEPS = 200
_ROUND_EFFORT = 3.0
_MOST_ROUNDS = 16
_SHARE_FOR_SEARCH = 0.25


class Verdict(Protocol):
    @property
    def converged(self) -> bool: ...
    @property
    def modes(self) -> tuple[tuple[int, ...], ...]: ...
    @property
    def shortfall(self) -> float: ...


Judge = Callable[[Sample], Verdict]


def begin(data: PreparedData, target: Target, plan: Plan) -> Run:
    settings = target.settings
    seeds = np.random.SeedSequence(plan.seed).spawn(plan.chains)
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
    points = starting_points(data, target, generators)
    chains = [
        ChainState((point,), dict(generator.bit_generator.state))
        for point, generator in zip(points, generators, strict=True)
    ]
    first, *upcoming = _first_stages(data, settings, plan)
    return Run(
        data, settings, plan, first, tuple(upcoming), tuple(chains), (Record(),) * len(chains)
    )


def next_stage(run: Run, judge: Judge) -> Run:
    """The run at the start of its next stage, with a longer last stage, or finished."""
    if run.stage.kind in ("confirm", "burn"):
        return _enter(run, *run.upcoming)
    if run.stage.kind == "sample" and run.plan.draws is not None:
        return replace(run, finished=True)
    sample = run.stage_sample()
    if run.stage.kind == "sample":
        return _after_sampling(run, sample, judge(sample))
    if run.search is not None:
        return _after_round(run, run.search.after(Search.of(sample, run.chains)))
    if run.stage.kind == "pilot" and _pilot_needs_tempering(run, sample, judge):
        rest = sum(each.length for each in run.upcoming[:-1])
        return _enter(run, *_tempered_stages(run, sample, rest, run.upcoming[-1].length))
    stage, *upcoming = run.upcoming
    stages = [_tuned(run, sample, stage), *upcoming]
    if run.stage.kind == "survey" and (search := _search_if_needed(run, sample, stages)):
        return _start_round(run, search, stages)
    return _enter(run, *stages)


def _first_stages(data: PreparedData, settings: Settings, plan: Plan) -> list[Stage]:
    cold = (data.n_complete,)
    sampling = Stage("sample", plan.draws or _first_draws(plan), cold)
    if settings.moves == "paper":
        warmup = _PAPER_WARMUP if plan.warmup is None else plan.warmup
        return [Stage("confirm", _CONFIRMATORY_SWEEPS, cold), Stage("burn", warmup, cold), sampling]
    warmup = max(_WARMUP, (plan.draws or 0) // 4) if plan.warmup is None else plan.warmup
    # Fewer observations flatten the posterior, and let a chain leave the mode it starts in.
    fewest = max(min(data.n_complete // 3, 8 * data.n_variables), 1)
    sizes = np.geomspace(fewest, max(data.n_complete, 1), 4, endpoint=False).round()
    if isinstance(settings.slab, FractionalSlab) or not data.n_complete:
        sizes[:] = data.n_complete
    annealing, tuning = min(warmup // 16, _ROUND_SWEEPS // 2), min(warmup // 12, _ROUND_SWEEPS)
    stages = [Stage("burn", annealing, (int(size),), effort=MOST_EFFORT) for size in sizes]
    stages += [Stage("tune", tuning, cold), Stage("tune", tuning, cold)]
    stages += [Stage("survey", min(warmup // 3, 2 * _ROUND_SWEEPS), cold)]
    rest = warmup - sum(stage.length for stage in stages)
    # An automatic run can wait for better evidence than a pilot's: its first draws.
    can_judge = plan.draws is not None and warmup >= 2 * _DRAWS_BEFORE_TEMPERING
    pilot = rest // 2 if can_judge else rest // 8 if settings.tempering is True else 0
    stages += [Stage("pilot", pilot, cold), Stage("tune", rest - pilot, cold)]
    return [*(stage for stage in stages if stage.length), sampling]


def _first_draws(plan: Plan) -> int:
    return max(_FIRST_DRAWS, 100 * (plan.thin or 1))


def _tuned(run: Run, sample: Sample, stage: Stage) -> Stage:
    ladder, bonuses, effort = run.stage.ladder, run.stage.bonuses, run.stage.effort
    if run.stage.kind == "ladder":
        swap_rates = np.mean([chain.swap_chances for chain in run.chains], axis=0) / run.sweeps
        ladder, bonuses = tune_ladder(run.stage, swap_rates)
    else:
        effort = tune_effort(sample.draws, sample.n_chains, sample.thin, effort)
    weight = tune_short_weight(sample.draws, run.stage.short_weight)
    return replace(stage, ladder=ladder, bonuses=bonuses, short_weight=weight, effort=effort)


def _search_if_needed(run: Run, sample: Sample, stages: list[Stage]) -> Search | None:
    # The scores are those of the complete rows, as in tempering.
    if not run.can_temper or len(run.stage.ladder) > 1 or run.sweeps < _ROUND_SWEEPS:
        return None
    search = Search.of(sample, run.chains)
    # Chains that mix slowly can all be equally far from the best mode.
    is_hard = run.stage.kind == "survey" and stages[0].effort >= _ROUND_EFFORT
    needed = is_hard or search.lagging.any()
    return search if needed and _has_room_for_round(run, stages) else None


def _has_room_for_round(run: Run, stages: list[Stage]) -> bool:
    if run.plan.warmup is None:
        return spent_share(run) < _SHARE_FOR_SEARCH
    return max((stage.length for stage in stages[:-1]), default=0) >= 1.5 * _ROUND_SWEEPS


def _start_round(run: Run, search: Search, stages: list[Stage]) -> Run:
    if run.plan.warmup is not None:
        longest = int(np.argmax([stage.length for stage in stages[:-1]]))
        stages[longest] = replace(stages[longest], length=stages[longest].length - _ROUND_SWEEPS)
    round_ = replace(stages[0], kind="search", length=_ROUND_SWEEPS, effort=_ROUND_EFFORT)
    target = Target.of(run.data, run.settings)
    pairs = zip(run.chains, search.points, strict=True)
    chains = tuple(jumped(chain, point, run.data, target) for chain, point in pairs)
    return replace(_enter(run, round_, *stages), chains=chains, search=search)


def _after_round(run: Run, search: Search) -> Run:
    stages = list(run.upcoming)
    if not search.is_settled and search.rounds < _MOST_ROUNDS and _has_room_for_round(run, stages):
        return _start_round(run, search, stages)
    pairs = zip(run.chains, search.final_points(), strict=True)
    chains = tuple(chain.restarted((point,)) for chain, point in pairs)
    return replace(_enter(run, *stages), chains=chains, search=None)


def _pilot_needs_tempering(run: Run, sample: Sample, judge: Judge) -> bool:
    if not run.can_temper or run.settings.tempering != "auto":
        return run.can_temper and run.settings.tempering is True
    return len(judge(sample).modes) > 1


def _tempered_stages(run: Run, sample: Sample, warmup: int, draws: int) -> list[Stage]:
    n_parameters = sample.draws.model_size.mean() + run.data.n_variables
    ladder, bonuses = first_ladder(run.data.n_complete, run.data.n_variables, n_parameters)
    if run.plan.warmup is None:
        warmup = max(warmup, _LADDER_WARMUP)
    lengths = (warmup // 7, 2 * warmup // 7, warmup - warmup // 7 - 2 * warmup // 7)
    tuning = replace(run.stage, kind="ladder", ladder=ladder, bonuses=bonuses)
    stages = [replace(tuning, length=length) for length in lengths if length]
    return [*stages, replace(tuning, kind="sample", length=draws)]


def _after_sampling(run: Run, sample: Sample, verdict: Verdict) -> Run:
    affordable = affordable_sweeps(run)
    if verdict.converged or run.plan.chains == 1 or affordable < 1.2 * run.sweeps:
        return replace(run, finished=True)
    if run.plan.warmup is None and len(run.stage.ladder) == 1:
        fresh = [
            replace(run.stage, kind="tune", length=2 * _ROUND_SWEEPS),
            replace(run.stage, length=_first_draws(run.plan)),
        ]
        if search := _search_if_needed(run, sample, fresh):
            return _start_round(run, search, fresh)
        if run.settings.moves == "default" and _effort_is_too_low(run, verdict):
            return _enter(run, replace(fresh[0], effort=MOST_EFFORT / 2), fresh[1])
    if _tempering_would_help(run, verdict):
        stages = _tempered_stages(run, sample, _LADDER_WARMUP, _first_draws(run.plan))
        needed = len(stages[0].ladder) * (_LADDER_WARMUP + _DRAWS_BEFORE_TEMPERING)
        if needed <= affordable - run.sweeps:
            return _enter(run, *stages)
    if spent_share(run) > _SHARE_FOR_SEARCH and verdict.shortfall * run.sweeps > 20 * affordable:
        return replace(run, finished=True)  # the rest of the budget would not come close
    length = min(int(np.clip(1.3 * verdict.shortfall, 1.5, 3) * run.sweeps), affordable)
    return replace(run, stage=replace(run.stage, length=length))


def _effort_is_too_low(run: Run, verdict: Verdict) -> bool:
    """Warm-up tuned it on the model size alone, and too briefly to see what mixes slowly."""
    # A bar that rises with the warm-up keeps a run from going back again and again.
    return run.stage.effort < 0.5 and min(verdict.shortfall, 10) * run.sweeps > 20 * run.warmup


def _tempering_would_help(run: Run, verdict: Verdict) -> bool:
    return (
        run.can_temper
        and run.settings.tempering == "auto"
        and len(run.stage.ladder) == 1
        and run.sweeps >= _DRAWS_BEFORE_TEMPERING
        and verdict.shortfall >= 10
    )


def _enter(run: Run, stage: Stage, *upcoming: Stage) -> Run:
    # Each new rung starts from the nearest old one.
    old, new = (np.log1p(each.ladder) - each.bonuses for each in (run.stage, stage))
    nearest = np.abs(new[:, None] - old).argmin(axis=1)
    chains = [chain.restarted(tuple(chain.points[at] for at in nearest)) for chain in run.chains]
    return replace(
        run,
        stage=stage,
        upcoming=upcoming,
        chains=tuple(chains),
        records=(Record(),) * len(chains),
        warmup=run.warmup + (run.stage.length if run.stage.kind != "confirm" else 0),
        work=work_after_stage(run),
    )
