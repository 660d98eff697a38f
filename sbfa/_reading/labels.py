"""Which column labels the rows, and what index it makes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import DATE, NUMBER, TEXT
from sbfa._reading.conventions.names import may_name_labels, names_ids, names_people
from sbfa._reading.table import Column, Table

_FEWEST_TO_COUNT = 8
_DATE_FORMATS = (
    *("ISO8601", "%Y/%m/%d", "%Y.%m.%d", "%Y/%m", "%m/%Y", "%d.%m.%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d%b%Y", "%b %d, %Y", "%B %d, %Y", "%b %Y", "%B %Y"),
)


def is_identifier(column: Column) -> bool:
    """Whether the name says that the column holds ids or dates, and its values allow it."""
    if not names_ids(column.name) or column.main_type is None:
        return False
    numbers = _numbers(column)
    # ID and DAT are also a questionnaire's scales, a state and a protein.
    name = column.name.lower()
    is_dated = name == "timestamp" or ("date" in name and np.all(np.diff(numbers) > 0))
    return bool(is_dated or np.all(numbers == np.round(numbers)))


def find_labels(table: Table, candidates: Sequence[Column]) -> Column | None:
    first = table.columns[0]
    if first in candidates[:1] and (table.labelled or _labels_rows(first)):
        return first
    # Columns that are numbers already can be neither dates nor words.
    candidates = [c for c in candidates if not isinstance(c.cells, np.ndarray) or names_ids(c.name)]
    tests = (lambda column: column.main_type == DATE, is_identifier, _has_distinct_words)
    return next((column for test in tests for column in candidates if test(column)), None)


def is_assumed(labels: Column, table: Table) -> bool:
    """Whether taking this column as the index, and not as a variable, is worth a word."""
    if table.labelled or labels.main_type != NUMBER or is_identifier(labels):
        return False
    numbers = _numbers(labels)
    if not labels.name:
        return not (_counts_rows(numbers) or _compact_dates(numbers) is not None)
    return not (may_name_labels(labels.name) and _counts_rows(numbers))


def _labels_rows(first: Column) -> bool:
    if first.main_type == DATE or is_identifier(first) or _has_distinct_words(first):
        return True
    if first.main_type != NUMBER or len(numbers := _numbers(first)) < 2:
        return False
    are_whole, steps = bool(np.all(numbers == np.round(numbers))), np.diff(numbers)
    if not first.name:
        return are_whole and pd.Index(numbers).is_unique
    if may_name_labels(first.name) and not names_ids(first.name):
        is_ordered = np.all(steps >= 0) or np.all(steps <= 0)
        is_person = names_people(first.name)
        return bool((are_whole and (is_ordered or is_person)) or np.allclose(steps, steps[0]))
    is_long = len(numbers) >= _FEWEST_TO_COUNT
    return is_long and (_counts_rows(numbers) or _compact_dates(numbers) is not None)


def _has_distinct_words(column: Column) -> bool:
    if column.main_type != TEXT or (column.name and not column.is_text()):
        return False
    return len(set(column.texts()) - {""}) > 0.9 * len(column.types)


def _numbers(column: Column) -> np.ndarray:
    numbers = column.rough_numbers()
    return numbers[np.isfinite(numbers)]


def is_rising(column: Column) -> bool:
    return bool(np.all(np.diff(_numbers(column)) > 0))


def _counts_rows(numbers: np.ndarray) -> bool:
    return bool(np.all(np.diff(numbers) == 1))


def make_index(labels: Column, notes: list[str]) -> pd.Index:
    index = _integers(labels)
    if index is None:
        texts = list(map(str, labels.texts()))
        index = _dates(texts, notes) if labels.main_type == DATE else None
        index = pd.Index(texts) if index is None else index
    if not index.is_unique:
        counts = Counter(labels.texts())
        if repeated := [text for text, count in counts.items() if count > 1 and text]:
            notes.append(
                f"The row labels repeat, starting with {repeated[0]!r}. Each row counts as an "
                "observation of its own."
            )
    return index.rename(labels.name or None)


def _integers(labels: Column) -> pd.Index | None:
    cells = labels.cells
    if isinstance(cells, np.ndarray):
        if not np.all((np.abs(cells) < 1e16) & (cells == np.round(cells))):
            return None
        numbers = cells.astype(np.int64)
    elif all(re.fullmatch(r"-?(0|[1-9][0-9]{0,17})(\.0*)?", text) for text in cells):
        numbers = np.array([int(text.partition(".")[0]) for text in cells], dtype=np.int64)
    else:
        return None
    pattern = r"(?i)|V1|.*(dat[eu]?|dt|day|month|period|time|yyyymm).*"
    dates = _compact_dates(numbers) if re.fullmatch(pattern, labels.name) else None
    return pd.Index(numbers) if dates is None else dates


def _compact_dates(numbers: np.ndarray) -> pd.DatetimeIndex | None:
    """Dates written as 202401 or 20240131."""
    for pattern, year in (("%Y%m", 100), ("%Y%m%d", 10_000)):
        if np.all((1800 * year < numbers) & (numbers < 2200 * year) & (numbers % 1 == 0)):
            return _parsed([str(int(number)) for number in numbers], pattern)
    return None


def _parsed(texts: list[str], pattern: str) -> pd.DatetimeIndex | None:
    has_zone = any(re.search(r":\d\d(\.\d+)? ?(Z|[-+]\d\d:?\d\d)$", text) for text in texts[:100])
    try:
        return pd.DatetimeIndex(pd.to_datetime(texts, format=pattern, utc=has_zone))
    except ValueError:
        return None


def _dates(texts: list[str], notes: list[str]) -> pd.Index | None:
    for pattern in _DATE_FORMATS:
        if (dates := _parsed(texts, pattern)) is not None:
            return dates
    slashed = [text.replace("-", "/") for text in texts]
    clock = ("", " %H:%M", " %H:%M:%S")[min(texts[0].count(":"), 2)]
    day_first, month_first = (_parsed(slashed, order + clock) for order in ("%d/%m/%Y", "%m/%d/%Y"))
    if day_first is None or month_first is None or day_first.equals(month_first):
        return month_first if day_first is None else day_first
    if _is_regular(day_first) != _is_regular(month_first):
        order = "day/month/year" if _is_regular(day_first) else "month/day/year"
        notes.append(f"Read the dates as {order}, which spaces them evenly.")
        return day_first if _is_regular(day_first) else month_first
    notes.append(
        f"Kept dates such as {texts[-1]!r} as text, because the day or the month may come first. "
        "The fit does not depend on them."
    )
    return None


def _is_regular(dates: pd.DatetimeIndex) -> bool:
    gaps = [(later - earlier).total_seconds() for earlier, later in pairwise(dates)]
    gaps = [-gap for gap in gaps] if gaps and gaps[0] < 0 else gaps
    return bool(gaps) and 0 < max(gaps) <= 5 * min(gaps)
