"""The table as the checks see it: the columns that are still in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.cells import read_cells
from sbfa._data.moments import Moments, estimate_moments
from sbfa._data.profile import Profile
from sbfa._data.rows import Rows
from sbfa._data.screening.ratings import Scale, find_scales
from sbfa._data.sources import Source, distinct_labels, open_source
from sbfa._data.summary import summarise
from sbfa._support.errors import DataError
from sbfa._support.types import Floats, Integers
from sbfa._support.wording import counted, named

FEWEST = 3
"""Rows, and variables."""
MOST_CELLS_KEPT = 10_000_000


class TooFewVariablesError(DataError):
    """Fewer than three columns are left, so no factor can be identified."""


@dataclass(frozen=True, eq=False)
class Sheet:
    labels: pd.Index
    positions: Integers
    """Among the columns as given."""
    stored: Rows
    stored_at: Integers
    """Where each column is in `stored`, which lacks those without numbers."""
    known_profile: Profile | None = None
    """A covariance matrix has none."""
    table: pd.DataFrame | None = None
    """The rows as given, unless they were streamed or are too many."""
    texts: Mapping[Any, str] = field(default_factory=dict)
    said: str = ""
    """The notes that reading the file left."""
    chosen: bool = False
    """Whether the user picked these columns, so that no name is a reason to drop one."""
    fewest_careless: float = 1
    """Fewer careless rows than this are not worth looking for."""
    _moments: dict[bytes, Moments] = field(default_factory=dict)
    """By `positions`, shared with the sheets made from this one. EM can take seconds."""

    @staticmethod
    def of(source: Source, **known: Any) -> "Sheet":
        labels, summary = distinct_labels(source.labels), summarise(source)
        require_rows(summary.profile.n_rows)
        assert summary.used is not None
        positions, stored_at = np.arange(len(labels)), np.cumsum(summary.used) - 1
        table = _private_copy(source, labels)
        return Sheet(labels, positions, summary.rows(), stored_at, summary.profile, table, **known)

    @property
    def profile(self) -> Profile:
        assert self.known_profile is not None
        return self.known_profile

    @cached_property
    def rows(self) -> Rows:
        """Less the midpoint of each column."""
        rows = self.stored.select(self.stored_at)
        require_rows(rows.n_obs)
        return rows

    @property
    def moments(self) -> Moments:
        if (key := self.positions.tobytes()) not in self._moments:
            self._moments[key] = estimate_moments(self.rows)
        return self._moments[key]

    @cached_property
    def values(self) -> Floats:
        """Those of `table`, or else no rows."""
        return np.empty((0, len(self.labels))) if self.table is None else self.table.to_numpy()

    @property
    def index(self) -> pd.Index:
        return pd.Index([]) if self.table is None else self.table.index

    @cached_property
    def scales(self) -> list[Scale]:
        return find_scales(self.values, np.flatnonzero(self.profile.whole))

    def without(self, columns: Sequence[int] | Integers) -> "Sheet":
        if not len(columns):
            return self
        kept = np.delete(np.arange(len(self.labels)), columns)
        return replace(
            self,
            labels=self.labels[kept],
            positions=self.positions[kept],
            stored_at=self.stored_at[kept],
            known_profile=self.known_profile and self.known_profile.of_columns(kept),
            table=None if self.table is None else self.table.iloc[:, kept],
        )

    def without_rows(self, rows: Integers) -> "Sheet":
        assert self.table is not None
        rest = self.table.iloc[np.delete(np.arange(len(self.table)), rows)]
        sheet = Sheet.of(open_source(rest), texts=self.texts, said=self.said, chosen=self.chosen)
        return replace(sheet, positions=self.positions)

    def named(self, columns: Sequence[int] | Integers) -> str:
        return named(self.labels[np.asarray(columns)])

    def rows_named(self, rows: Sequence[int] | Integers) -> str:
        """Such as "rows 4, 17"."""
        index = self.index
        from_zero = " (counted from 0)" * bool(index.equals(pd.RangeIndex(len(index))))
        return f"row{'s' * (len(rows) > 1)} {named(index[np.asarray(rows)])}{from_zero}"


def require_rows(n_obs: int) -> None:
    if n_obs < FEWEST:
        raise DataError(
            f"The data have {counted(n_obs, 'row')} of observations, and at least {FEWEST} are "
            "needed. Observations go in rows and variables in columns."
        )


def require_variables(n_variables: int, notes: list[str]) -> None:
    if n_variables < FEWEST:
        problem = (
            f"The data have {counted(n_variables, 'usable variable')}, and it takes at least "
            f"{FEWEST} to identify a factor. Variables go in columns, as numbers."
        )
        raise TooFewVariablesError(" ".join([problem, *notes]))


def _private_copy(source: Source, labels: pd.Index) -> pd.DataFrame | None:
    n_rows = source.n_rows_in_memory
    if n_rows is None or n_rows * len(labels) > MOST_CELLS_KEPT:
        return None
    values, indexes, start = np.empty((n_rows, len(labels))), [], 0
    for chunk in source.chunks():
        values[start : start + len(chunk)] = read_cells(chunk).values
        indexes.append(chunk.index)
        start += len(chunk)
    index = indexes[0].append(indexes[1:]) if len(indexes) > 1 else indexes[0].copy()
    return pd.DataFrame(values, index=index, columns=labels, copy=False)
