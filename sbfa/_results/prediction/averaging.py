"""Averages over draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._support.types import Floats, Integers


class Estimate(NamedTuple):
    """Posterior means and standard deviations, cell by cell."""

    mean: pd.DataFrame
    sd: pd.DataFrame


def evenly_spaced(draws: Draws, positions: Integers, most: int) -> Draws:
    number = min(len(positions), most)
    return draws.take(positions[(2 * np.arange(number) + 1) * len(positions) // (2 * number)])


def mean_and_sd(sums: Floats, squares: Floats, number: int) -> tuple[Floats, Floats]:
    mean = sums / number
    return mean, np.sqrt(np.maximum(squares / number - mean**2, 0.0))
