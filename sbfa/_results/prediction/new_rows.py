"""Line up rows with the variables of a fit."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data import PreparedData
from sbfa._data.cells import read_cells, stray_text_error
from sbfa._data.covariates import as_rows_of, design_of, whole_table
from sbfa._data.interpret import coded, without_headings
from sbfa._data.prepared import Covariates, Ordinal
from sbfa._data.rows import column_norms
from sbfa._data.series.timeline import timeline
from sbfa._data.sources import MOST_CELLS_KEPT, Source, distinct_labels, open_source
from sbfa._reading.conventions.codings import Coding
from sbfa._results.prediction.given import Rows
from sbfa._support.errors import DataError, DataWarning, warn
from sbfa._support.memory import require_memory
from sbfa._support.types import Floats, Integers
from sbfa._support.wording import counted, listed, named, quoted

_WORKING_COPIES = 8
_FAR_DEVIATIONS = 10.0


def rows_of(fitted: PreparedData, data: Any, covariates: Any) -> tuple[pd.DataFrame, Rows]:
    """In their own units, and as the draws take them. With lags they are the innovations."""
    table, design = with_design(fitted, data, covariates)
    if (series := fitted.series) and data is not None:
        times = timeline(table.index).times
        left = series.innovations(series.by_time(table, design, times))[times] * series.scale
        table = pd.DataFrame(design @ series.effects + left, table.index, table.columns)
    return table, Rows(on_fitted_scale(fitted, table), design)


def with_design(fitted: PreparedData, data: Any, covariates: Any) -> tuple[pd.DataFrame, Floats]:
    """The rows in their own units, and a column of ones with their covariates' terms."""
    if covariates is not None and (data is None or not fitted.covariates):
        raise ValueError("covariates go with further rows, for a fit that was given covariates.")
    terms = fitted.covariates.design if fitted.covariates else None
    if fitted.covariates and data is not None:
        data = whole_table(_as_table(data))
        terms = terms_of(fitted.covariates, data, covariates)
    table = matched_rows(fitted, data)
    ones = np.ones((len(table), 1))
    if fitted.ordinal:
        _check_categories(fitted.ordinal, table)
    if data is not None:
        _check_range(fitted, table)
    return table, ones if terms is None else np.hstack([ones, terms])


def matched_rows(fitted: PreparedData, data: Any) -> pd.DataFrame:
    """The fit's variables in their own units. With `data` None, the rows that were fitted."""
    if data is None:
        if fitted.observations is None:
            raise DataError(
                "This fit did not keep its rows: it was made from a covariance matrix, from "
                f"streamed data or from more than {MOST_CELLS_KEPT:,} cells. Pass the rows as data."
            )
        kept = fitted.observations  # Results take these labels, and are the user's to rename.
        return pd.DataFrame(kept.to_numpy(), kept.index.copy(), kept.columns.copy(), copy=False)
    source = without_headings(open_source(_as_table(data)))
    positions = _positions(fitted, source)
    parts, n_rows = [], 0
    for chunk in source.chunks():
        n_rows += len(chunk)
        require_memory(
            8 * _WORKING_COPIES * n_rows * fitted.n_variables,
            f"Results for {counted(n_rows, 'row')}",
            "Pass fewer rows at a time.",
        )
        cells = read_cells(_in_numbers(fitted, chunk.iloc[:, positions]))
        for column, example in cells.first_other.items():
            raise stray_text_error(fitted.variables[column], example)
        parts.append(pd.DataFrame(cells.values, chunk.index.copy(), fitted.variables.copy()))
    rows = pd.concat(parts)
    if fitted.observations is None and not fitted.mean.any() and len(rows):
        _check_centred(on_fitted_scale(fitted, rows), fitted)
    return rows


def on_fitted_scale(fitted: PreparedData, rows: pd.DataFrame) -> Floats:
    return (rows.to_numpy() - fitted.mean) / fitted.scale


def terms_of(fitted: Covariates, data: pd.DataFrame, covariates: Any) -> Floats:
    table = data if covariates is None else as_rows_of(data, covariates)
    is_unnamed = covariates is not None and not isinstance(covariates, pd.DataFrame | Mapping)
    if is_unnamed and table.shape[1] == len(fitted.columns):
        table = table.set_axis(fitted.columns, axis=1)
    if absent := [name for name in fitted.columns if name not in table.columns]:
        raise DataError(
            f"These rows lack the covariates {named(absent)}. Add them as columns of the data, or "
            "pass them as covariates."
        )
    table = table[fitted.columns]
    terms = design_of(fitted, table)
    if (lacking := np.isnan(terms).any(axis=1)).any():
        warn(
            f"{named(table.columns[table.isna().any()])} had gaps in "
            f"{counted(int(lacking.sum()), 'row')}. They were given the fitted rows' average.",
            DataWarning,
        )
    return np.nan_to_num(terms)


