"""Averages over draws."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._support.types import Floats


class Estimate(NamedTuple):
    """Posterior means and standard deviations, cell by cell."""

    mean: pd.DataFrame
    sd: pd.DataFrame

    @staticmethod
    def of(moments: Iterable[Floats], index: pd.Index, columns: pd.Index) -> "Estimate":
        return Estimate(*(pd.DataFrame(each, index, columns) for each in moments))


def representative(draws: Draws, most: int) -> Draws:
    """Of the draws that count, the middle ones of at most `most` equal runs."""
    positions = draws.identified_or_all
    number = min(len(positions), most)
    return draws.take(positions[(2 * np.arange(number) + 1) * len(positions) // (2 * number)])


def mean_and_sd(sums: Floats, squares: Floats, number: int) -> tuple[Floats, Floats]:
    mean = sums / number
    return mean, np.sqrt(np.maximum(squares / number - mean**2, 0.0))
