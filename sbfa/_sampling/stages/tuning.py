"""What warm-up tunes for uncorrelated factors: the weight on short columns, and the effort."""

import numpy as np

from sbfa._model.draws import Draws
from sbfa._model.draws.mixing import mean_ess

_IDENTIFIED_SHARE = 0.7
_LARGEST_WEIGHT_STEP = 10.0
_LEAST_EFFORT, MOST_EFFORT = 1 / 32, 4.0
_INEFFICIENCY = 4.5
_VARIANCE_OF_A_TIE = 0.25
LOW_EFFORT = 0.5
"""Data that mix well with less are easy."""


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
