"""Find the covariates, and code them as the terms of a regression."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.cells import read_cells, stray_text_error
from sbfa._data.observations import noted, prepare
from sbfa._data.prepared import Covariates, PreparedData
from sbfa._data.rows import column_norms
from sbfa._data.sources import open_source
from sbfa._support.errors import DataError
from sbfa._support.types import Floats
from sbfa._support.wording import counted, listed, named, quoted

_COLLINEAR = 1e-5
"""A term that the earlier ones leave less than this share of its deviation."""
_DETERMINED = 1e-6
"""Likewise, a variable and the terms."""
_FEWEST_SPARE_ROWS = 3


def whole_table(data: Any) -> pd.DataFrame:
    frame = open_source(data).frame()
    frame.attrs = dict(data.attrs) if isinstance(data, pd.DataFrame) else {}
    return frame


def names_among(names: Any, columns: pd.Index, argument: str) -> list[Hashable]:
    """One name or several, each once."""
    is_one = pd.api.types.is_scalar(names) or (isinstance(names, tuple) and names in columns)
    wanted = list(dict.fromkeys([names] if is_one else names))
    if unknown := [name for name in wanted if name not in columns]:
        raise DataError(
            f"{argument} names {named(unknown)}, which the data do not have. "
            f"They have {named(columns)}."
        )
    return wanted


def split(frame: pd.DataFrame, covariates: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The variables and the covariates, row for row."""
    if covariates is None:
        return frame, frame.iloc[:, :0]
    is_vector = isinstance(covariates, list | tuple | pd.Index) or (
        isinstance(covariates, np.ndarray) and covariates.ndim == 1
    )
    is_table = isinstance(covariates, Mapping) or len(getattr(covariates, "shape", ())) > 0
    if len(covariates) == len(frame) if is_vector else is_table:
        table = as_rows_of(frame, covariates)
        return frame.drop(columns=frame.columns.intersection(table.columns)), table
    if is_vector and len(covariates) > frame.shape[1]:
        as_rows_of(frame, covariates)  # too many for names, so say that the rows differ
    names = names_among(covariates, frame.columns, "covariates")
    return frame.drop(columns=names), frame[names]


def as_rows_of(frame: pd.DataFrame, covariates: Any) -> pd.DataFrame:
    """By label where both have the same labels in another order, and otherwise by position."""
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame(0 if covariates.name is None else covariates.name)
    elif not isinstance(covariates, Mapping) and np.ndim(covariates) == 1:
        covariates = pd.DataFrame(list(covariates))
    table = whole_table(covariates)
    if table.columns.equals(pd.RangeIndex(table.shape[1])):
        table.columns = pd.Index([f"covariate {n + 1}" for n in range(table.shape[1])])
    if len(table) != len(frame):
        raise DataError(
            f"The covariates have {counted(len(table), 'row')} and the data {len(frame):,}. Give "
            "one row of covariates for each observation, or the names of columns of the data."
        )
    if isinstance(covariates, pd.DataFrame) and not table.index.equals(frame.index):
        if table.index.is_unique and frame.index.is_unique and frame.index.isin(table.index).all():
            return table.loc[frame.index]
        if not any(each.index.equals(pd.RangeIndex(len(frame))) for each in (table, frame)):
            raise DataError(
                "The rows of the covariates have other labels than those of the data. Give them "
                "the same index, or pass covariates.to_numpy() to match them by position."
            )
    return table.set_axis(frame.index)


def prepare_beside(variables: pd.DataFrame, table: pd.DataFrame, **options: bool) -> PreparedData:
    """Prepare the rows for which `table` has every covariate, and code those."""
    if not table.shape[1]:
        return prepare(variables, **options)
    gaps, notes = table.isna(), []
    if (lacking := gaps.any(axis=1).to_numpy()).any():
        counts = listed(f"{quoted(name)} ({n:,})" for name, n in gaps.sum().items() if n)
        if lacking.all():
            raise DataError(f"Every row lacks a covariate: {counts}. Fill those gaps.")
        notes = [
            f"Dropped {counted(int(lacking.sum()), 'row')} with a gap in a covariate: {counts}. "
            "To keep them, fill the gaps, or give them a category of their own."
        ]
        variables, table = variables[~lacking], table[~lacking]
    index = variables.index
    # Rows that turn out to be empty are found again by their labels.
    labels = index if index.is_unique else pd.RangeIndex(len(index))
    data = prepare(variables.set_axis(labels), **options)
    assert data.observations is not None
    rows = labels.get_indexer(data.observations.index)
    coded, left_out = _coded(table.iloc[rows])
    data = replace(data, observations=data.observations.set_axis(index[rows]))
    return noted(replace(data, covariates=coded if len(coded.terms) else None), *notes, *left_out)


