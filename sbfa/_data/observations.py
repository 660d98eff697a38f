"""Prepare data that come as rows of observations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.cells import LARGEST_VALUE, read_cells, stray_text_error
from sbfa._data.interpret import interpret, renaming_note
from sbfa._data.mistakes import binary_as_continuous, matrix_as_observations, probable_mistakes
from sbfa._data.prepared import PreparedData
from sbfa._data.profile import Profile
from sbfa._data.redundancy import drop_redundant
from sbfa._data.rows import triangle
from sbfa._data.sources import Source, distinct_labels
from sbfa._data.stray_values import stray_values
from sbfa._data.summary import summarise
from sbfa._reading.conventions.answers import mostly_lost
from sbfa._support.errors import DataError, DataWarning, warn
from sbfa._support.types import Flags
from sbfa._support.wording import counted, listed, named, quoted

FEWEST = 3
"""Rows, and variables."""
MOST_CELLS_KEPT = 10_000_000
MOST_VARIABLES = 100_000
"""More than a genome has genes. The search for copies grows with the square of it."""


class TooFewVariablesError(DataError):
    """Fewer than three columns are left, so no factor can be identified."""


def prepare(data: Any, *, standardize: bool, ordered: bool = False) -> PreparedData:
    """Check, centre, scale and reduce the data, warning of whatever is dropped or assumed.

    `ordered` is for a caller who decides what is ordinal: ordered categories are numbered, and
    binary columns pass without a note.
    """
    reading = interpret(data, ordered)
    source = reading.source
    _require_width(len(source.labels))
    labels = distinct_labels(source.labels)
    summary = summarise(source)
    profile = summary.profile
    require_rows(profile.n_rows)
    _refuse_unusable(profile, labels)
    varying = ~(profile.text | profile.empty | profile.constant)
    notes = [
        *reading.notes,
        *renaming_note(source.labels),
        *_column_notes(profile, labels, varying),
    ]
    notes += mostly_lost(int(varying.sum()), int(profile.text.sum()) + reading.n_unread)
    require_variables(varying.sum(), notes)
    table = _private_copy(source, labels)
    if table is not None:
        notes += matrix_as_observations(table.to_numpy()[:, ~profile.text])
    notes += stray_values(profile, labels, varying, table)

    rows = summary.rows().select(varying[summary.used])
    require_rows(rows.n_obs)
    values = (
        None if table is None else table.to_numpy()[:, slice(None) if varying.all() else varying]
    )
    independent = drop_redundant(rows, labels[varying], values)
    rows, moments = independent.rows, independent.moments
    kept = np.zeros(len(labels), dtype=bool)
    kept[np.flatnonzero(varying)[independent.kept]] = True
    notes += independent.notes
    require_variables(kept.sum(), notes)
    require_rows(rows.n_obs)
    if rows.n_obs < profile.n_rows:
        notes.append(f"Dropped {counted(profile.n_rows - rows.n_obs, 'empty row')}.")
    deviation = np.ones(len(labels))
    deviation[kept] = moments.deviation
    notes += probable_mistakes(profile, labels, kept, deviation)
    notes += () if ordered else binary_as_continuous(profile, labels, kept)

    scale = moments.deviation if standardize else np.ones(rows.n_columns)
    expected_root = root = np.ascontiguousarray(moments.expected_root / scale)
    incomplete, complete_ones = np.empty((0, rows.n_columns)), None
    if (gaps := rows.has_gaps).any():
        fitted = rows.minus(moments.mean).over(scale).values
        turned = triangle(np.column_stack([fitted, rows.ones])[~gaps])
        root, complete_ones = turned[: rows.n_columns, :-1].copy(), turned[:, -1].copy()
        incomplete = np.ascontiguousarray(fitted[gaps])
    if table is not None and (rows.n_obs, rows.n_columns) != table.shape:
        table = table.iloc[:, np.flatnonzero(kept)].dropna(how="all")
    prepared = PreparedData(
        variables=labels if kept.all() else labels[kept],
        n_obs=rows.n_obs,
        mean=profile.midpoint[kept] + moments.mean,
        scale=scale,
        root=root,
        incomplete=incomplete,
        expected_root=expected_root,
        observations=table,
        notes=announce(data, notes),
        dropped=tuple(np.flatnonzero(~kept).tolist()),
        complete_ones=complete_ones,
    )
    return reading.completed(prepared)


def announce(data: Any, notes: list[str]) -> tuple[str, ...]:
    """Warn of the new notes, and return them after those that reading the file left."""
    earlier = data.attrs.get("sbfa_notes", ()) if isinstance(data, pd.DataFrame) else ()
    notes = [note for note in notes if note not in earlier]
    for note in notes:
        warn(note, DataWarning)
    return (*earlier, *notes)


def _require_width(n_columns: int) -> None:
    if n_columns > MOST_VARIABLES:
        raise DataError(
            f"The data have {n_columns:,} columns, and the limit is {MOST_VARIABLES:,}. If the "
            "variables are in the rows, transpose the table. Otherwise keep those that vary most."
        )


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


def _refuse_unusable(profile: Profile, labels: pd.Index) -> None:
    for column in np.flatnonzero((profile.n_other > 0) & ~profile.text).tolist():
        raise stray_text_error(labels[column], profile.first_other[column])
    spread = profile.extremes[1] - profile.extremes[0]
    if (tiny := (spread < 1 / LARGEST_VALUE) & ~profile.constant & ~profile.text).any():
        raise DataError(
            f"The values of {named(labels[tiny])} differ by less than {1 / LARGEST_VALUE:g}, too "
            "little to compute with. Multiply them by a large number."
        )


def _column_notes(profile: Profile, labels: pd.Index, varying: Flags) -> Iterator[str]:
    if text := np.flatnonzero(profile.text).tolist():
        examples = listed(f"{quoted(labels[i])} ({profile.first_other[i]})" for i in text)
        yield f"Dropped {counted(len(text), 'column')} of text, dates or categories: {examples}."
    for kind, flags in (("empty", profile.empty), ("constant", profile.constant)):
        if flags.any():
            yield f"Dropped {counted(flags.sum(), f'{kind} column')}: {named(labels[flags])}."
    if (converted := profile.converted & varying).any():
        yield f"Converted from text or categories to numbers: {named(labels[converted])}."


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
