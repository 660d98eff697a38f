"""Tables with one row for each person and item, where a fit needs a column for each item."""

import math
import re
from collections.abc import Hashable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbfa._reading.conventions.names import may_name_labels
from sbfa._support.types import Integers

MOST_COLUMNS = 60

_KEY = re.compile(
    r"(?i)(.*[\W_])?(item|var(iable)?|question|frage|key|name|measure|indicator|series|ticker"
    r"|symbol|gene|feature|analyte|parameter|attribute|test|ítem|pregunta|pergunta|domanda|vraag"
    r"|pytanie|fråga)s?[\W_]?(id|name|code|n[or]|number)?"
)
_VALUE = re.compile(
    r"(?i)(.*[\W_])?(resp(onse)?|answer|antwort|val(ue|or|eur)?|wert|score|rating|result|return"
    r"|ret|count|expression|res?pu?[eo]sta|risposta|r[ée]ponse|antwoord|odpowied[zź]|svar)s?"
)
_FEWEST_KEYS, _FEWEST_IDS = 3, 5
_ROWS_GLANCED, _MOST_ANSWERS = 5000, 12
_MOST_MEASURES = 4
"""With more measures in each row, such as times, the rows may be meant as they are."""


class Long(NamedTuple):
    ids: list[Hashable]
    """The person, and the occasion if there are several."""
    key: Hashable
    value: Hashable

    @property
    def sentence(self) -> str:
        return (
            f"in long format, with one {self.value!r} for each "
            f"{', '.join(map(repr, self.ids))} and {self.key!r}, but each variable needs a column"
        )


def may_be_long(names: Sequence[Hashable], n_rows: int, *, surely: bool) -> bool:
    words = list(map(str, names[:MOST_COLUMNS]))
    is_said = any(map(_KEY.fullmatch, words)) and any(map(_VALUE.fullmatch, words))
    widest = MOST_COLUMNS if surely or is_said else 3 * _MOST_MEASURES
    return n_rows >= _FEWEST_KEYS * _FEWEST_IDS and len(names) <= widest


def find_long(frame: pd.DataFrame, *, surely: bool = False) -> Long | None:
    """Columns of numbers must have numeric types. `surely` says that the user calls it long."""
    n_rows, names = len(frame), frame.columns.tolist()
    if not may_be_long(names, n_rows, surely=surely):
        return None
    keys = [name for name in names if _KEY.fullmatch(str(name))]
    values = [name for name in names if _VALUE.fullmatch(str(name))]
    start = dict(frame.iloc[:_ROWS_GLANCED].items())
    numeric = [name for name in names if start[name].dtype.kind in "biuf"]
    labels = [name for name in names if name not in numeric or _are_whole(start[name])]
    # In a long table, people or items recur within any stretch of rows.
    if len(labels) < 2 or not any(start[name].duplicated().mean() >= 0.5 for name in labels):
        return None
    codes = {name: pd.factorize(frame[name], use_na_sentinel=False)[0] for name in names}
    sizes = {name: int(own.max()) + 1 for name, own in codes.items()}
    # The likeliest first: by their names, then words as items and the finest groups as people.
    labels = [name for name in labels if 2 <= sizes[name] <= n_rows / 2]
    people = sorted(labels, key=lambda n: (n in keys, not may_name_labels(str(n)), -sizes[n]))
    items = sorted(labels, key=lambda name: (name not in keys, name in numeric))
    rated = [name for name in numeric if sizes[name] <= _MOST_ANSWERS]
    for person, key in product(people, items):
        if key == person or sizes[key] < _FEWEST_KEYS or sizes[person] < _FEWEST_IDS:
            continue
        is_said = key in keys and bool(values)
        if person in values or key in values or not (is_said or _is_even(codes[key])):
            continue
        occasions = (n for n in labels if is_said and n not in (person, key, *values))
        for ids in ([person], *([person, n] for n in sorted(occasions, key=sizes.__getitem__))):
            if math.prod(sizes[name] for name in (*ids, key)) < 0.95 * n_rows:
                continue  # too few pairs, as in any questionnaire, and known without counting
            rows = _combined(codes[person], codes[ids[-1]])
            n_ids, n_cells = rows.max() + 1, _combined(rows, codes[key]).max() + 1
            if n_cells < 0.95 * n_rows or n_rows < 2 * n_ids:
                continue
            measures = [
                name
                for name in dict.fromkeys([*values, *numeric, *names])
                if _combined(rows, codes[name]).max() >= n_ids
                and _combined(codes[key], codes[name]).max() >= sizes[key]
                and (name in values or not _counts_rows(frame[name], sizes[name]))
            ]
            # Without a telling name, the answers are the column with few values, not the times.
            measures.sort(key=lambda name: (name not in values, name not in rated))
            n_numeric = len(set(measures) & set(numeric))
            # Any two columns with many values pair off by chance, but fill little of their grid.
            needed = 0.7 if not is_said else 0 if may_name_labels(str(person)) else 0.15
            if len(measures) == 1 and key not in numeric:  # Nothing else could be fitted.
                needed = min(needed, 0.3)
            is_few = n_numeric <= _MOST_MEASURES if is_said else len(measures) <= 2
            if measures and (is_few or surely) and n_cells >= needed * n_ids * sizes[key]:
                return Long(list(ids), key, measures[0])
    return None


def _are_whole(column: pd.Series) -> bool:
    return bool(((cells := column.to_numpy(dtype=float, na_value=0)) == cells.round()).all())


def _is_even(codes: Integers) -> bool:
    counts = np.bincount(codes)
    return bool(counts.mean() >= 0.7 * counts.max())


def _combined(first: Integers, second: Integers) -> Integers:
    return pd.factorize(first.astype(np.int64) * (second.max() + 1) + second)[0]


def _counts_rows(column: pd.Series, n_distinct: int) -> bool:
    return n_distinct == len(column) and column.is_monotonic_increasing
