"""Turning to parallel tempering, and spacing the rungs of its ladder."""

from dataclasses import replace

import numpy as np
from scipy.special import erfcinv

from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Run
from sbfa._sampling.stages import stopping
from sbfa._sampling.stages.transitions import enter
from sbfa._sampling.stages.tuning import tune_short_weight
from sbfa._support.types import Floats

_LEAST_AUTOMATIC_WARMUP = 3000
_SHARES = (1 / 7, 2 / 7)
"""Of the first two stages that space the rungs. The third has the rest."""
_SWAP_RATE = 0.4
_MOST_RUNGS = 24
_MOST_BONUS = 1.2
_HOTTEST_SHARES = (1 / 3, 0.7)
"""Of the observations: without a bonus, and with the largest."""

Ladder = tuple[tuple[int, ...], tuple[float, ...]]
"""The rungs' sample sizes and their bonuses."""


def start(run: Run) -> Run:
    """The ladder takes over the stages that remain."""
    length = sum(stage.length for stage in run.upcoming[:-1])
    return _start(run, length, replace(run.stage, kind="sample", length=run.upcoming[-1].length))


def start_again(run: Run) -> Run:
    return _start(run, 0, stopping.sampling_again(run))


def cost_of_starting_again(run: Run) -> int | None:
    """In sweeps of the run as it is, until the tempered one can be judged. None if it cannot be."""
    is_cold = len(run.stage.ladder) == 1
    if not (is_cold and run.can_temper and run.settings.tempering == "auto"):
        return None
    return len(_ladder_for(run)[0]) * (_LEAST_AUTOMATIC_WARMUP + stopping.SWEEPS_BEFORE_TEMPERING)


def after_ladder(run: Run) -> Run:
    swap_rates = np.mean([chain.swap_chances for chain in run.chains], axis=0) / run.sweeps
    ladder, bonuses = tune_ladder(run.stage, swap_rates)
    weight = tune_short_weight(run.stage_sample().draws, run.stage.short_weight)
    stage = replace(run.upcoming[0], ladder=ladder, bonuses=bonuses, short_weight=weight)
    return enter(run, stage, *run.upcoming[1:])


def _start(run: Run, length: int, sampling: Stage) -> Run:
    if run.plan.warmup is None or run.stage.kind == "sample":
        length = max(length, _LEAST_AUTOMATIC_WARMUP)
    ladder, bonuses = _ladder_for(run)
    sampling = replace(sampling, ladder=ladder, bonuses=bonuses)
    lengths = [int(share * length) for share in _SHARES]
    lengths.append(length - sum(lengths))
    spacing = [replace(sampling, kind="ladder", length=each) for each in lengths if each]
    return enter(run, *spacing, sampling)


def _ladder_for(run: Run) -> Ladder:
    data, settings = run.data, run.settings
    model_size = np.mean([np.count_nonzero(chain.points[0].loadings) for chain in run.chains])
    # The steps for pairs and for correlations need as many observations as the root has rows.
    fewest = min(data.n_obs, len(data.expected_root) + 1) * (settings.pairs or settings.correlated)
    return first_ladder(data.n_obs, data.n_variables, float(model_size) + data.n_variables, fewest)


def first_ladder(n_rows: int, n_variables: int, n_parameters: float, fewest: int = 0) -> Ladder:
    """Spaced as for a normal posterior in so many dimensions.

    With many observations for each variable, what parts the modes is the price of a loading.
    Dropping enough observations to lower it would kill the weak factors first, so hot rungs then
    keep more of the data, and get a bonus for each loading instead. So they do where no rung may
    have fewer than `fewest` rows, and wide data have the bonus alone.
    """
    bonus = float(np.clip(np.log(n_rows / (10 * n_variables)) / 2, 0, _MOST_BONUS))
    share = float(np.interp(bonus, [0, _MOST_BONUS], _HOTTEST_SHARES))
    if share * n_rows < fewest:
        share = fewest / n_rows
        bonus = float(np.interp(share, _HOTTEST_SHARES, [0, _MOST_BONUS]))
    length = np.hypot(np.log(share) * np.sqrt(n_parameters / 2), bonus * np.sqrt(n_parameters / 3))
    return _space_rungs((n_rows, round(share * n_rows)), (0, bonus), np.array([length]))


def tune_ladder(stage: Stage, swap_rates: Floats) -> Ladder:
    """Respace the rungs, and add or drop some, so that all neighbours swap equally often."""
    return _space_rungs(stage.ladder, stage.bonuses, _distance(np.clip(swap_rates, 0.01, 0.99)))


def _distance(swap_rate: Floats | float) -> Floats:
    """In standard deviations of a normal log likelihood: these add up along the ladder."""
    return 2 * erfcinv(swap_rate)


def _space_rungs(sizes: tuple[int, ...], bonuses: tuple[float, ...], distances: Floats) -> Ladder:
    places = np.r_[0, np.cumsum(distances)]
    n_rungs = int(np.clip(np.ceil(places[-1] / _distance(_SWAP_RATE)) + 1, 2, _MOST_RUNGS))
    wanted = np.linspace(0, places[-1], n_rungs)
    new_sizes = np.exp(np.interp(wanted, places, np.log(sizes))).round().astype(int)
    rungs = zip(new_sizes.tolist(), np.interp(wanted, places, bonuses).tolist(), strict=True)
    distinct = dict.fromkeys(rungs)
    return tuple(size for size, _ in distinct), tuple(bonus for _, bonus in distinct)
