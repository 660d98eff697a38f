"""From a run's start to its end: its sampler's warm-up, then sampling until it may stop."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.settings import Settings
from sbfa._sampling.chains import ChainState, Stage
from sbfa._sampling.run import Plan, Record, Run
from sbfa._sampling.search.starts import starting_points
from sbfa._sampling.stages import correlated, paper, rounds, stopping, tempering, uncorrelated
from sbfa._sampling.stages.cost import affordable_sweeps, spent_share
from sbfa._sampling.stages.transitions import Judge
from sbfa._sampling.target import Target


class Schedule(Protocol):
    def warmup(self, data: PreparedData, settings: Settings, plan: Plan) -> list[Stage]:
        """The stages before sampling, as far as they are known at the start."""

    def after(self, run: Run, judge: Judge) -> Run:
        """The run at the start of what follows one of those stages."""


def begin(data: PreparedData, target: Target, plan: Plan) -> Run:
    settings = target.settings
    seeds = np.random.SeedSequence(plan.seed).spawn(plan.chains)
    generators = [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]
    points = starting_points(data, target, generators)
    chains = [
        ChainState((point,), dict(generator.bit_generator.state))
        for point, generator in zip(points, generators, strict=True)
    ]
    length = plan.draws or stopping.planned_check(plan.thin, is_wide=data.is_wide)
    sampling = Stage("sample", length, (data.n_obs,))
    first, *upcoming = *_schedule_of(settings).warmup(data, settings, plan), sampling
    return Run(
        data, settings, plan, first, tuple(upcoming), tuple(chains), (Record(),) * len(chains)
    )


def next_stage(run: Run, judge: Judge) -> Run:
    """The run at the start of its next stage, with a longer last stage, or finished."""
    schedule = _schedule_of(run.settings)
    if run.stage.kind != "sample":
        return schedule.after(run, judge)
    if run.plan.draws is not None or run.plan.chains == 1:
        return replace(run, finished=True)
    sample = run.stage_sample()
    if (verdict := judge(sample)).converged:
        return replace(run, finished=True)
    may_search = schedule is uncorrelated and len(verdict.modes) > 1
    search = rounds.worth_repeating(run, sample) if may_search else None
    status = stopping.Status(
        sweeps=run.sweeps,
        shortfall=verdict.shortfall,
        affordable=affordable_sweeps(run),
        spent_share=spent_share(run),
        search_would_help=search is not None,
        tempering_cost=tempering.cost_of_starting_again(run),
    )
    match stopping.decide(status):
        case "search" if search is not None:
            return rounds.repeat(run, search)
        case "temper":
            return tempering.start_again(run)
        case "lengthen":
            # A level that is not settled at once waits for the count, and so for the costly moves.
            effort = 1.0 if run.settings.stops_for_a_level else run.stage.effort
            longer = replace(run.stage, length=stopping.next_check(status), effort=effort)
            return replace(run, stage=longer)
    return replace(run, finished=True)


def _schedule_of(settings: Settings) -> Schedule:
    if settings.moves == "paper":
        return paper
    return correlated if settings.correlated else uncorrelated
