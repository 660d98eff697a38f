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
from sbfa._sampling.run import Plan, Record, Run
from sbfa._sampling.starts import starting_points
from sbfa._sampling.target import Target
from sbfa._settings import Settings

_CONFIRMATORY_SWEEPS = 100
_WARMUP = 600
_PAPER_WARMUP = 10_000
_FIRST_DRAWS = 1500
_LEAST_WARMUP_TO_JUDGE = 2000
_DRAWS_BEFORE_TEMPERING = 10_000
_LADDER_WARMUP = 3000

BUDGET = 120.0
"""Estimated seconds, over all chains, after which an automatic run stops unconverged."""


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
    if run.stage.kind == "sample":
        return _after_sampling(run, judge)
    stage, *upcoming = run.upcoming
    if run.stage.kind in ("confirm", "burn"):
        return _enter(run, stage, upcoming)
    sample = run.stage_sample()
    if run.stage.kind == "pilot" and _pilot_needs_tempering(run, sample, judge):
        rest = sum(each.length for each in run.upcoming[:-1])
        return _start_tempering(run, sample, rest, run.upcoming[-1].length)
    ladder, effort = run.stage.ladder, run.stage.effort
    if run.stage.kind == "ladder":
        swap_rates = np.mean([chain.swap_chances for chain in run.chains], axis=0) / run.sweeps
        ladder = tune_ladder(ladder, swap_rates)
    else:
        effort = tune_effort(sample.draws, sample.n_chains, sample.thin, effort)
    weight = tune_short_weight(sample.draws, run.stage.short_weight)
    return _enter(run, replace(stage, ladder=ladder, short_weight=weight, effort=effort), upcoming)


def sweep_cost(run: Run) -> float:
    """Estimated seconds for one sweep of one chain, on all its rungs."""
    n_variables, n_rows = run.data.n_variables, len(run.data.root) + len(run.data.incomplete)
    n_columns = np.mean([chain.points[0].loadings.shape[1] for chain in run.chains]) + 1
    per_variable = 0.3 + n_columns * (0.03 + 0.001 * n_columns + 0.0003 * n_rows)
    return float(1e-6 * len(run.stage.ladder) * (2 + n_variables * per_variable))


def _first_stages(data: PreparedData, settings: Settings, plan: Plan) -> list[Stage]:
    cold = (data.n_complete,)
    sampling = Stage("sample", plan.draws or max(_FIRST_DRAWS, 100 * (plan.thin or 1)), cold)
    if settings.moves == "paper":
        warmup = _PAPER_WARMUP if plan.warmup is None else plan.warmup
        return [Stage("confirm", _CONFIRMATORY_SWEEPS, cold), Stage("burn", warmup, cold), sampling]
    warmup = max(_WARMUP, (plan.draws or 0) // 4) if plan.warmup is None else plan.warmup
    # Fewer observations flatten the posterior, and let a chain leave the mode it starts in.
    sizes = np.geomspace(_hottest(data), max(data.n_complete, 1), 4, endpoint=False).round()
    if isinstance(settings.slab, FractionalSlab) or not data.n_complete:
        sizes[:] = data.n_complete
    stages = [Stage("burn", warmup // 16, (int(size),), effort=MOST_EFFORT) for size in sizes]
    stages += [Stage("tune", warmup // 12, cold), Stage("tune", warmup // 12, cold)]
    stages += [Stage("pilot", warmup // 3, cold)]
    stages += [Stage("tune", warmup - sum(stage.length for stage in stages), cold)]
    return [*(stage for stage in stages if stage.length), sampling]


def _hottest(data: PreparedData) -> int:
    return max(min(data.n_complete // 3, 8 * data.n_variables), 1)


def _pilot_needs_tempering(run: Run, sample: Sample, judge: Judge) -> bool:
    if not run.can_temper or run.settings.tempering != "auto":
        return run.can_temper and run.settings.tempering is True
    # An automatic run can wait for better evidence: its first draws.
    if run.plan.draws is None or 3 * run.stage.length < _LEAST_WARMUP_TO_JUDGE:
        return False
    return len(judge(sample).modes) > 1


def _start_tempering(run: Run, sample: Sample, warmup: int, draws: int) -> Run:
    n_parameters = sample.draws.model_size.mean() + run.data.n_variables
    ladder = first_ladder(run.data.n_complete, _hottest(run.data), n_parameters)
    if run.plan.warmup is None:
        warmup = max(warmup, _LADDER_WARMUP)
    lengths = (warmup // 7, 2 * warmup // 7, warmup - warmup // 7 - 2 * warmup // 7)
    stages = [
        Stage("ladder", length, ladder, run.stage.short_weight) for length in lengths if length
    ]
    first, *upcoming = *stages, Stage("sample", draws, ladder, run.stage.short_weight)
    return _enter(run, first, upcoming)


def _after_sampling(run: Run, judge: Judge) -> Run:
    if run.plan.draws is not None:
        return replace(run, finished=True)
    sample = run.stage_sample()
    verdict = judge(sample)
    affordable = int((BUDGET - run.work) / (sweep_cost(run) * run.plan.chains))
    if verdict.converged or run.plan.chains == 1 or affordable < 1.2 * run.sweeps:
        return replace(run, finished=True)
    stuck = run.sweeps >= _DRAWS_BEFORE_TEMPERING and verdict.shortfall > 10
    if stuck and run.can_temper and run.settings.tempering == "auto" and len(run.stage.ladder) == 1:
        return _start_tempering(run, sample, _LADDER_WARMUP, _FIRST_DRAWS)
    length = min(int(np.clip(1.3 * verdict.shortfall, 1.5, 3) * run.sweeps), affordable)
    return replace(run, stage=replace(run.stage, length=length))


def _enter(run: Run, stage: Stage, upcoming: list[Stage]) -> Run:
    # Each new rung starts from the nearest old one.
    old, new = np.log1p(run.stage.ladder), np.log1p(stage.ladder)
    nearest = np.abs(new[:, None] - old).argmin(axis=1)
    chains = [chain.restarted(tuple(chain.points[at] for at in nearest)) for chain in run.chains]
    return replace(
        run,
        stage=stage,
        upcoming=tuple(upcoming),
        chains=tuple(chains),
        records=(Record(),) * len(chains),
        warmup=run.warmup + (run.stage.length if run.stage.kind != "confirm" else 0),
        work=run.work + sweep_cost(run) * run.plan.chains * run.stage.length,
    )
