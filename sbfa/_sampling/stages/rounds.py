"""When chains of uncorrelated factors search for a better rotation, and for how many rounds."""

from dataclasses import replace

import numpy as np

from sbfa._model.draws.sample import Sample
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Run, can_temper
from sbfa._sampling.search.jumps import Search, jumped
from sbfa._sampling.stages import stopping
from sbfa._sampling.stages.cost import spent_share
from sbfa._sampling.stages.transitions import enter
from sbfa._sampling.stages.tuning import LOW_EFFORT
from sbfa._sampling.target import Target

_SWEEPS, _EFFORT, _MOST_ROUNDS = 200, 3.0, 16
_FREE_ROTATION_RATE = 0.15
"""Where this share of rotations is accepted, the factors turn without the help of a search."""
_SHARE_OF_BUDGET = 0.25
_ROUNDS_IN_STAGE = 1.5
"""A given warm-up pays for a round out of a stage that is at least this many rounds long."""


def worth_scoring(*, sweeps: int, effort: float, rotation_rate: float) -> bool:
    """After `sweeps` that tuned this effort. It is low only where the chains agree."""
    return sweeps >= _SWEEPS and effort >= LOW_EFFORT and rotation_rate < _FREE_ROTATION_RATE


def has_room(*, spent_share: float, longest_stage: int | None) -> bool:
    """`longest_stage` is that of what remains of a given warm-up, or None in an automatic one."""
    if longest_stage is None:
        return spent_share < _SHARE_OF_BUDGET
    return longest_stage >= _ROUNDS_IN_STAGE * _SWEEPS


def after_survey(run: Run, sample: Sample, stages: list[Stage]) -> Run:
    (accepted, proposed), effort = sample.moves.get("rotation", (0, 0)), stages[0].effort
    rate = accepted / max(proposed, 1)
    if worth_scoring(sweeps=run.sweeps, effort=effort, rotation_rate=rate) and _may(run, stages):
        search = Search.of(sample, run.chains)
        # Chains that mix slowly can all be equally far from the best mode.
        if search.lagging.any() or effort >= _EFFORT:
            return _start(run, search, stages)
    return enter(run, *stages)


def after_round(run: Run) -> Run:
    assert run.search is not None
    search, stages = run.search.after(Search.of(run.stage_sample(), run.chains)), [*run.upcoming]
    if not search.is_settled and search.rounds < _MOST_ROUNDS and _may(run, stages):
        return _start(run, search, stages)
    pairs = zip(run.chains, search.final_points(), strict=True)
    chains = tuple(chain.restarted((point,)) for chain, point in pairs)
    return replace(enter(run, *stages), chains=chains, search=None)


def worth_repeating(run: Run, sample: Sample) -> Search | None:
    """For an automatic run whose draws sit in several modes."""
    if run.plan.warmup is not None or not _may(run, []):
        return None
    search = Search.of(sample, run.chains)
    return search if search.lagging.any() else None


def repeat(run: Run, search: Search) -> Run:
    sampling = stopping.sampling_again(run)
    return _start(run, search, [replace(sampling, kind="tune", length=2 * _SWEEPS), sampling])


def _may(run: Run, stages: list[Stage]) -> bool:
    if len(run.stage.ladder) > 1 or not can_temper(replace(run.data, ordinal=None), run.settings):
        return False
    longest = max((stage.length for stage in stages[:-1]), default=0)
    given = None if run.plan.warmup is None else longest
    return has_room(spent_share=spent_share(run), longest_stage=given)


def _start(run: Run, search: Search, stages: list[Stage]) -> Run:
    if run.plan.warmup is not None:
        longest = int(np.argmax([stage.length for stage in stages[:-1]]))
        stages[longest] = replace(stages[longest], length=stages[longest].length - _SWEEPS)
    round_ = replace(stages[0], kind="search", length=_SWEEPS, effort=_EFFORT)
    target = Target.of(run.data, run.settings)
    pairs = zip(run.chains, search.points, strict=True)
    chains = tuple(jumped(chain, point, run.data, target) for chain, point in pairs)
    return replace(enter(run, round_, *stages), chains=chains, search=search)
