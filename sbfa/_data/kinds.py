"""What prepared data hold besides normal rows. Estimates here are those of the first stage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbfa._support.types import Floats, Integers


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
