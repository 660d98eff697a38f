"""Prepare rows for the model asked for: normal, or with ordinal items, t tails or covariates."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.covariates import names_among, prepare_beside, require_effects, split, whole_table
from sbfa._data.moments import with_covariance
from sbfa._data.observations import noted, prepare
from sbfa._data.polychoric_noise import efficiency
from sbfa._data.prepared import Ordinal, PreparedData
from sbfa._data.rows import at_most_square, column_norms, count_distinct
from sbfa._data.series.preparation import WHERE_DATED, asks_for_lags, noting_dependence, with_lags
from sbfa._data.series.timeline import as_times, require_time_order
from sbfa._data.sources import MOST_CELLS_KEPT, dropped_from, open_source
from sbfa._data.two_stage import first_stage
from sbfa._support.checks import one_of
from sbfa._support.errors import DataError
from sbfa._support.types import Floats, Integers
from sbfa._support.wording import named

_MOST_CATEGORIES_FOUND = 10
"""Whole numbers with more values than this are taken for measurements, unless they are named."""
_MOST_CATEGORIES = 50


def prepare_as(
    data: Any,
    *,
    standardize: bool,
    ordinal: Any = None,
    tails: str = "normal",
    covariates: Any = None,
    lags: Any = 0,
    drop_careless: bool = False,
) -> PreparedData:
    """The arguments are those of `Sampler`. Prepared data keep what they were prepared with."""
    one_of("tails", tails, ("normal", "t"))
    one_of("drop_careless", drop_careless, (True, False))
    if isinstance(ordinal, bool):
        raise ValueError(f"ordinal must be None, 'auto' or names of variables, not {ordinal}.")
    has_items = ordinal is not None and not (isinstance(ordinal, list) and not ordinal)
    has_lags, heavy = asks_for_lags(lags), tails == "t"
    if has_lags and has_items:
        raise ValueError(
            "lags cannot have ordinal items: a row is predicted from the values before it, and "
            "their latent values are not known. Fit the categories as numbers."
        )
    if has_lags and drop_careless:
        raise ValueError("drop_careless is for respondents, and a series needs all of its rows.")
    asked = {"ordinal": has_items, "tails='t'": heavy, "covariates": covariates is not None}
    asked |= {"drop_careless": drop_careless, "lags": has_lags}
    needs_rows = " and ".join(name for name, is_asked in asked.items() if is_asked)
    if needs_rows and not _has_rows(data):
        raise DataError(
            f"Using {needs_rows} takes the rows themselves, as a table in memory with at most "
            f"{MOST_CELLS_KEPT:,} cells. A covariance matrix does not say what each row held, and "
            "streamed rows are not kept. Pass such a table, or leave that out."
        )
    if isinstance(data, PreparedData):
        if not needs_rows:
            return data
        if covariates is not None or drop_careless or has_lags:
            raise ValueError(
                "Prepared data cannot take covariates or lags, or drop rows. Pass the table."
            )
        if has_items:
            data = replace(data, ordinal=_items(data, ordinal, [], data.variables) or data.ordinal)
        return _with_first_stage(data, standardize, heavy or bool(data.tails))
    options = {"standardize": standardize, "ordered": ordinal is not None}
    may_lag = lags is WHERE_DATED and not (has_items or drop_careless) and _is_dated(data)
    if not (needs_rows or may_lag):
        return noting_dependence(prepare(data, **options))
    frame = whole_table(data)
    if has_lags:
        require_time_order(frame)  # refuses bad dates before anything else is said
    variables, terms = split(frame, covariates)
    data = prepare_beside(variables, terms, drop_careless=drop_careless, **options)
    if terms.shape[1]:
        data = replace(data, dropped=dropped_from(frame.columns, data.variables))
    if has_lags:
        data = with_lags(data, lags, terms, standardize)
    elif may_lag:
        with suppress(DataError):
            data = with_lags(data, lags, terms, standardize)
    if has_items:
        given = frame.columns.append(data.variables).unique()
        declared = [name for name, kind in frame.dtypes.items() if getattr(kind, "ordered", False)]
        data = replace(data, ordinal=_items(data, ordinal, declared, given))
    data = _with_first_stage(data, standardize, heavy)
    return data if has_lags else noting_dependence(data)


def ordinal_candidates(data: PreparedData) -> Integers:
    """The variables with two values, or with a few that are all whole numbers."""
    if data.observations is None:
        return np.zeros(0, dtype=np.int64)
    values = data.observations.to_numpy()
    n_values, are_whole = count_distinct(values), ~(values % 1 > 0).any(axis=0)
    return np.flatnonzero((n_values == 2) | ((n_values <= _MOST_CATEGORIES_FOUND) & are_whole))


def _with_first_stage(data: PreparedData, standardize: bool, heavy: bool) -> PreparedData:
    """With the first stage's estimates in place of the plain moments."""
    ordinal, covariates = data.ordinal, data.covariates
    if data.observations is None or not (ordinal or heavy or covariates):
        return data
    values = data.observations.to_numpy()
    design = covariates.design if covariates else np.empty((data.n_obs, 0))
    if covariates:
        require_effects(covariates, data.observations)
    stage = first_stage(values, design, ordinal, heavy)
    scale = column_norms(stage.root) if standardize else np.ones(data.n_variables)
    if ordinal:
        scale[ordinal.items] = 1
    expected_root = np.ascontiguousarray(stage.root / scale * np.sqrt(data.n_obs - 1))
    gaps, residuals = np.isnan(values).any(axis=1), stage.residuals / scale
    if stage.tails:
        residuals *= np.sqrt(stage.tails.weights)[:, None]
    if ordinal := stage.ordinal:
        ordinal = replace(ordinal, efficiency=efficiency(values, ordinal, stage.root))
        if data.has_uneven_gaps:
            residuals = with_covariance(residuals, expected_root)
    data = replace(
        data,
        mean=stage.mean,
        scale=scale,
        root=at_most_square(residuals[~gaps]) if gaps.any() else expected_root,
        incomplete=residuals[gaps],
        expected_root=expected_root,
        complete_ones=None,
        ordinal=ordinal,
        tails=stage.tails,
        covariates=covariates and replace(covariates, effects=stage.effects / scale),
    )
    return _noting_ties(data, values) if heavy else data


