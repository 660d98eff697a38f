"""What is known about each column without its values. Profiles of consecutive chunks merge."""

from dataclasses import dataclass

import numpy as np

from sbfa._data.cells import Cells
from sbfa._support.types import Flags, Floats, Integers

_NINES = [10.0**digits - 1 for digits in range(1, 10)]
_OTHER_CODES = [77, 88, 97, 98, 99.9, 99.99, 777, 888, 997, 998, 999.9, 999.99, 9998, 9999.9]
MISSING_CODES = np.outer([1, -1], _NINES + _OTHER_CODES).ravel()
MISSING_CODES = np.union1d(MISSING_CODES, MISSING_CODES.astype(np.float32))


@dataclass(frozen=True, eq=False)
class Steps:
    """Changes from one row to the next, where both are observed."""

    count: Integers
    rises: Integers
    falls: Integers
    squares: Floats

    @staticmethod
    def of(values: Floats) -> "Steps":
        steps = np.diff(values, axis=0)
        unknown = np.isnan(steps)
        steps[unknown] = 0.0
        return Steps(
            len(steps) - unknown.sum(axis=0),
            (steps > 0).sum(axis=0),
            (steps < 0).sum(axis=0),
            np.einsum("ij,ij->j", steps, steps),
        )

    @property
    def changing(self) -> Floats:
        """Their share that is not zero. It is small for what describes groups of sorted rows."""
        return (self.rises + self.falls) / np.maximum(self.count, 1)

    def __add__(self, other: "Steps") -> "Steps":
        return Steps(**{name: value + getattr(other, name) for name, value in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Profile:
    n_rows: int
    n_numbers: Integers
    n_other: Integers
    first_other: dict[int, str]
    converted: Flags
    extremes: Floats
    """The lowest and the highest value, as two rows. NaN for a column without numbers."""
    ordinary_extremes: Floats
    """The same, leaving out the usual codes for a missing value."""
    two_valued: Flags
    """Whether every value is one of the extremes."""
    whole: Flags
    steps: Steps
    ends: Floats
    """The first and the last row, for the step between two chunks."""

    @staticmethod
    def of(cells: Cells) -> "Profile":
        values = cells.values
        missing = np.isnan(values)
        extremes = _extremes(values)
        ordinary = extremes.copy()
        coded = np.isin(extremes, MISSING_CODES).any(axis=0)
        if coded.any():
            suspects = values[:, coded]
            suspects[np.isin(suspects, MISSING_CODES)] = np.nan
            ordinary[:, coded] = _extremes(suspects)
        return Profile(
            n_rows=len(values),
            n_numbers=len(values) - missing.sum(axis=0),
            n_other=cells.n_other,
            first_other=cells.first_other,
            converted=cells.converted,
            extremes=extremes,
            ordinary_extremes=ordinary,
            two_valued=_all_extreme(values, extremes),
            whole=((np.rint(values) == values) | missing).all(axis=0),
            steps=Steps.of(values),
            ends=np.concatenate([values[:1], values[-1:]]),
        )

    def followed_by(self, later: "Profile") -> "Profile":
        if not self.n_rows or not later.n_rows:
            return self if self.n_rows else later
        candidates = np.concatenate([self.extremes, later.extremes])
        extremes = _extremes(candidates)
        ordinary = np.concatenate([self.ordinary_extremes, later.ordinary_extremes])
        return Profile(
            n_rows=self.n_rows + later.n_rows,
            n_numbers=self.n_numbers + later.n_numbers,
            n_other=self.n_other + later.n_other,
            first_other=later.first_other | self.first_other,
            converted=self.converted | later.converted,
            extremes=extremes,
            ordinary_extremes=_extremes(ordinary),
            two_valued=self.two_valued & later.two_valued & _all_extreme(candidates, extremes),
            whole=self.whole & later.whole,
            steps=self.steps + Steps.of(np.array([self.ends[1], later.ends[0]])) + later.steps,
            ends=np.array([self.ends[0], later.ends[1]]),
        )

    def of_columns(self, kept: Integers) -> "Profile":
        arrays = {n: own[..., kept] for n, own in vars(self).items() if isinstance(own, np.ndarray)}
        steps = Steps(**{name: own[kept] for name, own in vars(self.steps).items()})
        return Profile(self.n_rows, first_other={}, steps=steps, **arrays)

    @property
    def text(self) -> Flags:
        """Columns of text, dates or categories."""
        return self.n_other > self.n_numbers

    @property
    def empty(self) -> Flags:
        return self.n_numbers + self.n_other == 0

    @property
    def constant(self) -> Flags:
        """Columns that vary by no more than rounding, as 0.1 + 0.2 differs from 0.3."""
        return ~self.text & (self.spread <= 4 * np.spacing(abs(self.extremes).max(axis=0)))

    @property
    def spread(self) -> Floats:
        return self.extremes[1] - self.extremes[0]

    @property
    def midpoint(self) -> Floats:
        return self.extremes.mean(axis=0)


def _extremes(values: Floats) -> Floats:
    return np.array([pick.reduce(values, axis=0, initial=np.nan) for pick in (np.fmin, np.fmax)])


def _all_extreme(values: Floats, extremes: Floats) -> Flags:
    return ~((values > extremes[0]) & (values < extremes[1])).any(axis=0)
