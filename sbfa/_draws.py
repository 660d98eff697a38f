"""Stored draws, with their loadings kept sparse."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sbfa._types import Flags, Floats, Integers

PER_DRAW = ("n_columns", "variances", "identified", "log_det", "log_likelihood", "signal")


@dataclass(frozen=True, eq=False)
class Draws:
    """A sequence of draws on the fitted scale. Columns come in any order and with any sign."""

    columns: sparse.csr_array
    """One row for each nonzero column of each draw in turn; its indices are sorted variables."""
    n_columns: Integers
    variances: Floats
    identified: Flags
    """Whether the pattern passes the counting rule."""
    log_det: Floats
    """Of the implied covariance."""
    log_likelihood: Floats
    """Of the complete rows, with the factors integrated out."""
    signal: Floats
    """The sum of squared loadings, each divided by its variable's variance."""

    def __len__(self) -> int:
        return len(self.n_columns)

    @cached_property
    def first_column(self) -> Integers:
        """Draw i owns rows first_column[i] to first_column[i + 1] of `columns`."""
        return np.concatenate([[0], np.cumsum(self.n_columns, dtype=np.int64)])

    @property
    def column_sizes(self) -> Integers:
        return np.diff(self.columns.indptr)

    @property
    def column_owner(self) -> Integers:
        """The draw that each row of `columns` belongs to."""
        return np.repeat(np.arange(len(self)), self.n_columns)

    @property
    def model_size(self) -> Integers:
        return np.diff(self.columns.indptr[self.first_column])

    @property
    def n_short_columns(self) -> Integers:
        """Columns with one or two loadings, by draw."""
        return np.bincount(self.column_owner[self.column_sizes < 3], minlength=len(self))

    @property
    def identified_or_all(self) -> Integers:
        """Positions of the draws behind answers that exist even without identification."""
        return np.flatnonzero(self.identified) if self.identified.any() else np.arange(len(self))

    def loadings(self, draw: int) -> Floats:
        """One draw's nonzero columns as a dense (variable, column) array."""
        return self.columns[self.first_column[draw] : self.first_column[draw + 1]].toarray().T

    def take(self, draws: Integers) -> "Draws":
        """The draws at the given positions."""
        counts = self.n_columns[draws]
        shift = self.first_column[draws] - (np.cumsum(counts) - counts)
        rows = np.repeat(shift, counts) + np.arange(counts.sum())
        return Draws(self.columns[rows], **{name: getattr(self, name)[draws] for name in PER_DRAW})

    @staticmethod
    def concatenate(parts: Sequence["Draws"]) -> "Draws":
        if len(parts) == 1:
            return parts[0]
        return Draws(
            sparse.csr_array(sparse.vstack([part.columns for part in parts], format="csr")),
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in PER_DRAW},
        )
