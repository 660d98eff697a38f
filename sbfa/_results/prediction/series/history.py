"""The fitted series, or further ones, laid out by time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.series.record import Series, on_grid
from sbfa._data.series.timeline import Timeline, timeline
from sbfa._model.draws.sample import Sample
from sbfa._results.prediction.averaging import representative
from sbfa._results.prediction.given import Rows, mean_weights
from sbfa._results.prediction.new_rows import with_design
from sbfa._support.errors import DataError
from sbfa._support.types import Floats

_DRAWS_FOR_WEIGHTS = 5


@dataclass(frozen=True, eq=False)
class History:
    sample: Sample
    series: Series
    table: pd.DataFrame
    design: Floats
    timeline: Timeline

    @staticmethod
    def of(sample: Sample, data: Any = None, covariates: Any = None) -> "History":
        series = sample.data.series
        assert series
        table, design = with_design(sample.data, data, covariates)
        if data is None:
            table, design = series.table.copy(), series.design
        if not len(table):
            raise DataError("The data have no rows, and a fit with lags goes on from the rows.")
        return History(sample, series, table, design, timeline(table.index))

    def last(self, n_rows: int) -> "History":
        line = self.timeline
        times = line.times[-n_rows:]
        recent = Timeline(line.labels[-n_rows:], times - times[0], line.step)
        rows = self.table.iloc[-n_rows:], self.design[-n_rows:]
        return History(self.sample, self.series, *rows, recent)

    @cached_property
    def values(self) -> Floats:
        """By time, as `Past` takes them."""
        return self.series.by_time(self.table, self.design, self.timeline.times)

    @property
    def units(self) -> Floats:
        """Times these, `values` are on the scale of the draws."""
        return self.series.scale / self.sample.data.scale

    @cached_property
    def weights(self) -> Floats:
        """By time. The first rows have no past, so they vary as the series do and not as shocks."""
        data, draws, weights = self.sample.data, self.sample.draws, np.ones(len(self.values))
        if data.tails:
            design = np.nan_to_num(on_grid(self.design, self.timeline.times))
            rows = Rows(self.series.innovations(self.values) * self.units, 0 * design)
            weights = mean_weights(data, rows, representative(draws, _DRAWS_FOR_WEIGHTS))
        variances = (data.expected_root**2).sum(axis=0) / (data.n_obs - 1)
        weights[: self.series.order] *= np.mean(variances / self.units**2)
        return weights