def _check_categories(ordinal: Ordinal, table: pd.DataFrame) -> None:
    columns = (table.iloc[:, item].dropna() for item in ordinal.items)
    pairs = zip(columns, ordinal.categories, strict=True)
    unseen = [(column.name, column[~column.isin(known)]) for column, known in pairs]
    if examples := [f"{quoted(name)} ({cells.iloc[0]:g})" for name, cells in unseen if len(cells)]:
        warn(
            "Some ordinal variables have values that the fitted rows did not. Each was read as "
            f"the nearest category: {listed(examples)}.",
            DataWarning,
        )


def _check_range(fitted: PreparedData, table: pd.DataFrame) -> None:
    """Far means beyond the fitted values by more than their whole range.

    A fit without its rows knows only their deviations, and one from a matrix not even the units.
    """
    if (rows := fitted.series.table if fitted.series else fitted.observations) is not None:
        low, high = rows.min().to_numpy(), rows.max().to_numpy()
        centre, reach = (low + high) / 2, 1.5 * (high - low)
    elif fitted.mean.any():
        deviations = fitted.scale * column_norms(fitted.expected_root) / np.sqrt(fitted.n_obs - 1)
        centre, reach = fitted.mean, _FAR_DEVIATIONS * deviations
    else:
        return
    cells = table.to_numpy()
    far = np.abs(cells - centre) > reach
    if fitted.ordinal:
        far[:, fitted.ordinal.items] = False  # they are read as the nearest category
    if examples := [
        f"{quoted(table.columns[column])} ({cells[row, column]:g} in row {table.index[row]})"
        for column, row in enumerate(far.argmax(axis=0) if len(far) else ())
        if far[row, column]
    ]:
        warn(
            f"Some values lie far outside those of the fitted rows: {listed(examples)}. They were "
            "used as they are, and dominate their rows' results. If they are codes for no answer, "
            "make them NaN.",
            DataWarning,
        )


def _in_numbers(fitted: PreparedData, rows: pd.DataFrame) -> pd.DataFrame:
    """Answers in words get the numbers that they had in the fit."""
    if not fitted.answers:
        return rows
    codings: dict[Hashable, Coding] = {
        name: {word: np.nan if number is None else number for word, number in own.items()}
        for name, own in zip(fitted.variables, fitted.answers, strict=True)
        if own
    }
    return coded(rows.set_axis(fitted.variables, axis=1), codings)


def _as_table(data: Any) -> Any:
    """One row may come as a Series, a mapping, a flat list or a vector."""
    if isinstance(data, pd.Series):
        return data.to_frame().T
    if isinstance(data, dict) and data and all(map(pd.api.types.is_scalar, data.values())):
        return [data]
    if isinstance(data, list | tuple) and data and all(map(pd.api.types.is_scalar, data)):
        return [data]
    if isinstance(data, np.ndarray) and data.ndim == 1 and data.dtype.names is None:
        return data[None]
    return data


def _positions(fitted: PreparedData, source: Source) -> Integers:
    """By name where both sides have names, and otherwise by position."""
    labels = distinct_labels(source.labels)
    n_given = fitted.n_variables + len(fitted.dropped)
    kept = np.delete(np.arange(n_given), list(fitted.dropped))
    by_name = labels.to_flat_index().get_indexer(fitted.variables.to_flat_index())
    if source.named and (by_name >= 0).all():
        return by_name
    fitted_unnamed = fitted.variables.equals(pd.Index(kept)) and (by_name < 0).all()
    if not (fitted_unnamed or labels.equals(pd.RangeIndex(len(labels)))):
        absent = fitted.variables[by_name < 0]
        raise DataError(
            f"The data lack {counted(len(absent), 'column')} of the fit: {named(absent)}. Add "
            "them under these names, filled with NaN if they were not observed."
        )
    if len(labels) == n_given:
        return kept
    if len(labels) == fitted.n_variables:
        return np.arange(len(labels))
    without = f", or {fitted.n_variables} without those it dropped" if fitted.dropped else ""
    raise DataError(
        f"The data have {counted(len(labels), 'column')}, but the fit was given {n_given}"
        f"{without}. Columns without names are matched by position, so pass the same ones."
    )


def _check_centred(values: Floats, fitted: PreparedData) -> None:
    """A covariance matrix has no means, so rows in their raw units would be silently misjudged."""
    variances = (fitted.root**2).sum(axis=0) / (fitted.n_obs - 1)
    counts = np.maximum((~np.isnan(values)).sum(axis=0), 1)
    offsets = np.abs(np.nansum(values, axis=0)) / counts / np.sqrt(variances)
    if (far := offsets > 0.5 + 5 / np.sqrt(counts)).any():
        warn(
            "The fit knows no means, as it was made from a matrix, and these columns do not look "
            f"centred: {named(fitted.variables[far])}. Subtract the means first, and for a "
            "correlation matrix also divide by the standard deviations.",
            DataWarning,
        )
