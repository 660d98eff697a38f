"""Prepare data that come as rows of observations."""

from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.interpret import interpret
from sbfa._data.moments import Moments
from sbfa._data.overlap import least_overlap
from sbfa._data.prepared import PreparedData
from sbfa._data.rows import Rows, triangle
from sbfa._data.screening import screen
from sbfa._data.screening.binary import binary_items
from sbfa._support.errors import DataWarning, warn
from sbfa._support.types import Floats


def prepare(
    data: Any, *, standardize: bool, ordered: bool = False, drop_careless: bool = False
) -> PreparedData:
    """Screen, centre, scale and reduce the data, warning of whatever is dropped or assumed.

    `ordered` is for a caller who decides what is ordinal: ordered categories are numbered, and
    binary columns pass without a note.
    """
    reading = interpret(data, ordered)
    screened = screen(reading, drop_careless=drop_careless, skip=[binary_items] * ordered)
    sheet = screened.sheet
    table = sheet.table
    if table is not None and sheet.rows.n_obs < len(table):
        table = table.dropna(how="all")
    prepared = PreparedData(
        variables=sheet.labels,
        **reduced(sheet.rows, sheet.moments, sheet.profile.midpoint, standardize),
        observations=table,
        notes=announce(data, screened.notes),
        dropped=tuple(np.delete(np.arange(len(reading.source.labels)), sheet.positions).tolist()),
        careless=tuple(screened.careless.items()),
    )
    return reading.completed(prepared)


def reduced(rows: Rows, moments: Moments, origin: Floats, standardize: bool) -> dict[str, Any]:
    """The numbers of `PreparedData`, for rows that are measured from `origin`."""
    scale = moments.deviation if standardize else np.ones(rows.n_columns)
    expected_root = root = np.ascontiguousarray(moments.expected_root / scale)
    incomplete, complete_ones = np.empty((0, rows.n_columns)), None
    if (gaps := rows.has_gaps).any():
        fitted = rows.minus(moments.mean).over(scale).values
        turned = triangle(np.column_stack([fitted, rows.ones])[~gaps])
        root, complete_ones = turned[: rows.n_columns, :-1].copy(), turned[:, -1].copy()
        incomplete = np.ascontiguousarray(fitted[gaps])
    return {
        "n_obs": rows.n_obs,
        "mean": origin + moments.mean,
        "scale": scale,
        "root": root,
        "incomplete": incomplete,
        "expected_root": expected_root,
        "complete_ones": complete_ones,
        "least_overlap": least_overlap(incomplete, rows.n_obs),
    }


def announce(data: Any, notes: list[str]) -> tuple[str, ...]:
    """Warn of the new notes, and return them after those that reading the file left."""
    earlier = data.attrs.get("sbfa_notes", ()) if isinstance(data, pd.DataFrame) else ()
    notes = [note for note in notes if note not in earlier]
    for note in notes:
        warn(note, DataWarning)
    return (*earlier, *notes)
