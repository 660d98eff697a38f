"""Forecasts, from the regression on the past and the draws' covariance of its innovations."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.series.past import usable_cells
from sbfa._model.draws.sample import Sample
from sbfa._model.draws.stored import evenly_taken
from sbfa._model.implied import Implied
from sbfa._results.prediction.given import Further
from sbfa._results.prediction.new_rows import terms_of
from sbfa._results.prediction.series.gaps import Gaps
from sbfa._results.prediction.series.history import History
from sbfa._results.prediction.series.unknown import Normal
from sbfa._results.tables import cached_table, tails
from sbfa._support.blas import single_threaded_blas
from sbfa._support.checks import whole_number
from sbfa._support.memory import require_memory
from sbfa._support.types import Floats
from sbfa._support.wording import counted, named

_RECENT_ROWS = 60
"""Earlier ones tell nothing more of the last rows' gaps."""
_DRAWS, _PATHS_PER_DRAW = 50, 80


class Forecast:
    """The next rows of a fit with lags, in the data's own units. `Posterior.forecast` makes it."""

    def __init__(self, sample: Sample, steps: int, data: Any, covariates: Any) -> None:
        steps = whole_number("steps", steps, 1)
        if not sample.data.series:
            raise ValueError(
                "This fit takes its rows as independent, so its forecast is their mean. For rows "
                "in time order, fit with lags=1 or more."
            )
        require_memory(8 * steps * sample.data.n_variables, "This forecast", "Take fewer steps.")
        self._history = History.of(sample, data)
        self._recent = self._history.last(max(_RECENT_ROWS, self._history.series.past.reach))
        self._index = self._history.timeline.following(steps)
        self._levels = self._future_design(covariates) @ self._history.series.effects

    def __repr__(self) -> str:
        return f"<sbfa.Forecast: {counted(len(self._index), 'step')}>\n{self.mean}"

    @cached_table
    def mean(self) -> pd.DataFrame:
        """By future row and variable."""
        values, past = self._recent.values.copy(), self._history.series.past
        if gaps := self._gaps:
            means = [gaps.given(gaps.draws, draw).mean for draw in range(len(gaps.draws))]
            values[gaps.unknown.flags] = np.mean(means, axis=0)
        future = np.full(self._levels.shape, np.nan)
        return self._in_own_units(past.filled(np.vstack([values, future]))[len(values) :])

    def interval(self, prob: float = 0.9) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper ends of equal-tailed intervals for the values to come."""
        shares = tails(prob)
        lower, upper = np.quantile(self._simulated, shares, axis=0)
        return self._in_own_units(lower), self._in_own_units(upper)

    def _in_own_units(self, values: Floats) -> pd.DataFrame:
        own = self._levels + values * self._history.series.scale
        return pd.DataFrame(own, self._index.copy(), self._history.table.columns.copy())

    def _future_design(self, covariates: Any) -> Floats:
        fitted, ones = self._history.sample.data.covariates, np.ones((len(self._index), 1))
        if not fitted:
            if covariates is not None:
                raise ValueError("covariates are for a fit that was given covariates.")
            return ones
        if covariates is None:
            raise ValueError(
                f"A forecast needs the future values of {named(fitted.columns)}. Pass them as "
                "covariates, with one row for each step."
            )
        future = pd.DataFrame(index=self._index)
        if isinstance(covariates, pd.DataFrame) and len(covariates) == len(future):
            future = covariates  # its labels may be written another way
        return np.hstack([ones, terms_of(fitted, future, covariates)])

    @cached_property
    def _gaps(self) -> Gaps | None:
        """Unless none is recent enough to enter a prediction."""
        reach = self._history.series.past.reach
        return Gaps(self._recent) if np.isnan(self._recent.values[-reach:]).any() else None

    @cached_property
    def _simulated(self) -> Floats:
        """(path, step, variable). Each draw gives the shocks, and coefficients of its own."""
        sample, rng = self._history.sample, np.random.default_rng(0)
        size = 8 * _DRAWS * _PATHS_PER_DRAW * self._levels.size
        require_memory(2 * size, "The intervals of this forecast", "Take fewer steps.")
        draws = sample.draws.take(evenly_taken(sample.draws.identified_or_all, _DRAWS))
        paths = np.empty((_DRAWS, _PATHS_PER_DRAW, *self._levels.shape))
        with single_threaded_blas():
            for draw in range(_DRAWS):
                recent = self._starts(self._gaps.given(draws, draw) if self._gaps else None, rng)
                freedom = Further.of(sample.data, draws, draw).freedom
                paths[draw] = self._simulate(recent, Implied.of(draws, draw), freedom, rng)
        return paths.reshape(-1, *self._levels.shape)

    def _starts(self, gaps: Normal | None, rng: np.random.Generator) -> Floats:
        """(path, lag, variable), with the latest row first."""
        reach, values = self._history.series.past.reach, self._recent.values
        rows = np.tile(values, (_PATHS_PER_DRAW, 1, 1))
        if gaps:
            rows[:, np.isnan(values)] = gaps.mean + gaps.noise(_PATHS_PER_DRAW, rng)
        return np.pad(rows[:, ::-1][:, :reach], [(0, 0), (0, max(reach - len(values), 0)), (0, 0)])

    def _simulate(
        self, recent: Floats, implied: Implied, freedom: float, rng: np.random.Generator
    ) -> Floats:
        past, units = self._history.series.past, self._history.units
        n_paths, data = len(recent), self._history.sample.data
        # The coefficients' errors, and the mean's, are correlated across series as the shocks are.
        noise = implied.simulate(past.variances.size + 1, rng).T / units[:, None]
        changes = (self._coefficient_roots @ noise[:, 1:, None]).reshape(past.coefficients.shape)
        past = replace(past, coefficients=past.coefficients + changes)
        drift, steps = noise[:, 0] / np.sqrt(data.n_obs), []
        for _ in self._index:
            shocks = implied.simulate(n_paths, rng) / units
            if data.tails:
                shocks /= np.sqrt(rng.chisquare(freedom, (n_paths, 1)) / freedom)
            steps.append(past.ahead(recent) + drift + shocks)
            recent = np.concatenate([steps[-1][:, None], recent[:, :-1]], axis=1)
        return np.stack(steps, axis=1)

    @cached_property
    def _coefficient_roots(self) -> Floats:
        """By series, a root of its coefficients' covariance, for a residual variance of 1."""
        series, values = self._history.series, History.of(self._history.sample).values
        usable, past = usable_cells(values, series.order), series.past
        penalty, designs = np.diag(1 / past.variances.ravel()), past.designs(past.filled(values))
        grams = [each[own].T @ each[own] for each, own in zip(designs, usable.T, strict=True)]
        # Symmetric roots, so that a regressor which the series share gets like errors in all.
        sizes, axes = np.linalg.eigh(grams + penalty)
        return axes / np.sqrt(sizes)[:, None] @ axes.swapaxes(1, 2)
