"""Which stage comes next: gather a run's figures, ask a policy, and carry out its answer.

The policies are in `warmup` and `stopping`. They rest on the draws alone, never on the clock.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws.sample import KEPT_WITH_DOUBLETS, Sample
from sbfa._model.settings import Settings
from sbfa._sampling.chains import ChainState, Stage
from sbfa._sampling.run import Plan, Record, Run, can_temper
from sbfa._sampling.search.jumps import Search, jumped
from sbfa._sampling.search.starts import starting_points
from sbfa._sampling.splits import open_splits
from sbfa._sampling.stages import stopping, warmup
from sbfa._sampling.stages.adaptation import (
    LINGERING_EFFORT,
    MOST_EFFORT,
    first_ladder,
    is_alike,
    lingering_weights,
    tune_effort,
    tune_ladder,
    tune_short_weight,
)
from sbfa._sampling.stages.cost import (
    affordable_sweeps,
    rounds_per_sweep,
    spent_share,
    work_after_stage,
)
from sbfa._sampling.target import Target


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
    length = plan.draws or stopping.planned_look(plan.thin, is_wide=data.is_wide)
    sampling = Stage("sample", length, (data.n_obs,))
    first, *upcoming = *_warmup_stages(data, settings, plan), sampling
    return Run(
        data, settings, plan, first, tuple(upcoming), tuple(chains), (Record(),) * len(chains)
    )


def next_stage(run: Run, judge: Judge) -> Run:
    """The run at the start of its next stage, with a longer last stage, or finished."""
    kind = run.stage.kind
    if kind in ("confirm", "burn"):
        return _with_first_look(enter(run, *run.upcoming))
    if kind == "climb":
        is_brief = _is_brief(run.settings, run.plan)
        splits = () if is_brief else open_splits(run.stage_sample().draws)
        return _with_first_look(enter(run, *(replace(at, splits=splits) for at in run.upcoming)))
    if kind == "sample":
        return _after_sampling(run, judge)
    if kind == "pilot" and _pilot_needs_tempering(run, judge):
        rest = sum(each.length for each in run.upcoming[:-1])
        return enter(run, *_tempered_stages(run, rest, run.upcoming[-1].length))
    sample = run.stage_sample()
    if run.search is not None:
        return _after_round(run, run.search.after(Search.of(sample, run.chains)))
    stage, *upcoming = run.upcoming
    stages = [_tuned(run, sample, stage), *upcoming]
    effort = stages[0].effort
    if _is_optional(run) and warmup.may_end_early(last_effort=run.stage.effort, effort=effort):
        stages = [replace(stages[0], kind="sample", length=stages[-1].length)]
    accepted, proposed = sample.moves.get("rotation", (0, 0))
    scored = kind == "survey" and warmup.worth_scoring(
        sweeps=run.sweeps, effort=effort, rotation_rate=accepted / max(proposed, 1)
    )
    if scored and (search := _search_if_needed(run, sample, stages, effort)):
        return _start_round(run, search, stages)
    return _with_first_look(enter(run, *stages))


def enter(run: Run, stage: Stage, *upcoming: Stage) -> Run:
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


def _is_optional(run: Run) -> bool:
    """Whether nobody has asked for the rest of the warm-up, or for a ladder that it would build."""
    is_automatic = run.plan.draws is None and run.plan.warmup is None
    return is_automatic and all(each.kind not in ("pilot", "ladder") for each in run.upcoming)


def _is_brief(settings: Settings, plan: Plan) -> bool:
    """Whether only a level is to settle, and nobody has asked for more."""
    is_automatic = plan.draws is None and plan.warmup is None and settings.tempering is not True
    return settings.stops_for_a_level and is_automatic


def _with_first_look(run: Run) -> Run:
    """Of a run that has just entered its stage."""
    stage = run.stage
    if stage.kind != "sample" or run.plan.draws is not None:
        return run
    if run.settings.stops_for_a_level:
        length = stopping.first_look_at_a_level(run.plan.thin, affordable=affordable_sweeps(run))
        return replace(run, stage=replace(stage, length=length, effort=warmup.EFFORT_FOR_A_LEVEL))
    length = stopping.first_look(
        int(stage.length / rounds_per_sweep(stage)),
        run.plan.thin,
        effort=stage.effort,
        affordable=affordable_sweeps(run),
    )
    return replace(run, stage=replace(stage, length=length))


def _warmup_stages(data: PreparedData, settings: Settings, plan: Plan) -> list[Stage]:
    n_rows = data.n_obs
    if settings.moves == "paper":
        return warmup.paper_stages(plan.warmup, n_rows)
    if _is_brief(settings, plan):
        return warmup.level_stages(n_rows)
    automatic = warmup.automatic_length(plan.draws, is_wide=data.is_wide)
    length = automatic if plan.warmup is None else plan.warmup
    if settings.correlated:
        return warmup.correlated_stages(length, n_rows, tempering=settings.tempering is True)
    return warmup.default_stages(
        length,
        n_rows,
        tempering=can_temper(data, settings) and settings.tempering,
        has_draws=plan.draws is not None,
    )


def _tuned(run: Run, sample: Sample, stage: Stage) -> Stage:
    ladder, bonuses, effort = run.stage.ladder, run.stage.bonuses, run.stage.effort
    if run.stage.kind == "ladder":
        swap_rates = np.mean([chain.swap_chances for chain in run.chains], axis=0) / run.sweeps
        ladder, bonuses = tune_ladder(run.stage, swap_rates)
    else:
        effort = tune_effort(sample.draws, sample.n_chains, sample.thin, effort)
        effort = min(effort, warmup.MOST_EFFORT_WHEN_WIDE) if run.data.is_wide else effort
    stage = replace(stage, ladder=ladder, bonuses=bonuses, effort=effort, doublet_weight=None)
    if stage.kind == "sample" and len(ladder) == 1 and effort >= LINGERING_EFFORT:
        return _lingering(stage, sample)
    return replace(stage, short_weight=tune_short_weight(sample.draws, run.stage.short_weight))


def _lingering(stage: Stage, sample: Sample) -> Stage:
    short_weight, doublet_weight = lingering_weights(sample)
    return replace(stage, short_weight=short_weight, doublet_weight=doublet_weight)


def _retuned(run: Run, sample: Sample, stage: Stage) -> Stage | None:
    """For chains that have proved slow. None if that would be much like the current stage."""
    if run.settings.moves == "paper" or run.settings.correlated or run.data.is_wide:
        return None
    stage = _lingering(replace(stage, effort=MOST_EFFORT), sample)
    return None if is_alike(run.stage.doublet_weight, stage.doublet_weight) else stage


def _without_lingering(run: Run) -> Stage:
    """The current stage. The lower of its weights is safe for both kinds of short column."""
    stage = run.stage
    weight = min(stage.short_weight, (stage.doublet_weight or np.inf) * KEPT_WITH_DOUBLETS)
    return replace(stage, short_weight=weight, doublet_weight=None)


def _search_if_needed(
    run: Run, sample: Sample, stages: list[Stage], effort: float = 0.0
) -> Search | None:
    if run.settings.correlated:
        return None
    can_search = can_temper(replace(run.data, ordinal=None), run.settings)
    if not can_search or len(run.stage.ladder) > 1 or not _has_room_for_round(run, stages):
        return None
    search = Search.of(sample, run.chains)
    needed = warmup.wants_search(effort=effort, any_lagging=bool(search.lagging.any()))
    return search if needed else None


def _has_room_for_round(run: Run, stages: list[Stage]) -> bool:
    longest = max((stage.length for stage in stages[:-1]), default=0)
    return warmup.has_room_for_round(
        spent_share=spent_share(run), longest_stage=None if run.plan.warmup is None else longest
    )


def _start_round(run: Run, search: Search, stages: list[Stage]) -> Run:
    length = warmup.ROUND_SWEEPS
    if run.plan.warmup is not None:
        longest = int(np.argmax([stage.length for stage in stages[:-1]]))
        stages[longest] = replace(stages[longest], length=stages[longest].length - length)
    round_ = replace(stages[0], kind="search", length=length, effort=warmup.ROUND_EFFORT)
    target = Target.of(run.data, run.settings)
    pairs = zip(run.chains, search.points, strict=True)
    chains = tuple(jumped(chain, point, run.data, target) for chain, point in pairs)
    return replace(enter(run, round_, *stages), chains=chains, search=search)


def _after_round(run: Run, search: Search) -> Run:
    stages = list(run.upcoming)
    goes_on = not search.is_settled and search.rounds < warmup.MOST_ROUNDS
    if goes_on and _has_room_for_round(run, stages):
        return _start_round(run, search, stages)
    pairs = zip(run.chains, search.final_points(), strict=True)
    chains = tuple(chain.restarted((point,)) for chain, point in pairs)
    if search.found_traps and run.plan.draws is None:
        length = stopping.planned_look(run.plan.thin, is_wide=run.data.is_wide, found_traps=True)
        stages[-1] = replace(stages[-1], length=length)
    return replace(enter(run, *stages), chains=chains, search=None)


def _pilot_needs_tempering(run: Run, judge: Judge) -> bool:
    if not run.can_temper or run.settings.tempering != "auto":
        return run.can_temper and run.settings.tempering is True
    return len(judge(run.stage_sample()).modes) > 1


def _rungs(run: Run) -> Stage:
    """The current stage on a ladder that is yet to be tuned."""
    data, settings = run.data, run.settings
    model_size = np.mean([np.count_nonzero(chain.points[0].loadings) for chain in run.chains])
    # The steps for pairs and for correlations need as many observations as the root has rows.
    fewest = min(data.n_obs, len(data.expected_root) + 1) * (settings.pairs or settings.correlated)
    ladder, bonuses = first_ladder(
        data.n_obs, data.n_variables, float(model_size) + data.n_variables, fewest
    )
    return replace(_without_lingering(run), ladder=ladder, bonuses=bonuses)


def _tempered_stages(run: Run, length: int, draws: int) -> list[Stage]:
    if run.plan.warmup is None:
        length = max(length, warmup.LADDER_WARMUP)
    rungs = _rungs(run)
    return [*warmup.ladder_stages(length, rungs), replace(rungs, kind="sample", length=draws)]


def _after_sampling(run: Run, judge: Judge) -> Run:
    if run.plan.draws is not None or run.plan.chains == 1:
        return replace(run, finished=True)
    sample = run.stage_sample()
    if (verdict := judge(sample)).converged:
        return replace(run, finished=True)
    is_cold = len(run.stage.ladder) == 1
    may_go_back = is_cold and run.plan.warmup is None
    may_temper = is_cold and run.can_temper and run.settings.tempering == "auto"
    rounds = rounds_per_sweep(run.stage)
    tempered_sweeps = (warmup.LADDER_WARMUP + stopping.SWEEPS_BEFORE_TEMPERING) / rounds
    tuning = replace(_without_lingering(run), kind="tune", length=2 * warmup.ROUND_SWEEPS)
    planned = stopping.planned_look(run.plan.thin, is_wide=run.data.is_wide)
    sampling = replace(run.stage, length=planned)
    is_split = may_go_back and len(verdict.modes) > 1
    search = _search_if_needed(run, sample, [tuning, sampling]) if is_split else None
    retuned = _retuned(run, sample, sampling) if may_go_back else None
    standing = stopping.Standing(
        sweeps=run.sweeps,
        shortfall=verdict.shortfall,
        affordable=affordable_sweeps(run),
        spent_share=spent_share(run),
        warmup=run.warmup,
        is_mistuned=retuned is not None,
        search_would_help=search is not None,
        tempering_cost=int(len(_rungs(run).ladder) * tempered_sweeps) if may_temper else None,
    )
    match stopping.decide(standing):
        case "search" if search is not None:
            return _start_round(run, search, [tuning, sampling])
        case "retune" if retuned is not None:
            return _with_first_look(enter(run, retuned))
        case "temper":
            return enter(run, *_tempered_stages(run, warmup.LADDER_WARMUP, sampling.length))
        case "lengthen":
            longer = replace(run.stage, length=stopping.next_look(standing))
            # This changes only how often a move is tried, and at ever rarer moments.
            if run.settings.correlated:
                splits = open_splits(sample.draws) or longer.splits
                longer = replace(longer, splits=splits, effort=1.0)
            return replace(run, stage=longer)
    return replace(run, finished=True)