def _items(data: PreparedData, names: Any, declared: list[Any], given: pd.Index) -> Ordinal | None:
    """A named variable that has been dropped has had its note."""
    assert data.observations is not None
    if isinstance(names, str) and names == "auto":
        items = np.union1d(ordinal_candidates(data), np.flatnonzero(data.variables.isin(declared)))
    else:
        items = np.flatnonzero(data.variables.isin(names_among(names, given, "ordinal")))
    columns = data.observations.to_numpy().T[items]
    categories = tuple(np.unique(column[~np.isnan(column)]) for column in columns)
    sizes = np.array([len(each) for each in categories])
    if (many := sizes > _MOST_CATEGORIES).any():
        raise DataError(
            f"An ordinal variable can have up to {_MOST_CATEGORIES} values, but "
            f"{named(data.variables[items[many]])} have up to {sizes.max():,}. Leave them out of "
            "ordinal, or group their values."
        )
    return Ordinal(items, categories, np.zeros(0), np.zeros(0)) if len(items) else None


def _has_rows(data: Any) -> bool:
    if isinstance(data, PreparedData):
        return data.observations is not None
    return open_source(data).is_kept


def _is_dated(data: Any) -> bool:
    return isinstance(data, pd.DataFrame) and _has_rows(data) and as_times(data.index) is not None


def _noting_ties(data: PreparedData, values: Floats) -> PreparedData:
    """Enough equal rows make the likelihood of a t unbounded, as it shrinks around them."""
    measured = np.delete(values, data.ordinal.items if data.ordinal else [], axis=1)
    most = np.unique(measured, axis=0, return_counts=True)[1].max() if measured.size else 0
    if most < 3 or most * (measured.shape[1] + 1) < data.n_obs:
        return data
    return noted(
        data,
        f"{most:,} of the {data.n_obs:,} rows are equal, which a t distribution mistakes for very "
        "heavy tails. If the variables are ratings, use ordinal='auto' instead.",
    )