def _coded(table: pd.DataFrame) -> tuple[Covariates, list[str]]:
    """Of a table without gaps, as yet without effects, and notes on what was left out."""
    levels = tuple(_levels(column) for _, column in table.items())
    values, labels = _terms(table, levels)
    mean, scale = values.mean(axis=0), values.std(axis=0)
    varies = np.ptp(values, axis=0) > 0
    design = (values - mean) / np.where(varies, scale, np.inf)
    kept: list[int] = []
    basis, left_out = np.empty((len(table), 0)), []
    for term, column in enumerate(design.T):
        rest = column - basis @ (basis.T @ column)
        if rest.std() > _COLLINEAR:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(term)
        elif varies[term]:
            parts = labels[kept][np.abs(np.linalg.lstsq(design[:, kept], column)[0]) > _COLLINEAR]
            left_out.append(f"{quoted(labels[term])} (determined by {named(parts)})")
        else:
            left_out.append(f"{quoted(labels[term])} (constant)")
    if len(table) - 1 - len(kept) < _FEWEST_SPARE_ROWS:
        raise DataError(
            f"The covariates have {counted(len(labels), 'term')}, which leaves too few of the "
            f"{len(table):,} rows for the factors. Use fewer covariates, or merge categories."
        )
    notes = [f"Left out covariates that add nothing: {listed(left_out)}."] if left_out else []
    terms = np.array(kept, dtype=np.int64)
    parts = labels[terms], mean[terms], scale[terms], design[:, terms], np.zeros((0, 0))
    return Covariates(table.columns, levels, terms, *parts), notes


def design_of(covariates: Covariates, table: pd.DataFrame) -> Floats:
    """Of further rows. Gaps stay."""
    values, _ = _terms(table, covariates.levels)
    return (values[:, covariates.kept] - covariates.mean) / covariates.scale


def require_effects(covariates: Covariates, observations: pd.DataFrame) -> None:
    """The rows in which a variable is observed must tell its effects, and leave something over."""
    design, gaps = covariates.with_intercept, observations.isna().to_numpy()
    centred = np.nan_to_num(observations.to_numpy() - np.nanmean(observations, axis=0))
    left = column_norms(centred - design @ np.linalg.lstsq(design, centred)[0])
    for at in np.flatnonzero(gaps.any(axis=0)).tolist():
        name, seen, own = observations.columns[at], design[~gaps[:, at]], centred[~gaps[:, at], at]
        values, vectors = np.linalg.eigh(seen.T @ seen / len(seen))
        if values[0] < _COLLINEAR**2:
            terms = covariates.terms[np.abs(vectors[1:, 0]) > _COLLINEAR]
            raise DataError(
                f"In the rows that have {quoted(name)}, the covariates {named(terms)} are constant "
                "or collinear, so their effects on it are unknown. Drop it, or merge categories."
            )
        left[at] = np.linalg.norm(own - seen @ np.linalg.lstsq(seen, own)[0])
    if (determined := left < _DETERMINED * column_norms(centred)).any():
        raise DataError(
            f"The covariates determine {named(observations.columns[determined])} exactly, which "
            "leaves nothing for the factors. Drop those variables."
        )


def _levels(column: pd.Series) -> tuple[str, ...]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = list(map(_text, column.cat.remove_unused_categories().cat.categories))
    elif column.dtype.kind in "biufmM" or pd.to_numeric(column, errors="coerce").notna().all():
        return ()
    else:
        levels = sorted(set(map(_text, column)))
    if len(levels) > max(len(column) // 2, 2):
        raise DataError(
            f"The covariate {quoted(column.name)} has {len(levels):,} categories in "
            f"{len(column):,} rows, such as {named(levels[-2:])}. If it holds numbers, correct the "
            "cells that are text. If it names the rows, leave it out."
        )
    return tuple(levels)


def _terms(table: pd.DataFrame, levels: tuple[tuple[str, ...], ...]) -> tuple[Floats, pd.Index]:
    columns = (column for _, column in table.items())
    terms = [term for pair in zip(columns, levels, strict=True) for term in _terms_of(*pair)]
    values = np.array([values for _, values in terms], dtype=float).T
    return values, pd.Index([label for label, _ in terms], tupleize_cols=False, name="covariate")


def _terms_of(column: pd.Series, levels: tuple[str, ...]) -> Iterator[tuple[Hashable, Any]]:
    """A category is compared with the first, and time is counted in days."""
    if levels:
        cells, gaps = np.array(list(map(_text, column))), column.isna().to_numpy()
        if unknown := sorted(set(cells[~gaps].tolist()) - set(levels)):
            raise DataError(
                f"The covariate {quoted(column.name)} has {named(unknown)}, which the fitted rows "
                f"did not. They had {named(levels)}."
            )
        for level in levels[1:] or levels:
            yield f"{column.name}={level}", np.where(gaps, np.nan, cells == level)
    elif column.dtype.kind in "mM":
        origin = pd.Timestamp(0, tz=column.dt.tz) if column.dtype.kind == "M" else pd.Timedelta(0)
        yield column.name, (column - origin).to_numpy() / np.timedelta64(1, "D")
    else:
        numbers = read_cells(column.to_frame())
        if numbers.first_other:
            raise stray_text_error(column.name, numbers.first_other[0])
        yield column.name, numbers.values[:, 0]


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
