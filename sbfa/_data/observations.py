"""Prepare data that come as rows of observations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.interpret import interpret
from sbfa._data.moments import Moments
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
    sheet, careless = screened.sheet, screened.careless if drop_careless else {}
    table = sheet.table() if reading.source.is_kept else None
    if table is not None and sheet.rows.n_obs < len(table):
        table = table.dropna(how="all")
    prepared = PreparedData(
        variables=sheet.labels,
        **reduced(sheet.rows, sheet.moments, sheet.profile.midpoint, standardize),
        observations=table,
        notes=readers_notes(data),
        careless=tuple((what, len(rows)) for what, rows in careless.items()),
    )
    return noted(reading.completed(prepared), *screened.notes)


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
        "least_overlap": _least_overlap(incomplete, rows.n_obs),
    }


def readers_notes(data: Any) -> tuple[str, ...]:
    return tuple(data.attrs.get("sbfa_notes", ())) if isinstance(data, pd.DataFrame) else ()


def noted(data: PreparedData, *notes: str) -> PreparedData:
    """Warn of the notes that the data do not have yet, and add them."""
    new = [note for note in dict.fromkeys(notes) if note not in data.notes]
    for note in new:
        warn(note, DataWarning)
    return replace(data, notes=(*data.notes, *new))


def _least_overlap(incomplete: Floats, n_obs: int) -> float:
    """As `PreparedData` has it. Data that are too wide for model error have no use for it."""
    if not len(incomplete) or n_obs <= incomplete.shape[1]:
        return 1.0
    missing = np.isnan(incomplete)
    seen = (~missing[:, missing.any(axis=0)]).astype(float)
    return 1 - (len(incomplete) - float((seen.T @ seen).min())) / n_obs
