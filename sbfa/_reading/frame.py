"""From a table of named columns to the numeric data frame."""

from typing import Any

import numpy as np
import pandas as pd

from sbfa._reading.conventions.answers import mostly_lost
from sbfa._reading.conventions.cells import NUMBER, PLAINLY_MISSING
from sbfa._reading.conventions.matrices import doubtful_diagonal
from sbfa._reading.labels import find_labels, is_assumed, is_identifier, make_index
from sbfa._reading.matrix import as_matrix, stated_size, without_reliabilities
from sbfa._reading.options import Options
from sbfa._reading.reshaping import transposed, widened
from sbfa._reading.selection import select, with_distinct_names
from sbfa._reading.summary_rows import ends_in_totals, only_observations
from sbfa._reading.table import Column, Table, leave_out
from sbfa._reading.transform_codes import codes_by_name, transformed
from sbfa._reading.values import read_values
from sbfa._reading.words import with_answers_as_numbers, without_units
from sbfa._support.errors import DataError

_DATE_PARTS = ("quarter", "month", "week", "day")


def to_frame(table: Table, options: Options, notes: list[str]) -> pd.DataFrame:
    if not table.columns or not len(table.row_numbers):
        raise DataError("it holds no rows of data. Check the export that made it.")
    if options.transpose:
        table = transposed(table, options, notes)
    table = widened(with_distinct_names(table, notes), options, notes)
    table = without_units(table, notes)
    select(table, options.covariates, "the covariates")  # An error names them as such.
    table, unread = with_answers_as_numbers(table, options, notes)
    labels = _labels(table, options)
    codes = codes_by_name(table, labels) if options.transform else None
    keep = only_observations(table, labels, notes)
    if not keep.any():
        raise DataError("it holds summaries such as totals, but no observations.")
    if not keep.all():
        table = table.where(keep)
        labels = _labels(table, options)
    table = as_matrix(table, notes)
    if table.is_matrix:
        return _matrix(without_reliabilities(table, notes), options, notes)
    variables = _variables(table, labels, unread, options, notes)
    values = read_values(table, variables, options, notes)
    if ends_in_totals(values, labels):
        notes.append(
            f"Left out {table.unit} {table.row_numbers[-1]}, which sums up those above it."
        )
        values = values[:-1]
        labels = labels and Column(labels.name, labels.cells[:-1])
    names = [column.name or "V1" for column in variables]
    frame = pd.DataFrame(values, make_index(labels, notes) if labels else None, names, copy=False)
    for column in select(table, options.covariates, "the covariates"):
        frame[column.name] = _covariate(table, column, options, notes)[: len(frame)]
    if codes:
        stationary = transformed(frame[names], codes, notes)
        frame = pd.concat([stationary, frame.drop(columns=names).tail(len(stationary))], axis=1)
    if texts := {column.name: " ".join(column.text.split()) for column in variables if column.text}:
        frame.attrs["sbfa_texts"] = texts
    if options.columns is not None:
        frame.attrs["sbfa_chosen"] = True
    return frame


def _covariate(table: Table, column: Column, options: Options, notes: list[str]) -> np.ndarray:
    if not column.is_text(options.missing_words):
        return read_values(table, [column], options, notes)[:, 0]
    # "None" and "Prefer not to say" are groups like any other.
    gaps = PLAINLY_MISSING | options.missing_words
    return np.array([None if c.casefold() in gaps else c for c in column.texts()], dtype=object)


def _matrix(table: Table, options: Options, notes: list[str]) -> pd.DataFrame:
    labels, *columns = table.columns
    variables = _variables(table, labels, [], options, notes)
    rows = {column: row for row, column in enumerate(columns)}
    values = read_values(table, variables, options, notes)[[rows[column] for column in variables]]
    notes += doubtful_diagonal(values)
    names = [column.name or "V1" for column in variables]
    frame = pd.DataFrame(values, pd.Index(names, name=labels.name or None), names)
    if (n_obs := stated_size(table, notes)) is not None:
        frame.attrs["sbfa_n_obs"] = n_obs
    return frame


def _labels(table: Table, options: Options) -> Column | None:
    if options.index is None:
        return None
    if options.index != "auto":
        return select(table, (options.index,), "the index")[0]
    # A date or id column stays the index even when it is listed among the columns to keep.
    wanted = select(table, options.columns or (), "the columns to keep")
    others = {c for c in wanted if c.main_type == NUMBER and not is_identifier(c)}
    others |= set(select(table, options.drop, "the columns to drop"))
    if table.export and table.export.id is not None:
        return None if (own := table.columns[table.export.id]) in others else own
    return find_labels(table, [column for column in table.columns if column not in others])


def _variables(
    table: Table, labels: Column | None, unread: list[Any], options: Options, notes: list[str]
) -> list[Column]:
    """`unread` names the columns of words that have a note already."""
    excluded = {labels, *select(table, options.drop, "the columns to drop")}
    if options.columns is not None:
        chosen = select(table, options.columns, "the columns to keep")
        variables = [column for column in chosen if column not in excluded]
    else:
        if options.index == "auto" and labels and not table.export and is_assumed(labels, table):
            notes.append(
                f"Took column {labels.name or 1!r} as the rows' labels. If it is a variable, "
                "give index=None."
            )
        variables = [c for c in table.columns if c not in excluded and c.name not in unread]
        variables = _only_measurements(table, variables, len(unread), options, notes)
    if not variables:
        raise DataError("no column of numbers is left. Check the columns to keep and to drop.")
    return variables


def _only_measurements(
    table: Table, columns: list[Column], n_unread: int, options: Options, notes: list[str]
) -> list[Column]:
    if table.export:
        columns = leave_out(columns, table.records, f"({table.export.reason})", notes)
    text = {c for c in columns if c.is_text(options.missing_words) or table.exports_as_text(c)}
    columns = leave_out(columns, text, "(text or dates)", notes)
    if options.index is not None and not table.is_matrix:
        if table.columns[0].name.lower() == "year":
            parts = {column for column in columns if column.name.lower() in _DATE_PARTS}
            columns = leave_out(columns, parts, "(parts of the date)", notes)
        columns = leave_out(columns, set(filter(is_identifier, columns)), "(ids)", notes)
    notes += mostly_lost(len(columns), n_unread + len(text))
    return columns
