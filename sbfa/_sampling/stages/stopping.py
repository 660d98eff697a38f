"""The stopping policy: what an automatic run does after each check of its draws."""

from dataclasses import dataclass, replace
from typing import Literal

from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Run
from sbfa._sampling.stages.tuning import LOW_EFFORT

Action = Literal["stop", "search", "temper", "lengthen"]

_PLANNED_CHECK, _PLANNED_CHECK_WHEN_WIDE = 1500, 100
_CHECK_SHARE_WHEN_EASY = 1 / 3
_MOST_SHARE_BEFORE_CHECK = 0.1
"""Of the sweeps that the budget allows."""
_LEAST_STORED_AT_FIRST_CHECK = 100
_CHECK_OF_A_LEVEL, _SHARE_BEFORE_CHECK_OF_A_LEVEL = (40, 400), 0.001

_LEAST_WORTHWHILE_GROWTH = 1.2
_GROWTH = (1.15, 2.5)
"""The least and the most by which the run grows between two checks."""
_GROWTH_POWER = 0.4
"""The shortfall is the worst of many noisy figures, so it mostly overstates what is needed."""

_FAR = 10
"""A shortfall from which on the chains may be stuck, and the figure is no forecast."""

# Tempering costs many times more, and a shorter run cannot tell slow chains from stuck ones.
SWEEPS_BEFORE_TEMPERING = 10_000

_SHARE_BEFORE_GIVING_UP = 0.1
_HOPELESS = 3
"""Times the sweeps that the budget allows."""
_MOST_BELIEVED_SHORTFALL = 400
"""Chains that have not moved at all make it infinite."""


@dataclass(frozen=True)
class Status:
    """Where a run that has not converged stands. Sweeps are those of one chain."""

    sweeps: int
    shortfall: float
    """About how many times as many sweeps would converge."""
    affordable: int
    """The sweeps that the budget allows, those made included."""
    spent_share: float
    search_would_help: bool = False
    tempering_cost: int | None = None
    """Of a tempered run that is long enough to judge, in sweeps. None where there can be none."""


def planned_check(thin: int | None, *, is_wide: bool = False) -> int:
    """The sweeps before the first check, as far as they can be known before warm-up ends."""
    sweeps = _PLANNED_CHECK_WHEN_WIDE if is_wide else _PLANNED_CHECK
    return max(sweeps, _fewest_sweeps(thin))


def first_check(planned: int, thin: int | None, *, effort: float, affordable: int) -> int:
    """Easy data may be done sooner, and costly ones should not wait long for a bad verdict."""
    sweeps = planned * (_CHECK_SHARE_WHEN_EASY if effort < LOW_EFFORT else 1)
    return max(int(min(sweeps, _MOST_SHARE_BEFORE_CHECK * affordable)), _fewest_sweeps(thin))


def first_check_of_a_level(thin: int | None, *, affordable: int) -> int:
    """A few draws settle a level. Where they cost next to nothing, more steady its figures."""
    least, most = _CHECK_OF_A_LEVEL
    sweeps = min(max(int(_SHARE_BEFORE_CHECK_OF_A_LEVEL * affordable), least), most)
    return max(sweeps, least * (thin or 1))


def decide(now: Status) -> Action:
    if now.affordable < _LEAST_WORTHWHILE_GROWTH * now.sweeps:
        return "stop"
    if now.search_would_help:
        return "search"
    if _tempering_would_help(now):
        return "temper"
    return "stop" if _is_hopeless(now) else "lengthen"


def next_check(now: Status) -> int:
    least, most = _GROWTH
    growth = min(max(now.shortfall**_GROWTH_POWER, least), most)
    return min(int(growth * now.sweeps), now.affordable)


def sampling_again(run: Run) -> Stage:
    """The last stage of a run that goes back to warm-up."""
    length = planned_check(run.plan.thin, is_wide=run.data.is_wide)
    return replace(run.stage, length=length, doublet_weight=None)


def _tempering_would_help(now: Status) -> bool:
    return _can_temper(now) and now.sweeps >= SWEEPS_BEFORE_TEMPERING and now.shortfall >= _FAR


def _can_temper(now: Status) -> bool:
    return now.tempering_cost is not None and now.tempering_cost <= now.affordable - now.sweeps


def _is_hopeless(now: Status) -> bool:
    """The further beyond the budget the forecast lies, the sooner it is believed."""
    needed = min(now.shortfall, _MOST_BELIEVED_SHORTFALL) * now.sweeps
    excess = needed / (_HOPELESS * now.affordable)
    is_believed = now.spent_share * excess > _SHARE_BEFORE_GIVING_UP
    return excess > 1 and is_believed and not _can_temper(now)


def _fewest_sweeps(thin: int | None) -> int:
    return _LEAST_STORED_AT_FIRST_CHECK * (thin or 1)
