"""Average each draw's answers, so that nothing here is random but for series."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sbfa._data import PreparedData
from sbfa._data.prepared import Ordinal
from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._results.prediction.averaging import Estimate, mean_and_sd
from sbfa._results.prediction.given import affordable_draws, conditionals, mean_weights
from sbfa._results.prediction.new_rows import rows_of
from sbfa._results.prediction.series.factors import paths
from sbfa._results.prediction.series.gaps import filled_series
from sbfa._support.memory import require_memory
from sbfa._support.types import Floats, Integers


def scores(
    sample: Sample, aligned: Draws, data: Any = None, covariates: Any = None, *, factors: pd.Index
) -> Estimate:
    """Each row's factors. Every draw of `aligned` has its columns in the order of `factors`."""
    if sample.data.series:
        return paths(sample, aligned, data, covariates, factors)
    table, rows = rows_of(sample.data, data, covariates)
    draws = affordable_draws(sample.data, aligned)
    sums, squares = np.zeros((2, len(table), len(factors)))
    for part in conditionals(sample.data, rows, draws):
        sums[part.rows] += part.given.factor_means
        squares[part.rows] += part.given.factor_means**2 + part.given.factor_variances()
    return Estimate.of(mean_and_sd(sums, squares, len(draws)), table.index, factors)


def log_likelihood(sample: Sample, data: Any = None, covariates: Any = None) -> pd.Series:
    """The log posterior predictive density of each row's observed cells, in their own units."""
    table, rows = rows_of(sample.data, data, covariates)
    draws = affordable_draws(sample.data, sample.draws)
    total = np.full(len(table), -np.inf)
    for part in conditionals(sample.data, rows, draws):
        total[part.rows] = np.logaddexp(total[part.rows], part.given.log_density())
    density = total - np.log(len(draws)) - _log_units(sample.data, rows.values)
    density[np.isnan(rows.values).all(axis=1)] = 0.0
    return pd.Series(density, table.index, name="log_likelihood")


def pointwise_log_likelihood(data: PreparedData, draws: Draws) -> Floats:
    """The log density under every draw of each row's observed cells, as a (draw, row) array."""
    table, fitted = rows_of(data, None, None)
    require_memory(
        8 * len(draws) * len(table),
        f"The log-likelihood of {len(table):,} rows under {len(draws):,} draws",
        "Use fewer rows, or store fewer draws with thin.",
    )
    density = np.empty((len(draws), len(table)))
    for part in conditionals(data, fitted, draws):
        density[part.draw, part.rows] = part.given.log_density()
    density -= _log_units(data, fitted.values)
    return density


def row_weights(sample: Sample) -> Floats:
    """The mean weight of each fitted t row."""
    rows = rows_of(sample.data, None, None)[1]
    return mean_weights(sample.data, rows, affordable_draws(sample.data, sample.draws))


def impute(sample: Sample, data: Any = None, covariates: Any = None) -> Estimate:
    """The rows with each missing cell's posterior predictive mean. Observed cells have sd 0.

    An ordinal item gets its median category.
    """
    if sample.data.series:
        return filled_series(sample, data, covariates)
    fitted, draws = sample.data, affordable_draws(sample.data, sample.draws)
    table, rows = rows_of(fitted, data, covariates)
    missing = np.isnan(rows.values)
    incomplete = np.flatnonzero(missing.any(axis=1))
    gaps = missing[incomplete]
    sums, squares = np.zeros((2, *gaps.shape))
    chances = _Categories(fitted.ordinal, gaps) if fitted.ordinal else None
    for part in conditionals(fitted, rows.take(incomplete), draws):
        within, columns = np.nonzero(gaps[part.rows])
        means, variances = part.given.cell_moments()
        means, cells = means + part.means[within, columns], (part.rows[within], columns)
        sums[cells] += means
        squares[cells] += means**2 + variances
        if chances:
            chances.add(cells, means, variances, part.further.thresholds)
    predicted, spread = mean_and_sd(sums, squares, len(draws))
    if chances:
        chances.overwrite(predicted, spread, len(draws))
    mean, sd = table.to_numpy(copy=True), np.zeros(table.shape)
    mean[missing] = (fitted.mean + fitted.scale * predicted)[gaps]
    sd[missing] = (fitted.scale * spread)[gaps]
    filled, spreads = Estimate.of((mean, sd), table.index, table.columns)
    return Estimate(_in_words(fitted, filled), spreads)


class _Categories:
    """Sums over draws of the chance that a missing ordinal cell lies below each threshold."""

    def __init__(self, ordinal: Ordinal, gaps: np.ndarray) -> None:
        self._ordinal, self._starts = ordinal, ordinal.starts
        self._below = np.zeros((len(gaps), self._starts[-1]))

    def add(
        self, cells: tuple[Integers, Integers], means: Floats, variances: Floats, thresholds: Floats
    ) -> None:
        for at, item in enumerate(self._ordinal.items):
            own, place = cells[1] == item, slice(*self._starts[at : at + 2])
            distances = (thresholds[place] - means[own, None]) / np.sqrt(variances[own, None])
            self._below[cells[0][own], place] += ndtr(distances)

    def overwrite(self, medians: Floats, deviations: Floats, n_draws: int) -> None:
        by_item = np.split(self._below / n_draws, self._starts[1:-1], axis=1)
        ordinal = self._ordinal
        for item, values, below in zip(ordinal.items, ordinal.categories, by_item, strict=True):
            chances = np.diff(below, prepend=0, append=1)
            medians[:, item] = values[(below < 0.5).sum(axis=1)]
            deviations[:, item] = mean_and_sd(chances @ values, chances @ values**2, 1)[1]


def _in_words(fitted: PreparedData, table: pd.DataFrame) -> pd.DataFrame:
    """Ordinal items that came as words or as ordered categories go back to them."""
    for item in fitted.ordinal.items.tolist() if fitted.ordinal and fitted.answers else ():
        words = {n: word for word, n in reversed(fitted.answers[item].items()) if n is not None}
        if table.iloc[:, item].isin(words).all():
            kind = pd.CategoricalDtype([words[n] for n in sorted(words)], ordered=True)
            table.isetitem(item, table.iloc[:, item].map(words).astype(kind).array)
    return table


def _log_units(fitted: PreparedData, values: Floats) -> Floats:
    """The Jacobian of standardising each row's observed cells."""
    return ~np.isnan(values) @ np.log(fitted.scale)
