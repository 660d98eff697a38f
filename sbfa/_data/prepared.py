"""Data as the sampler and the posterior see them. Estimates here are those of the first stage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbfa._data.series.record import Series
from sbfa._support.types import Floats, Integers

_MOST_NARROW_VARIABLES = 200
_EVEN_OVERLAP = 0.8


@dataclass(frozen=True, eq=False)
class Ordinal:
    """On the fitted scale, an ordinal variable is its latent value, with mean 0 and variance 1."""

    items: Integers
    """Their positions among the variables."""
    categories: tuple[Floats, ...]
    """By item, the values that occur, in order."""
    thresholds: Floats
    """Item after item, between neighbouring categories."""
    reliabilities: Floats
    """By item, the share of the latent variance that its categories explain."""
    efficiency: float | None = None
    """What a row says of the first stage's matrix, as a share of what a normal row would."""

    @property
    def starts(self) -> Integers:
        """Item i has thresholds starts[i] to starts[i + 1]."""
        return np.cumsum([0, *(len(each) - 1 for each in self.categories)])

    def codes(self, rows: Floats) -> Integers:
        """By row and item: the nearest category, counting from 0, or -1 in a gap."""
        codes = np.empty((len(rows), len(self.items)), dtype=np.int16)
        for at, (column, values) in enumerate(
            zip(rows.T[self.items], self.categories, strict=True)
        ):
            nearest = np.searchsorted((values[1:] + values[:-1]) / 2, column)
            codes[:, at] = np.where(np.isnan(column), -1, nearest)
        return codes


@dataclass(frozen=True, eq=False)
class Covariates:
    columns: pd.Index
    """As they were given."""
    levels: tuple[tuple[str, ...], ...]
    """By column: its categories, of which all but the first have a term. Empty for numbers."""
    kept: Integers
    """The terms that are not collinear with earlier ones."""
    terms: pd.Index
    """Their labels."""
    mean: Floats
    scale: Floats
    design: Floats
    """(row, term), less `mean` and over `scale`."""
    effects: Floats
    """(term, variable), of `design` on the fitted scale."""

    @property
    def with_intercept(self) -> Floats:
        """`design`, after a column of ones."""
        return np.column_stack([np.ones(len(self.design)), self.design])


@dataclass(frozen=True, eq=False)
class Tails:
    """Of a t distribution with any scale matrix."""

    freedom: float
    error: float
    """The standard error of the logarithm of `freedom`."""
    weights: Floats
    """By row."""


@dataclass(frozen=True, eq=False)
class PreparedData:
    """Centred, scaled and reduced data. "Fitted scale" means (value - mean) / scale."""

    variables: pd.Index
    n_obs: int
    """Rows used, complete or not."""
    mean: Floats
    scale: Floats
    """Standard deviations (divisor n_obs - 1), or ones where the data are not standardised."""
    root: Floats
    """Rows whose cross-products are those of the complete rows, on the fitted scale.

    There are at most min(complete rows, variables) of them, upper triangular where possible.
    """
    incomplete: Floats
    """The rows with missing cells (NaN), on the fitted scale.

    With ordinal items or t rows, these and `root` are normal rows that stand in for them.
    """
    expected_root: Floats
    """Like `root`, for the expected cross-products of all rows. It is `root` for complete data.

    With ordinal items, t rows or covariates, it has n_obs - 1 times the first stage's estimate.
    """
    observations: pd.DataFrame | None
    """The rows in their own units, or None for a covariance matrix and for streamed data."""
    notes: tuple[str, ...]
    """What was dropped or assumed, one sentence each."""
    dropped: tuple[int, ...] = ()
    """The positions, among the columns as given, of those that are not variables."""
    texts: tuple[str, ...] = ()
    """By variable, its question or label ("" for none). Empty if no variable has one."""
    answers: tuple[dict[str, float | None], ...] = ()
    """Likewise, the number of each answer in words (None for no answer), to read further rows."""
    complete_ones: Floats | None = None
    """Where there are gaps, a column of ones turned like `root`. It may have one more row."""
    ordinal: Ordinal | None = None
    tails: Tails | None = None
    covariates: Covariates | None = None
    careless: tuple[tuple[str, int], ...] = ()
    """The rows that were dropped on request: each reason, with their number."""
    least_overlap: float = 1.0
    """The share of the rows that have both of the two variables that are seen together least."""
    series: Series | None = None
    """With lags. The rows above are then the series less what their past predicts."""

    @property
    def has_uneven_gaps(self) -> bool:
        """Whether the covariances rest on so different rows that one matrix cannot stand in."""
        return self.least_overlap < _EVEN_OVERLAP

    @property
    def n_overlapping(self) -> float:
        """The rows that have both of two variables, on average."""
        return float(self.n_complete + ((~np.isnan(self.incomplete)).mean(axis=1) ** 2).sum())

    @property
    def has_many_gaps(self) -> bool:
        """Whether the typical covariance, and not only the worst, rests on too few of the rows."""
        return self.n_overlapping < _EVEN_OVERLAP * self.n_obs

    @property
    def is_wide(self) -> bool:
        """Such data leave thousands of small loadings open, and are run and judged accordingly."""
        return self.n_variables > max(self.n_obs, _MOST_NARROW_VARIABLES)

    @property
    def is_plain(self) -> bool:
        """Whether the rows are normal, with one mean."""
        return not (self.ordinal or self.tails or self.covariates)

    @property
    def n_terms(self) -> int:
        """Of the covariates."""
        return len(self.covariates.terms) if self.covariates else 0

    @property
    def n_variables(self) -> int:
        return len(self.variables)

    @property
    def n_complete(self) -> int:
        return self.n_obs - len(self.incomplete)
