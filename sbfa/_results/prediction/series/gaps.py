"""The missing cells of series, given all observed ones. In the last rows that is a nowcast."""

from typing import Any

import numpy as np

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import Implied
from sbfa._results.prediction.averaging import Estimate, representative
from sbfa._results.prediction.series.history import History
from sbfa._results.prediction.series.unknown import Normal, Unknown
from sbfa._support.blas import single_threaded_blas

_WORK = 1e9
"""Multiplications, over all draws."""
_FEWEST_DRAWS, _MOST_DRAWS = 8, 40


class Gaps:
    """Of a history that has some."""

    def __init__(self, history: History) -> None:
        past, values, draws = history.series.past, history.values, history.sample.draws
        self.unknown = Unknown(np.isnan(values), history.weights, past.reach)
        self._filters = past.filters(self.unknown.columns) * history.units
        self._residuals = past.residuals(np.nan_to_num(values)) * history.units
        count = int(np.clip(_WORK / self.unknown.work, _FEWEST_DRAWS, _MOST_DRAWS))
        self.draws = representative(draws, count)

    def given(self, draws: Draws, draw: int) -> Normal:
        weighted = Implied.of(draws, draw).solve(self._filters.reshape(-1, self._filters.shape[2]))
        with single_threaded_blas():
            return self.unknown.given(
                self._filters, weighted.reshape(self._filters.shape), self._residuals
            )


def filled_series(sample: Sample, data: Any, covariates: Any) -> Estimate:
    history = History.of(sample, data, covariates)
    table, series = history.table, history.series
    moments = np.zeros((2, *history.values.shape))
    if table.isna().any(axis=None):
        gaps = Gaps(history)
        normals = (gaps.given(gaps.draws, draw) for draw in range(len(gaps.draws)))
        moments = np.array(gaps.unknown.moments(normals, len(gaps.draws)))
    mean, sd = moments[:, history.timeline.times] * series.scale
    mean = np.where(table.isna(), history.design @ series.effects + mean, table)
    return Estimate.of((mean, sd), table.index, table.columns)
