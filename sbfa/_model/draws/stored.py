"""Stored draws, with their loadings kept sparse."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from sbfa._support.types import Flags, Floats, Integers

PER_DRAW = ("n_columns", "variances", "identified", "log_det", "log_likelihood", "signal")


@dataclass(frozen=True, eq=False)
class Pairs:
    """Variables whose errors are correlated, draw after draw. None is in two pairs of a draw."""

    counts: Integers
    """By draw."""
    members: Integers
    """(pair, 2), the earlier variable first."""
    covariances: Floats

    @cached_property
    def first(self) -> Integers:
        """Draw i owns entries first[i] to first[i + 1]."""
        return _bounds(self.counts)

    @property
    def owner(self) -> Integers:
        """The draw that each pair belongs to."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def of(self, draw: int) -> tuple[Integers, Floats]:
        """One draw's members and covariances."""
        own = slice(self.first[draw], self.first[draw + 1])
        return self.members[own], self.covariances[own]

    def take(self, draws: Integers) -> "Pairs":
        entries = _entries(self.counts, draws)
        return Pairs(self.counts[draws], self.members[entries], self.covariances[entries])

    @staticmethod
    def concatenate(parts: Sequence["Pairs"]) -> "Pairs":
        return Pairs(
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.members for part in parts]),
            np.concatenate([part.covariances for part in parts]),
        )


@dataclass(frozen=True, eq=False)
class Draws:
    """A sequence of draws on the fitted scale. Columns come in any order and with any sign."""

    columns: sparse.csr_array
    """One row for each nonzero column of each draw in turn; its indices are sorted variables."""
    n_columns: Integers
    variances: Floats
    """The diagonal of the errors' covariance, with what a variable shares with its partner."""
    identified: Flags
    """Whether the pattern passes the counting rule."""
    log_det: Floats
    """Of the implied covariance."""
    log_likelihood: Floats
    """Of all observed cells, with the factors integrated out. With ordinal items, and under model
    error, that of normal rows with the first stage's covariance."""
    signal: Floats
    """The sum of squared loadings, each divided by its variable's variance."""
    correlations: Floats | None = None
    """Draw after draw, those of its columns' factors below the diagonal, in the order of
    `np.tril_indices`. None where the model's factors are uncorrelated."""
    pairs: Pairs | None = None
    """None where the model has no pairs."""
    parameters: dict[str, Floats] = field(default_factory=dict)
    """The model's further parameters by name, each (draw, entry)."""

    def __len__(self) -> int:
        return len(self.n_columns)

    @cached_property
    def first_column(self) -> Integers:
        """Draw i owns rows first_column[i] to first_column[i + 1] of `columns`."""
        return _bounds(self.n_columns)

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
    def n_long_columns(self) -> Integers:
        """Columns with enough loadings to be factors, by draw."""
        return self.n_columns - self.n_short_columns

    @property
    def n_columns_of_two(self) -> Integers:
        """Columns with two loadings, by draw."""
        return np.bincount(self.column_owner[self.column_sizes == 2], minlength=len(self))

    @property
    def identified_or_all(self) -> Integers:
        """Positions of the draws behind answers that exist even without identification."""
        return np.flatnonzero(self.identified) if self.identified.any() else np.arange(len(self))

    @property
    def single_parameters(self) -> dict[str, Floats]:
        """The further parameters that have one entry, by draw."""
        return {name: each[:, 0] for name, each in self.parameters.items() if each.shape[1] == 1}

    def loadings(self, draw: int) -> Floats:
        """One draw's nonzero columns as a dense (variable, column) array."""
        bounds = self.columns.indptr[self.first_column[draw] : self.first_column[draw + 1] + 1]
        own, width = slice(bounds[0], bounds[-1]), len(bounds) - 1
        dense = np.zeros((self.columns.shape[1], width))
        column = np.repeat(np.arange(width), np.diff(bounds))
        dense[self.columns.indices[own], column] = self.columns.data[own]
        return dense

    def factor_correlations(self, draw: int) -> Floats:
        """One draw's Phi: the identity for uncorrelated factors."""
        matrix = np.eye(self.n_columns[draw])
        if self.correlations is not None:
            first, last = self.first_correlation[draw : draw + 2]
            below = np.tri(len(matrix), k=-1, dtype=bool)
            matrix[below] = matrix.T[below] = self.correlations[first:last]
        return matrix

    @cached_property
    def first_correlation(self) -> Integers:
        return _bounds(self.n_correlations)

    @property
    def correlated_columns(self) -> tuple[Integers, Integers]:
        """For each entry of `correlations`, the later and the earlier of its rows of `columns`."""
        owner = np.repeat(np.arange(len(self)), self.n_correlations)
        entry = np.arange(len(owner)) - self.first_correlation[owner]
        later, earlier = np.tril_indices(int(self.n_columns.max(initial=0)), -1)
        return self.first_column[owner] + later[entry], self.first_column[owner] + earlier[entry]

    @property
    def n_correlations(self) -> Integers:
        """How many entries of `correlations` each draw owns."""
        return self.n_columns.astype(np.int64) * (self.n_columns - 1) // 2

    def take(self, draws: Integers) -> "Draws":
        """The draws at the given positions."""
        correlations = self.correlations
        if correlations is not None:
            correlations = correlations[_entries(self.n_correlations, draws)]
        return Draws(
            self.columns[_entries(self.n_columns, draws)],
            **{name: getattr(self, name)[draws] for name in PER_DRAW},
            correlations=correlations,
            pairs=self.pairs and self.pairs.take(draws),
            parameters={name: values[draws] for name, values in self.parameters.items()},
        )

    @staticmethod
    def concatenate(parts: Sequence["Draws"]) -> "Draws":
        if len(parts) == 1:
            return parts[0]
        correlations = [part.correlations for part in parts if part.correlations is not None]
        pairs = [part.pairs for part in parts if part.pairs]
        return Draws(
            sparse.csr_array(sparse.vstack([part.columns for part in parts], format="csr")),
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in PER_DRAW},
            correlations=np.concatenate(correlations) if correlations else None,
            pairs=Pairs.concatenate(pairs) if pairs else None,
            parameters={
                name: np.concatenate([part.parameters[name] for part in parts])
                for name in parts[0].parameters
            },
        )


def evenly_taken(positions: Integers, number: int) -> Integers:
    """From the first to the last. They repeat if there are fewer than `number`."""
    return positions[np.linspace(0, len(positions) - 1, number).astype(np.int64)]


def _bounds(counts: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def _entries(counts: Integers, draws: Integers) -> Integers:
    """The positions that belong to `draws`, in an array where draw i has counts[i] entries."""
    starts, wanted = np.cumsum(counts, dtype=np.int64) - counts, counts[draws]
    shift = starts[draws] - (np.cumsum(wanted) - wanted)
    return np.repeat(shift, wanted) + np.arange(wanted.sum())
