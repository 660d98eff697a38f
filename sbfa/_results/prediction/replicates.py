"""Tables like the data, simulated from a draw and put through the first stage."""

import numpy as np

from sbfa._data import PreparedData
from sbfa._data.polychoric_noise import cut_into_categories
from sbfa._data.two_stage import first_stage
from sbfa._model.draws import Draws
from sbfa._model.implied import Implied
from sbfa._results.prediction.given import Further
from sbfa._results.prediction.new_rows import rows_of
from sbfa._support.types import Floats


def replicated_root(
    data: PreparedData, draws: Draws, draw: int, rng: np.random.Generator
) -> Floats:
    """Like `data.expected_root`, but for its scale. The gaps and the covariates are the data's."""
    rows, further = rows_of(data, None, None)[1], Further.of(data, draws, draw)
    values = Implied.of(draws, draw).simulate(data.n_obs, rng)
    if data.tails:
        values /= np.sqrt(rng.chisquare(further.freedom, (data.n_obs, 1)) / further.freedom)
    values += rows.design @ further.coefficients
    values[np.isnan(rows.values)] = np.nan
    if ordinal := data.ordinal:
        cut_into_categories(values, ordinal, np.split(further.thresholds, ordinal.starts[1:-1]))
    return first_stage(values, rows.design[:, 1:], data.ordinal, bool(data.tails)).root
