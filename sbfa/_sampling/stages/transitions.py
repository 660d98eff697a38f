"""What all schedules share: entering a stage, and the length of an automatic warm-up."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws.sample import Sample
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Plan, Record, Run
from sbfa._sampling.stages import stopping
from sbfa._sampling.stages.cost import affordable_sweeps, work_after_stage

_LEAST_AUTOMATIC_WARMUP, _LEAST_WHEN_WIDE = 600, 200
"""Wide data are judged on their covariance and their leading factors, which settle early."""
_DRAWS_PER_WARMUP_SWEEP = 4
EFFORT_FOR_A_LEVEL = 0.5


class Verdict(Protocol):
    @property
    def converged(self) -> bool: ...
    @property
    def modes(self) -> tuple[tuple[int, ...], ...]: ...
    @property
    def shortfall(self) -> float: ...


Judge = Callable[[Sample], Verdict]


def warmup_length(data: PreparedData, plan: Plan) -> int:
    if plan.warmup is not None:
        return plan.warmup
    least = _LEAST_WHEN_WIDE if data.is_wide else _LEAST_AUTOMATIC_WARMUP
    return max(least, (plan.draws or 0) // _DRAWS_PER_WARMUP_SWEEP)


def enter(run: Run, stage: Stage, *upcoming: Stage) -> Run:
    # Each new rung starts from the nearest old one.
    old, new = (np.log1p(each.ladder) - each.bonuses for each in (run.stage, stage))
    nearest = np.abs(new[:, None] - old).argmin(axis=1)
    chains = [chain.restarted(tuple(chain.points[at] for at in nearest)) for chain in run.chains]
    run = replace(
        run,
        stage=stage,
        upcoming=upcoming,
        chains=tuple(chains),
        records=(Record(),) * len(chains),
        warmup=run.warmup + (run.stage.length if run.stage.kind != "confirm" else 0),
        work=work_after_stage(run),
    )
    return _until_first_check(run) if stage.kind == "sample" and run.plan.draws is None else run


def _until_first_check(run: Run) -> Run:
    stage, thin, affordable = run.stage, run.plan.thin, affordable_sweeps(run)
    if run.settings.stops_for_a_level:
        length = stopping.first_check_of_a_level(thin, affordable=affordable)
        return replace(run, stage=replace(stage, length=length, effort=EFFORT_FOR_A_LEVEL))
    length = stopping.first_check(stage.length, thin, effort=stage.effort, affordable=affordable)
    return replace(run, stage=replace(stage, length=length))
