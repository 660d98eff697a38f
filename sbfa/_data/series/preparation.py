"""Decide on lags, and put the innovations in the place of the rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.covariates import design_of
from sbfa._data.moments import estimate_moments
from sbfa._data.observations import noted, reduced
from sbfa._data.prepared import PreparedData
from sbfa._data.profile import Steps
from sbfa._data.rows import Rows
from sbfa._data.series.dependence import (
    ROWS_PER_LAG,
    autoregressions,
    best_order,
    lagged,
    strength,
)
from sbfa._data.series.past import fit_past, usable_cells
from sbfa._data.series.record import Series, on_grid
from sbfa._data.series.timeline import as_times, timeline
from sbfa._support.checks import one_of, whole_number
from sbfa._support.errors import DataError
from sbfa._support.types import Floats, Integers
from sbfa._support.wording import counted, named

WHERE_DATED = object()
"""For `lags`: as "auto", but only where the labels are times and the dependence matters."""

_SELDOM = 0.1
_MATTERS, _STRONG = 0.01, 0.05
"""Of `strength`."""
_FEWEST_ROWS = 20
_FEWEST_CELLS = 5
_ROWS_TO_JUDGE = 5000
_INDEPENDENT = "lags='auto' found no dependence, so the rows were taken as independent."


def asks_for_lags(lags: object) -> bool:
    if isinstance(lags, str):
        one_of("lags, unless a number,", lags, ("auto",))
        return True
    return lags is not WHERE_DATED and whole_number("lags", lags, 0) > 0


def with_lags(
    data: PreparedData, lags: Any, given: pd.DataFrame, standardize: bool
) -> PreparedData:
    """`given` has the covariates as they came, with all rows. `data` lack the empty ones."""
    times = timeline(given.index).times
    if (series := _series(data, lags, given, times)) is None:
        return data if lags is WHERE_DATED else replace(data, notes=(*data.notes, _INDEPENDENT))
    values = series.by_time(series.table, series.design, times)
    left = series.innovations(values)[times] * series.scale
    # A fit's own residuals are smaller than the errors of its predictions.
    left /= np.sqrt((1 - series.past.freedoms / (~np.isnan(left)).sum(axis=0)).clip(0.25))
    kept, origin = np.flatnonzero(~np.isnan(left).all(axis=1)), series.effects[0]
    left += series.design[:, 1:] @ series.effects[1:]
    rows = Rows.of(left[kept])
    data = replace(
        data,
        **reduced(rows, estimate_moments(rows), origin, standardize),
        observations=pd.DataFrame(origin + left, given.index, data.variables).iloc[kept],
        series=series,
        covariates=data.covariates and replace(data.covariates, design=series.design[kept, 1:]),
    )
    if not (n_skipped := len(values) - len(left)):
        return data
    skipped = counted(n_skipped, "period")
    return noted(data, f"The dates skip {skipped}. Each was taken as a row of gaps.")


def _series(data: PreparedData, lags: Any, given: pd.DataFrame, times: Integers) -> Series | None:
    assert data.observations is not None
    table = data.observations.reindex(given.index)
    order = None if lags is WHERE_DATED or isinstance(lags, str) else int(lags)
    _require_length(len(table), order or 1)
    design = np.ones((len(table), 1))
    if data.covariates:
        if (lacking := given.isna().any()).any():
            raise DataError(
                f"With lags, covariates can have no gaps. Fill {named(given.columns[lacking])}."
            )
        design = np.hstack([design, design_of(data.covariates, given)])
    values, terms = on_grid(table.to_numpy(), times), np.nan_to_num(on_grid(design, times))
    if order is None:
        rest = values - terms @ _effects(values, terms, 0)[0]
        if (lags is WHERE_DATED and strength(rest) < _MATTERS) or not (order := best_order(rest)):
            return None
    if (scarce := usable_cells(values, order).sum(axis=0) < _FEWEST_CELLS).any():
        raise DataError(
            f"With lags, a series needs {_FEWEST_CELLS} values that follow others, which "
            f"{named(data.variables[scarce])} lack. Drop them."
        )
    effects, errors = _effects(values, terms, order)
    rest = values - terms @ effects
    scale = np.sqrt(np.nanmean(rest**2, axis=0))
    return Series(order, table, design, effects, errors, scale, fit_past(rest / scale, order))


def noting_dependence(data: PreparedData) -> PreparedData:
    """Warn if rows that are taken as independent are far from it."""
    if data.series or data.observations is None or data.n_obs < _FEWEST_ROWS:
        return data
    table = data.observations
    dated, values = as_times(table.index), table.to_numpy()
    if data.covariates:
        values = values - data.covariates.design @ data.covariates.effects * data.scale
    if dated is not None and dated.is_unique:
        values = values[dated.argsort()]
    values = values[:_ROWS_TO_JUDGE]
    values = values[:, Steps.of(values).changing > _SELDOM]
    if not values.size or strength(values) < _STRONG:
        return data
    remedy = "If they are in time order, pass lags='auto'. If they are sorted by group, pass the "
    remedy += "group as covariates."
    if dated is not None:
        remedy = f"Pass lags='auto'. {_obstacle(table.index)}".strip()
    note = f"Neighbouring rows depend strongly on each other, which invents factors. {remedy}"
    return noted(data, note)


def _obstacle(index: pd.Index) -> str:
    try:
        timeline(index)
    except DataError as error:
        return str(error)
    return ""


def _require_length(n_rows: int, order: int) -> None:
    if n_rows < (needed := max(_FEWEST_ROWS, ROWS_PER_LAG * order)):
        raise DataError(
            f"It takes {needed} rows to fit {counted(order, 'lag')}, and the data have {n_rows}. "
            f"Use {'fewer lags' if n_rows >= _FEWEST_ROWS else 'lags=0'}."
        )


def _effects(values: Floats, design: Floats, order: int) -> tuple[Floats, Floats]:
    """By least squares, after each series' own autoregression is taken out (Cochrane and Orcutt).

    The intercepts leave a mean of zero.
    """
    effects, errors = np.zeros((2, design.shape[1], values.shape[1]))
    for at, column in enumerate(values.T if design.shape[1] > 1 else ()):
        rows = np.column_stack([design, column])
        seen = ~np.isnan(column)
        signed = np.r_[-np.linalg.lstsq(design[seen], column[seen])[0], 1]
        slopes = autoregressions(np.nan_to_num(rows @ signed)[:, None], 2 * order)[0][:, 0]
        filtered = (rows - slopes @ lagged(rows, len(slopes)))[len(slopes) :]
        filtered = filtered[~np.isnan(filtered[:, -1])]
        if len(filtered) < 2 * design.shape[1] + _FEWEST_CELLS:
            filtered = rows[seen]
        inverse = np.linalg.pinv(filtered[:, :-1])
        effects[:, at] = inverse @ filtered[:, -1]
        left = filtered @ np.r_[-effects[:, at], 1]
        variance = left @ left / max(len(left) - design.shape[1], 1)
        errors[:, at] = np.sqrt(variance * (inverse**2).sum(axis=1))
    effects[0] += np.nanmean(values - design @ effects, axis=0)
    return effects, errors
