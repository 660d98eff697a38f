"""What prepared data keep of a time series, beside its innovations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbfa._data.series.past import Past, usable_cells
from sbfa._support.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Series:
    order: int
    table: pd.DataFrame
    """All rows as they were given, empty ones too."""
    design: Floats
    """(row, term): a column of ones, and the covariates' terms."""
    effects: Floats
    """(term, variable), of `design`, in the variables' own units."""
    errors: Floats
    """The standard errors of `effects`."""
    scale: Floats
    """The deviations of what `design` leaves."""
    past: Past

    def by_time(self, table: pd.DataFrame, design: Floats, times: Integers) -> Floats:
        """As `past` takes them. A period without a row is a row of gaps."""
        return on_grid((table.to_numpy() - design @ self.effects) / self.scale, times)

    def innovations(self, values: Floats) -> Floats:
        """What the past leaves of rows by time, with gaps where too little of it is known."""
        residuals = self.past.residuals(self.past.filled(values))
        return np.where(usable_cells(values, self.order), residuals, np.nan)


def on_grid(values: Floats, times: Integers) -> Floats:
    grid = np.full((times.max(initial=-1) + 1, values.shape[1]), np.nan)
    grid[times] = values
    return grid
