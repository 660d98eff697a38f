"""Prepare rows for the model asked for: normal, or with ordinal items, t tails or covariates."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.covariates import coded_covariates, names_among, require_overlap, split, whole_table
from sbfa._data.observations import announce, prepare
from sbfa._data.overlap import with_covariance
from sbfa._data.polychoric_noise import efficiency
from sbfa._data.prepared import Covariates, Ordinal, PreparedData
from sbfa._data.rows import at_most_square, column_norms, count_distinct
from sbfa._data.screening.sheet import MOST_CELLS_KEPT
from sbfa._data.series.preparation import WHERE_DATED, asks_for_lags, noting_dependence, with_lags
from sbfa._data.series.timeline import as_times, require_time_order
from sbfa._data.sources import open_source
from sbfa._data.two_stage import first_stage
from sbfa._support.checks import one_of
from sbfa._support.errors import DataError
from sbfa._support.types import Integers
from sbfa._support.wording import counted, listed, named, quoted

_MOST_CATEGORIES_FOUND = 10
"""Whole numbers with more values than this are taken for measurements, unless they are named."""
_MOST_CATEGORIES = 50
_DETERMINED = 1e-6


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
    asked = {"ordinal": has_items, "tails='t'": tails == "t", "covariates": covariates is not None}
    asked |= {"drop_careless": drop_careless, "lags": asks_for_lags(lags)}
    if asked["lags"]:
        _refuse_beside_lags(has_items, drop_careless)
    needs_rows = " and ".join(name for name, is_asked in asked.items() if is_asked)
    if isinstance(data, PreparedData):
        if not needs_rows:
            return data
        _require_rows(data.observations is not None, needs_rows)
        if covariates is not None or drop_careless or asked["lags"]:
            raise ValueError(
                "Prepared data cannot take covariates or lags, or drop rows. Pass the table."
            )
        items = _items(data, ordinal, [], data.variables) if has_items else data.ordinal
        return _with_first_stage(
            data, standardize, items, tails == "t" or bool(data.tails), data.covariates
        )
    options = {"standardize": standardize, "ordered": ordinal is not None}
    may_lag = lags is WHERE_DATED and not (has_items or drop_careless) and _is_dated(data)
    if not (needs_rows or may_lag):
        return noting_dependence(prepare(data, **options))
    source = open_source(data)
    n_cells = (source.n_rows_in_memory or 0) * len(source.labels)
    _require_rows(source.n_rows_in_memory is not None and n_cells <= MOST_CELLS_KEPT, needs_rows)
    frame = whole_table(data)
    if asked["lags"]:
        require_time_order(frame)  # refuses bad dates before anything else is said
    prepared, coded = _prepared(frame, covariates, drop_careless=drop_careless, **options)
    if asked["lags"] or may_lag:
        terms = split(frame, covariates)[1] if coded else frame.iloc[:, :0]
        prepared, coded = with_lags(prepared, lags, coded, terms, standardize)
    given = frame.columns.append(prepared.variables).unique()
    declared = [name for name, kind in frame.dtypes.items() if getattr(kind, "ordered", False)]
    items = _items(prepared, ordinal, declared, given) if has_items else None
    prepared = _with_first_stage(prepared, standardize, items, tails == "t", coded)
    return prepared if asked["lags"] else noting_dependence(prepared)


def ordinal_candidates(data: PreparedData) -> Integers:
    """The variables with two values, or with a few that are all whole numbers."""
    if data.observations is None:
        return np.zeros(0, dtype=np.int64)
    values = data.observations.to_numpy()
    n_values, are_whole = count_distinct(values), ~(values % 1 > 0).any(axis=0)
    return np.flatnonzero((n_values == 2) | ((n_values <= _MOST_CATEGORIES_FOUND) & are_whole))


def _with_first_stage(
    data: PreparedData,
    standardize: bool,
    ordinal: Ordinal | None,
    heavy: bool,
    covariates: Covariates | None,
) -> PreparedData:
    """With the first stage's estimates in place of the plain moments."""
    if data.observations is None or not (ordinal or heavy or covariates):
        return data
    values = data.observations.to_numpy()
    design = covariates.design if covariates else np.empty((data.n_obs, 0))
    if covariates:
        require_overlap(covariates, data.observations)
        _refuse_determined(data.observations, covariates)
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
    return replace(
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
        notes=(*data.notes, *announce(None, _tied_rows(data, ordinal) if heavy else [])),
    )


def _prepared(
    frame: pd.DataFrame, covariates: Any, **options: bool
) -> tuple[PreparedData, Covariates | None]:
    variables, table = (
        (frame, frame.iloc[:, :0]) if covariates is None else split(frame, covariates)
    )
    if not table.shape[1]:
        return prepare(frame, **options), None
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
    coded, left_out = coded_covariates(table.iloc[rows])
    data = replace(
        data,
        observations=data.observations.set_axis(index[rows]),
        dropped=tuple(np.flatnonzero(~frame.columns.isin(data.variables)).tolist()),
        notes=(*data.notes, *announce(None, notes + left_out)),
    )
    return data, coded if len(coded.terms) else None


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


def _is_dated(data: Any) -> bool:
    is_kept = isinstance(data, pd.DataFrame) and data.size <= MOST_CELLS_KEPT
    return is_kept and as_times(data.index) is not None


def _refuse_beside_lags(has_items: bool, drop_careless: bool) -> None:
    if has_items:
        raise ValueError(
            "lags cannot have ordinal items: a row is predicted from the values before it, and "
            "their latent values are not known. Fit the categories as numbers."
        )
    if drop_careless:
        raise ValueError("drop_careless is for respondents, and a series needs all of its rows.")


def _require_rows(has_rows: bool, arguments: str) -> None:
    if not has_rows:
        raise DataError(
            f"Using {arguments} takes the rows themselves, as a table in memory with at most "
            f"{MOST_CELLS_KEPT:,} cells. A covariance matrix does not say what each row held, and "
            "streamed rows are not kept. Pass such a table, or leave that out."
        )


def _refuse_determined(observations: pd.DataFrame, covariates: Covariates) -> None:
    design = covariates.with_intercept
    values = observations.to_numpy() - np.nanmean(observations, axis=0)
    gaps = np.isnan(values)
    filled = np.where(gaps, 0, values)
    rest = filled - design @ np.linalg.lstsq(design, filled)[0]
    for at in np.flatnonzero(gaps.any(axis=0)).tolist():
        seen = ~gaps[:, at]
        rest[:, at] = seen * (
            filled[:, at] - design @ np.linalg.lstsq(design[seen], values[seen, at])[0]
        )
    if (determined := column_norms(rest) < _DETERMINED * column_norms(filled)).any():
        raise DataError(
            f"The covariates determine {named(observations.columns[determined])} exactly, which "
            "leaves nothing for the factors. Drop those variables."
        )


def _tied_rows(data: PreparedData, ordinal: Ordinal | None) -> list[str]:
    """Enough equal rows make the likelihood of a t unbounded, as it shrinks around them."""
    assert data.observations is not None
    measured = np.delete(data.observations.to_numpy(), ordinal.items if ordinal else [], axis=1)
    most = np.unique(measured, axis=0, return_counts=True)[1].max() if measured.size else 0
    if most < 3 or most * (measured.shape[1] + 1) < data.n_obs:
        return []
    return [
        f"{most:,} of the {data.n_obs:,} rows are equal, which a t distribution mistakes for very "
        "heavy tails. If the variables are ratings, use ordinal='auto' instead."
    ]
