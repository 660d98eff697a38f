"""The warm-up policy: which stages come before sampling, as plain functions of a few figures.

    burn  ->  tune x 2  ->  survey  ->  (search ...)  ->  (pilot)  ->  tune or ladder x 3
              weight and    compares    rounds of         decides on
              effort        the chains  jumps             tempering

Every stage has all the data. With fewer rows, all chains would lose a weak factor alike.

The paper's moves have its own two stages: confirm, with the pattern fixed, and burn. Correlated
factors burn with their number fixed, climb twice among the likely numbers, and burn again. Each
climb hands on the splits that its draws disagree on. For a level they climb once, and briefly.
"""

from dataclasses import replace

from sbfa._model.settings import Tempering
from sbfa._sampling.chains import Stage
from sbfa._sampling.stages.adaptation import MOST_EFFORT
from sbfa._sampling.stages.stopping import LOW_EFFORT

_CONFIRMATORY_SWEEPS = 100
_PAPER_WARMUP = 10_000

_LEAST_AUTOMATIC_WARMUP, _LEAST_WHEN_WIDE = 600, 200
"""Wide data are judged on their covariance and their leading factors, which settle early."""
MOST_EFFORT_WHEN_WIDE = 0.5
_DRAWS_PER_WARMUP_SWEEP = 4

# Each stage's share of the warm-up, and its most sweeps.
_BURNING, _TUNING, _SURVEY = (1 / 4, 400), (1 / 12, 200), (1 / 3, 400)
_SETTLING, _CLIMBING = (1 / 20, 30), (1 / 3, 600)
_CLIMBING_EFFORT = 2.0
EFFORT_FOR_A_LEVEL = 0.5

_JUDGING_WARMUP = 20_000
"""With less, a pilot cannot tell slow chains from stuck ones."""
_JUDGING_PILOT_SHARE, _SETTLING_PILOT_SHARE = 1 / 2, 1 / 8
LADDER_WARMUP = 3000
_LADDER_SHARES = (1 / 7, 2 / 7)
"""Of the first two stages that space the rungs. The third has the rest."""

ROUND_SWEEPS = 200
ROUND_EFFORT = 3.0
MOST_ROUNDS = 16
_FREE_ROTATION_RATE = 0.15
"""Where this share of rotations is accepted, the factors turn without the help of a search."""
_BUDGET_SHARE_FOR_SEARCH = 0.25
_ROUNDS_IN_STAGE = 1.5
"""A given warm-up pays for a round out of a stage that is at least this many rounds long."""


def paper_stages(warmup: int | None, n_rows: int) -> list[Stage]:
    burn = _PAPER_WARMUP if warmup is None else warmup
    return [Stage("confirm", _CONFIRMATORY_SWEEPS, (n_rows,)), Stage("burn", burn, (n_rows,))]


def correlated_stages(length: int, n_rows: int, *, tempering: bool) -> list[Stage]:
    settling, climbing = (min(int(share * length), most) for share, most in (_SETTLING, _CLIMBING))
    stages = [
        Stage("burn", settling, (n_rows,), effort=0),
        *[Stage("climb", climbing, (n_rows,), effort=_CLIMBING_EFFORT)] * 2,
    ]
    stages.append(Stage("burn", length - settling - 2 * climbing, (n_rows,)))
    # The ladder is built after the pilot, and takes over the stages that remain.
    stages.insert(3, Stage("pilot", 0, (n_rows,)))
    return [each for each in stages if each.length or (each.kind == "pilot" and tempering)]


def level_stages(n_rows: int) -> list[Stage]:
    """Enough to climb to a likely number of factors. A level needs no more of the pattern."""
    return [
        Stage("burn", 10, (n_rows,), effort=0),
        Stage("climb", 25, (n_rows,), effort=_CLIMBING_EFFORT),
        Stage("burn", 10, (n_rows,), effort=EFFORT_FOR_A_LEVEL),
    ]


def automatic_length(draws: int | None, *, is_wide: bool = False) -> int:
    least = _LEAST_WHEN_WIDE if is_wide else _LEAST_AUTOMATIC_WARMUP
    return max(least, (draws or 0) // _DRAWS_PER_WARMUP_SWEEP)


def default_stages(
    length: int, n_rows: int, *, tempering: Tempering, has_draws: bool
) -> list[Stage]:
    """`length` sweeps in all. `has_draws` says that the number of draws was given."""

    def sweeps(share: float, most: int) -> int:
        return min(int(share * length), most)

    cold = (n_rows,)
    stages = [Stage("burn", sweeps(*_BURNING), cold, effort=MOST_EFFORT)]
    stages += [Stage("tune", sweeps(*_TUNING), cold)] * 2
    stages += [Stage("survey", sweeps(*_SURVEY), cold)]
    rest = length - sum(stage.length for stage in stages)
    if tempering is True:
        pilot = int(_SETTLING_PILOT_SHARE * rest)
    else:
        # An automatic run can wait for better evidence than a pilot's: its first draws.
        judges = tempering == "auto" and has_draws and length >= _JUDGING_WARMUP
        pilot = int(_JUDGING_PILOT_SHARE * rest) * judges
    stages += [Stage("pilot", pilot, cold), Stage("tune", rest - pilot, cold)]
    # The ladder is built after the pilot, so one that was asked for needs it even without sweeps.
    return [each for each in stages if each.length or (each.kind == "pilot" and tempering is True)]


def ladder_stages(length: int, rungs: Stage) -> list[Stage]:
    """Stages like `rungs`, after each of which the rungs are spaced afresh."""
    lengths = [int(share * length) for share in _LADDER_SHARES]
    lengths.append(length - sum(lengths))
    return [replace(rungs, kind="ladder", length=each) for each in lengths if each]


def may_end_early(*, last_effort: float, effort: float) -> bool:
    """Two tunings in a row have found that the chains agree and mix well."""
    return max(last_effort, effort) < LOW_EFFORT


def worth_scoring(*, sweeps: int, effort: float, rotation_rate: float) -> bool:
    """After `sweeps` that tuned this effort. It is low only where the chains agree."""
    return sweeps >= ROUND_SWEEPS and effort >= LOW_EFFORT and rotation_rate < _FREE_ROTATION_RATE


def wants_search(*, effort: float, any_lagging: bool) -> bool:
    """Chains that mix slowly can all be equally far from the best mode."""
    return any_lagging or effort >= ROUND_EFFORT


def has_room_for_round(*, spent_share: float, longest_stage: int | None) -> bool:
    """`longest_stage` is that of what remains of a given warm-up, or None in an automatic one."""
    if longest_stage is None:
        return spent_share < _BUDGET_SHARE_FOR_SEARCH
    return longest_stage >= _ROUNDS_IN_STAGE * ROUND_SWEEPS
