"""Columns and rows that hold nothing to fit."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.cells import LARGEST_VALUE, stray_text_error
from sbfa._data.screening.sheet import Dropped, Finding, Sheet
from sbfa._support.errors import DataError
from sbfa._support.wording import counted, listed, named, quoted


def unusable_columns(sheet: Sheet) -> Iterator[Finding]:
    profile, labels = sheet.profile, sheet.labels
    for column in np.flatnonzero((profile.n_other > 0) & ~profile.text).tolist():
        raise stray_text_error(labels[column], profile.first_other[column])
    varying = ~(profile.text | profile.empty | profile.constant)
    if (tiny := varying & (profile.spread < 1 / LARGEST_VALUE)).any():
        raise DataError(
            f"The values of {named(labels[tiny])} differ by less than {1 / LARGEST_VALUE:g}, too "
            "little to compute with. Multiply them by a large number."
        )
    if text := np.flatnonzero(profile.text).tolist():
        examples = listed(f"{quoted(labels[i])} ({profile.first_other[i]})" for i in text)
        what = f"Dropped {counted(len(text), 'column')} of text, dates or categories: {examples}."
        yield Dropped(what, text)
    for kind, flags in (("empty", profile.empty), ("constant", profile.constant)):
        if len(columns := np.flatnonzero(flags)):
            what = f"Dropped {counted(len(columns), f'{kind} column')}: {sheet.named(columns)}."
            yield Dropped(what, columns)
    if (converted := profile.converted & varying).any():
        yield f"Converted from text or categories to numbers: {sheet.named(converted)}."


def empty_rows(sheet: Sheet) -> Iterator[Finding]:
    if n_empty := sheet.profile.n_rows - sheet.rows.n_obs:
        yield f"Dropped {counted(n_empty, 'empty row')}."
