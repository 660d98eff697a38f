"""The table as the checks see it, with what several of them need to know, and what they find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbfa._data.cells import read_cells
from sbfa._data.moments import Moments, estimate_moments
from sbfa._data.profile import Profile
from sbfa._data.rows import Rows
from sbfa._data.screening.ratings import Scale, find_scales
from sbfa._data.sources import Source, distinct_labels, open_source
from sbfa._data.summary import summarise
from sbfa._reading.conventions.names import names_ids, names_people
from sbfa._support.errors import DataError
from sbfa._support.types import Flags, Floats, Integers
from sbfa._support.wording import counted, named

FEWEST = 3
"""Rows, and variables."""
_FEWEST_IDS, _MOST_NAMES = 10, 2000

Positions = Sequence[int] | Integers


class TooFewVariablesError(DataError):
    """Fewer than three columns are left, so no factor can be identified."""


class Dropped(NamedTuple):
    note: str
    columns: Positions


class Careless(NamedTuple):
    what: str
    """What they did, such as "repeated an earlier row"."""
    rows: Integers


Finding = Dropped | Careless | str
"""Columns that must go, rows that go on request, or a note that leaves the choice to the user."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """The columns that are still in."""

    labels: pd.Index
    stored: Rows
    stored_at: Integers
    """Where each column is in `stored`, which lacks those without numbers."""
    values: Floats
    """The rows as given, or none if they were streamed or are too many."""
    index: pd.Index
    known_profile: Profile | None = None
    """A covariance matrix has none."""
    texts: Mapping[Any, str] = field(default_factory=dict)
    said: str = ""
    """The notes that reading the file left."""
    chosen: bool = False
    """Whether the user picked these columns, so that no name is a reason to drop one."""
    fewest_careless: float = 1
    """Fewer careless rows than this are not worth looking for."""
    _moments: dict[bytes, Moments] = field(default_factory=dict)
    """By `stored_at`, shared with the sheets made from this one. EM can take seconds."""

    @staticmethod
    def of(source: Source, **known: Any) -> "Sheet":
        labels, summary = distinct_labels(source.labels), summarise(source)
        require_rows(summary.profile.n_rows)
        assert summary.used is not None
        stored = summary.rows(), np.cumsum(summary.used) - 1
        return Sheet(labels, *stored, *_private_copy(source), summary.profile, **known)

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
        if (key := self.stored_at.tobytes()) not in self._moments:
            self._moments[key] = estimate_moments(self.rows)
        return self._moments[key]

    @cached_property
    def scales(self) -> list[Scale]:
        return find_scales(self.values, np.flatnonzero(self.profile.whole))

    @property
    def rated(self) -> list[int]:
        return [column for scale in self.scales for column in scale.columns]

    @cached_property
    def are_ids(self) -> Flags:
        """Or counters, or dates."""
        profile, steps = self.profile, self.profile.steps
        ordered = np.maximum(steps.rises, steps.falls) == steps.count
        ids = profile.whole & ordered & (steps.count >= _FEWEST_IDS - 1)
        # An item can be called "ID" too, but it has few values.
        spread_out = profile.whole & (profile.spread >= _FEWEST_IDS)
        for column in np.flatnonzero(spread_out[:_MOST_NAMES]).tolist():
            name = str(self.labels[column])
            ids[column] |= names_ids(name) or names_people(name) or name.lower() == "index"
        return ids

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, self.index, self.labels, copy=False)

    def without(self, columns: Positions) -> "Sheet":
        if not len(columns):
            return self
        kept = np.delete(np.arange(len(self.labels)), columns)
        return replace(
            self,
            labels=self.labels[kept],
            stored_at=self.stored_at[kept],
            values=self.values.take(kept, axis=1),
            known_profile=self.known_profile and self.known_profile.of_columns(kept),
        )

    def without_rows(self, rows: Positions) -> "Sheet":
        rest = self.table().iloc[np.delete(np.arange(len(self.index)), rows)]
        return Sheet.of(open_source(rest), texts=self.texts, said=self.said, chosen=self.chosen)

    def named(self, columns: Positions | Flags) -> str:
        return named(self.labels[np.asarray(columns)])

    def rows_named(self, rows: Positions) -> str:
        """Such as "rows 4, 17"."""
        from_zero = " (counted from 0)" * self.index.equals(pd.RangeIndex(len(self.index)))
        return f"row{'s' * (len(rows) > 1)} {named(self.index[np.asarray(rows)])}{from_zero}"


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


def _private_copy(source: Source) -> tuple[Floats, pd.Index]:
    if not source.is_kept:
        return np.empty((0, len(source.labels))), pd.RangeIndex(0)
    values, indexes, start = np.empty((source.n_rows_in_memory or 0, len(source.labels))), [], 0
    for chunk in source.chunks():
        values[start : start + len(chunk)] = read_cells(chunk).values
        indexes.append(chunk.index)
        start += len(chunk)
    return values, indexes[0].append(indexes[1:]) if len(indexes) > 1 else indexes[0].copy()
