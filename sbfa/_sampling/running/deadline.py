"""A limit on the time of one call. It decides where a run stops, and never what its chains draw."""

import math
import time
from dataclasses import replace

from sbfa._sampling.run import Record, Run
from sbfa._sampling.stages.cost import sweep_cost
from sbfa._support.checks import number_between

_LEAST_SEGMENTS = 40
_MOST_SHARE_FOR_RUSHED_DRAWS = 0.5
_MARGIN = 1.5
_LEAST_SHARE_HANDED_ON = 0.1


class Deadline:
    """`time_limit` seconds from now, or never."""

    def __init__(self, time_limit: float | None = None) -> None:
        is_open = time_limit is None or time_limit == math.inf
        self._seconds = math.inf if is_open else number_between("time_limit", time_limit)
        self._start = time.monotonic()

    @property
    def left(self) -> float:
        return self._start + self._seconds - time.monotonic()

    @property
    def handed_on(self) -> float:
        """As the limit of a run that follows other work. The run always gets a little time."""
        return max(self.left, _LEAST_SHARE_HANDED_ON * self._seconds)

    @property
    def longest_segment(self) -> float:
        """In seconds."""
        return self._seconds / _LEAST_SEGMENTS

    def leaves_no_time_to_warm_up(self, run: Run, pace: float) -> bool:
        """Whether the plan cannot be finished, and its draws would take the time that is left.

        `pace` is the seconds on the clock that a unit of estimated cost takes in this stage.
        """
        if self.left >= _MOST_SHARE_FOR_RUSHED_DRAWS * self._seconds:
            return False
        seconds_per_sweep = pace * sweep_cost(run) * run.plan.chains
        planned = run.stage.length - run.sweeps + sum(stage.length for stage in run.upcoming)
        return self.left <= seconds_per_sweep * min(planned, _MARGIN * run.upcoming[-1].length)


def rushed(run: Run) -> Run:
    """At the start of sampling, on one rung, with as much tuning as warm-up has done so far."""
    stage = replace(
        run.upcoming[-1],
        ladder=run.upcoming[-1].ladder[:1],
        bonuses=(0.0,),
        short_weight=run.stage.short_weight,
        effort=min(run.stage.effort, run.upcoming[-1].effort),
    )
    # In a round of the search, the chains are only trying other places.
    points = run.search.points if run.search else [chain.points[0] for chain in run.chains]
    return replace(
        run,
        stage=stage,
        upcoming=(),
        chains=tuple(chain.restarted((at,)) for chain, at in zip(run.chains, points, strict=True)),
        records=(Record(),) * len(run.chains),
        warmup=run.warmup + run.sweeps * (run.stage.kind != "confirm"),
        search=None,
        rushed=True,
    )
