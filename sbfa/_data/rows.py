"""Observations in a form that can be merged and reduced without losing their moments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbfa._support.types import Flags, Floats, Integers


def triangle(matrix: Floats) -> Floats:
    """The upper triangle with the same cross-products and no negative diagonal entry."""
    root = np.asarray(np.linalg.qr(matrix, mode="r"))
    return np.triu(root * np.where(np.diag(root) < 0, -1.0, 1.0)[:, None])


def at_most_square(matrix: Floats) -> Floats:
    return triangle(matrix) if len(matrix) > matrix.shape[1] else matrix


def column_norms(matrix: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->j", matrix, matrix))


def unit_columns(matrix: Floats) -> Floats:
    norms = column_norms(matrix)
    return matrix / np.where(norms > 0, norms, 1.0)


def correlations_of(root: Floats) -> Floats:
    """Of the centred rows that have its cross-products."""
    units = unit_columns(root)
    return units.T @ units


def standardised(values: Floats) -> Floats:
    """With zeros in the gaps, and in a column that does not vary."""
    known = ~np.isnan(values)
    counts = np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, values - np.nansum(values, axis=0) / counts, 0.0)
    deviations = np.sqrt((centred**2).sum(axis=0) / counts)
    return centred / np.where(deviations > 0, deviations, 1.0)


def count_distinct(values: Floats) -> Integers:
    """By column, without the gaps."""
    return np.asarray((np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0) + 1)


def distinct_rows(flags: Flags) -> tuple[Flags, Integers]:
    """The distinct rows, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return flags[first], which


@dataclass(frozen=True, eq=False)
class Rows:
    """The matrix [1, observations], in which rows that lack the same cells may have been rotated.

    A rotation keeps counts, sums and cross-products, and QR finds one that leaves few rows.
    """

    ones: Floats
    values: Floats

    @staticmethod
    def of(observations: Floats) -> "Rows":
        return Rows(np.ones(len(observations)), observations)

    @staticmethod
    def stack(parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return Rows(
            np.concatenate([part.ones for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    @cached_property
    def n_obs(self) -> int:
        return round(float(self.ones @ self.ones))

    @property
    def n_columns(self) -> int:
        return self.values.shape[1]

    @cached_property
    def missing(self) -> Flags:
        return np.isnan(self.values)

    @cached_property
    def has_gaps(self) -> Flags:
        """By row."""
        return np.asarray(self.missing.any(axis=1))

    @cached_property
    def counts(self) -> Floats:
        """Observed cells by column."""
        return np.rint(self.n_obs - np.einsum("i,ij->j", self.ones**2, self.missing))

    def zero_filled(self) -> Floats:
        return np.where(self.missing, 0.0, self.values) if self.missing.any() else self.values

    def means(self) -> Floats:
        """Of each column's observed cells."""
        return self.ones @ self.zero_filled() / self.counts

    def minus(self, shift: Floats) -> "Rows":
        return Rows(self.ones, self.values - np.outer(self.ones, shift))

    def over(self, scale: Floats) -> "Rows":
        return Rows(self.ones, self.values / scale)

    def take(self, rows: Flags | Integers) -> "Rows":
        return Rows(self.ones[rows], self.values[rows])

    def select(self, columns: Flags | Integers) -> "Rows":
        """These columns, without the rows that have none of them."""
        rows = Rows(self.ones, self.values[:, columns])
        empty = np.asarray(rows.missing.all(axis=1))
        return rows.take(~empty) if empty.any() else rows

    def complete(self) -> "Rows":
        return self.take(~self.has_gaps) if self.has_gaps.any() else self

    def reduced(self) -> "Rows":
        """For complete rows: the same moments in at most one row more than there are columns."""
        if len(self.ones) <= self.n_columns + 1:
            return self
        root = triangle(np.column_stack([self.ones, self.values]))
        return Rows(root[:, 0], root[:, 1:])
