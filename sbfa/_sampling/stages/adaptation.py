"""What warm-up tunes: the weights on short columns, the effort, and the tempering ladder."""

import numpy as np
from scipy.special import erfcinv

from sbfa._model.draws import Draws
from sbfa._model.draws.mixing import mean_ess
from sbfa._model.draws.sample import KEPT_WITH_DOUBLETS, Sample
from sbfa._sampling.chains import Stage
from sbfa._support.types import Floats

_IDENTIFIED_SHARE = 0.7
_LARGEST_WEIGHT_STEP = 10.0
_LEAST_EFFORT, MOST_EFFORT = 1 / 32, 4.0
_INEFFICIENCY = 4.5
_VARIANCE_OF_A_TIE = 0.25
LINGERING_EFFORT = 2.0
"""From here on, sampling lingers among columns with two loadings."""
_SHARE_WITHOUT_DOUBLETS = 0.27
"""Of the states that it then passes. With fewer, the identified ones become scarce."""
_SPURIOUS_COLUMNS = 0.2
_MOST_DOUBLET_WEIGHT = 10.0
_ALIKE_WITHIN = 1.5
ROUNDS_WHEN_LINGERING = 1 / (
    _SHARE_WITHOUT_DOUBLETS + (1 - _SHARE_WITHOUT_DOUBLETS) * KEPT_WITH_DOUBLETS
)
_SWAP_RATE = 0.4
_MOST_RUNGS = 24
_MOST_BONUS = 1.2
_HOTTEST_SHARES = (1 / 3, 0.7)
"""Of the observations: without a bonus, and with the largest."""

Ladder = tuple[tuple[int, ...], tuple[float, ...]]
"""The rungs' sample sizes and their bonuses."""


def tune_short_weight(draws: Draws, weight: float) -> float:
    """The weight under which these draws, reweighted, would be identified often enough."""
    n_short = draws.n_short_columns
    counts = np.bincount(n_short, minlength=2)
    # Patterns can also fail with no short column, and the weight cannot help those.
    failing = counts[0] - draws.identified.sum()
    allowed = max(draws.identified.sum() * (1 / _IDENTIFIED_SHARE - 1) - failing, counts[0] / 10)
    steps = np.geomspace(1 / _LARGEST_WEIGHT_STEP, _LARGEST_WEIGHT_STEP, 41)
    short = steps[:, None] ** np.arange(1, len(counts)) @ counts[1:]
    return min(weight * float(steps[short <= allowed].max(initial=steps[0])), 1.0)


def lingering_weights(sample: Sample) -> tuple[float, float]:
    """On columns with one loading and with two, as if each had a Poisson number."""
    draws, weight = sample.draws, sample.doublet_weight
    n_doublets = draws.n_doublets
    has_doublets = n_doublets > 0
    passed = np.where(has_doublets & (weight is not None), 1 / KEPT_WITH_DOUBLETS, 1)
    without = np.average(~has_doublets, weights=passed)
    spurious = np.mean(draws.n_short_columns - n_doublets)
    with np.errstate(divide="ignore"):
        doublets = np.abs(np.log(without))
        steps = [_SPURIOUS_COLUMNS / spurious, -np.log(_SHARE_WITHOUT_DOUBLETS) / doublets]
    one, two = np.clip(steps, 1 / _LARGEST_WEIGHT_STEP, _LARGEST_WEIGHT_STEP).tolist()
    return (
        min(one * sample.short_weight, 1.0),
        min(two * (weight or sample.short_weight), _MOST_DOUBLET_WEIGHT),
    )


def is_alike(weight: float | None, other: float | None) -> bool:
    return bool(weight and other and max(weight / other, other / weight) < _ALIKE_WITHIN)


def tune_effort(draws: Draws, n_chains: int, thin: int, effort: float) -> float:
    """Spend until a few sweeps make one effective draw of the model size and of the count.

    A count that is hardly in doubt needs few, and its rare changes say little of the mixing.
    """
    sizes, counts = (
        each.reshape(n_chains, -1).astype(float)
        for each in (draws.model_size, draws.n_long_columns)
    )
    if sizes.shape[1] < 20 or sizes.min() == sizes.max():
        return effort
    doubt = min(counts.var() / _VARIANCE_OF_A_TIE, 1)
    inefficiency = sizes.size * max(1 / mean_ess(sizes), doubt / mean_ess(counts))
    if thin > 1 and inefficiency < 2:
        return effort  # the thinning hides how well the sweeps mix
    # The inefficiency falls about as the root of the effort.
    wanted = effort * (thin * inefficiency / _INEFFICIENCY) ** 2
    return float(np.clip(wanted, _LEAST_EFFORT, MOST_EFFORT))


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
