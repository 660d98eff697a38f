"""When each row was observed, as its label tells."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sbfa._support.errors import DataError
from sbfa._support.types import Floats, Integers
from sbfa._support.wording import quoted

_NAMES_TIME = re.compile(r"(sas)?date|year|quarter|month|week|day|time|period|t", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/.]\d\d?([-/.]\d\d?([ T].*)?)?|\d\d?[-/.]\d\d?[-/.]\d{4}")
_QUARTER, _MONTH = re.compile(r"\d{4}[- :]?[Qq][1-4]"), re.compile(r"\d{4}[Mm]\d\d?")
_LEAST_CONSECUTIVE = 0.8
_SLACK = 0.3
"""Of a step. A holiday may move a weekly date by two days."""
_DAY = pd.Timedelta(days=1)
_AS_GIVEN = "To take the rows as equally spaced and in order, pass data.reset_index(drop=True)."


@dataclass(frozen=True, eq=False)
class Timeline:
    labels: pd.Index
    """As dates, periods or numbers where they can be read as such."""
    times: Integers
    """By row, in steps from the first. They skip the periods that have no row."""
    step: Any
    """What to add to a label to get the next, or None."""

    def following(self, count: int) -> pd.Index:
        """The labels of the next rows, or their numbers from 1 where the labels follow no rule."""
        labels, ahead = self.labels, range(1, count + 1)
        if self.step is None:
            return pd.RangeIndex(1, count + 1, name="step")
        if isinstance(labels, pd.DatetimeIndex) and (rule := labels.freq):
            return pd.date_range(labels[-1], periods=count + 1, freq=rule, name=labels.name)[1:]
        return pd.Index([labels[-1] + self.step * n for n in ahead], name=labels.name)


def timeline(index: pd.Index) -> Timeline:
    """Raise DataError unless each row comes one step after the last, or mostly so."""
    dated = as_times(index)
    labels = index if dated is None else dated
    if dated is not None and dated.hasnans:
        raise DataError(f"Some rows have no date, which lags need. Drop those rows. {_AS_GIVEN}")
    if not labels.is_unique:
        raise DataError(
            f"Lags need one row for each time, but {quoted(labels[labels.duplicated()][0])} is "
            f"repeated. If the table stacks several units, give each its own columns. {_AS_GIVEN}"
        )
    if dated is None:
        steps = np.unique(np.diff(index) if pd.api.types.is_integer_dtype(index) else [])
        return Timeline(index, np.arange(len(index)), int(steps[0]) if len(steps) == 1 else None)
    if not dated.is_monotonic_increasing:
        at = int(np.argmax(dated[1:] < dated[:-1]))
        raise DataError(
            f"Lags need the rows in time order, but {quoted(dated[at + 1])} comes after "
            f"{quoted(dated[at])}. Sort them by date, as data.sort_index() does."
        )
    if len(dated) < 2:
        return Timeline(dated, np.arange(len(dated)), getattr(dated, "freq", None))
    lengths, step = _steps(dated)
    steps = np.rint(lengths).astype(np.int64)
    odd = (np.abs(lengths - steps) > _SLACK) | (steps < 1)
    if odd.any() or (steps == 1).mean() < _LEAST_CONSECUTIVE or steps.mean() > 2:
        at = int(np.argmax(np.abs(lengths - 1)))
        raise DataError(
            f"Lags need equally spaced rows, but the dates are irregular, as from "
            f"{quoted(dated[at])} to {quoted(dated[at + 1])}. Resample them. {_AS_GIVEN}"
        )
    return Timeline(dated, np.r_[0, steps.cumsum()], step)


def require_time_order(frame: pd.DataFrame) -> None:
    """Dates that were left in a column are about to be dropped, so this is their last check."""
    timeline(frame.index)
    if as_times(frame.index) is not None:
        return
    for name, column in frame.select_dtypes(exclude="number").items():
        dated = as_times(pd.Index(column))
        if dated is not None and not (dated.is_monotonic_increasing and dated.is_unique):
            raise DataError(
                f"Lags need the rows in time order, but the dates in {quoted(name)} do not rise "
                "from row to row. Make them the index and sort it, or drop that column."
            )


def as_times(index: pd.Index) -> pd.Index | None:
    """The labels as dates, periods or counted times. None if nothing says that they are times."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex) or not len(index):
        return None
    if index.inferred_type in ("date", "datetime"):
        return _parsed(index)
    if pd.api.types.is_integer_dtype(index):
        for form, power in (("%Y%m", 2), ("%Y%m%d", 4)):
            is_dated = 1600 * 10**power <= int(index.min()) <= int(index.max()) < 2200 * 10**power
            if is_dated and (dates := _parsed(index.astype(str), format=form)) is not None:
                return dates.to_period("M") if power == 2 else dates
        return index if _NAMES_TIME.fullmatch(str(index.name)) else None
    return _from_text(index) if index.inferred_type == "string" else None


def _from_text(index: pd.Index) -> pd.Index | None:
    if index.str.fullmatch(_QUARTER).all():
        return pd.PeriodIndex(index.str.replace("[- :]", "", regex=True), freq="Q")
    if index.str.fullmatch(_MONTH).all():
        return _parsed(index.str.upper(), format="%YM%m")
    if not index.str.fullmatch(_DATE).all():
        return None
    # 1/2/2000 can be read in two ways, and the wrong one jumps about.
    readings = [_parsed(index, dayfirst=first) for first in (False, True)]
    usable = [each for each in readings if each is not None]
    return min(usable, key=lambda each: np.abs(np.diff(each.asi8)).max(initial=0), default=None)


def _parsed(index: pd.Index, **options: Any) -> pd.DatetimeIndex | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of the order of day and month
        try:
            return pd.to_datetime(index, **options)
        except (ValueError, TypeError):
            return None


def _steps(dated: Any) -> tuple[Floats, Any]:
    """The distances of neighbouring rows in typical steps, and that step."""
    if not isinstance(dated, pd.DatetimeIndex | pd.TimedeltaIndex):
        is_period = isinstance(dated, pd.PeriodIndex)
        counts = np.diff(dated.asi8 if is_period else dated.to_numpy(dtype=np.int64))
        n = int(np.median(counts))
        return counts / n, max(n // dated.freq.n, 1) if is_period else n
    distances = pd.TimedeltaIndex(dated[1:] - dated[:-1])
    step = distances.sort_values()[(len(distances) - 1) // 2]
    if isinstance(dated, pd.DatetimeIndex):
        months = np.diff(dated.year * 12 + dated.month)
        if step >= 28 * _DAY and months.all() and distances.nunique() > 1:
            n = int(np.median(months))
            is_at_end = dated.is_month_end.all()
            return months / n, pd.offsets.MonthEnd(n) if is_at_end else pd.DateOffset(months=n)
        if step.round("D") == _DAY and (dated.day_of_week < 5).all():
            days = dated.tz_localize(None).to_numpy().astype("datetime64[D]")
            lengths = np.busday_count(days[:-1], days[1:])
            # Trading days follow each other across holidays.
            return np.where(lengths <= 5, lengths.clip(max=1), lengths), pd.offsets.BDay()
    return (distances / step).to_numpy(), step
