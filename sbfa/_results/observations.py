"""What a fit says of the observations: thresholds, tails, covariates' effects and lags."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sbfa._data.heavy_tails import LEAST_FREEDOM
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import common_variances
from sbfa._results.groups import spaced
from sbfa._results.prediction import Forecast, row_weights
from sbfa._results.tables import USUAL_TAILS, cached_table, tails
from sbfa._support.types import Floats

_DRAWS_FOR_VARIANCES = 500


class Observations(ABC):
    """The part of `Posterior` for `ordinal`, `tails`, `covariates` and `lags`."""

    _sample: Sample

    @cached_property
    @abstractmethod
    def _best(self) -> Sample: ...

    @cached_table
    def thresholds(self) -> pd.DataFrame:
        """By ordinal variable, the mean thresholds on its latent standardised scale.

        Threshold k lies between the k-th and the next of the categories that occur.
        """
        ordinal, drawn = self._sample.data.ordinal, self._parameter("thresholds")
        if not ordinal:
            return pd.DataFrame(index=self._variables[:0], dtype=float)
        means = ordinal.thresholds if drawn is None else drawn.mean(axis=0)
        rows = [dict(enumerate(own, 1)) for own in np.split(means, ordinal.starts[1:-1])]
        return pd.DataFrame(rows, self._variables[ordinal.items]).rename_axis(columns="threshold")

    @property
    def degrees_of_freedom(self) -> float:
        """The posterior median for t rows. It is infinite for normal rows."""
        return self._freedom_at(0.5)

    def degrees_of_freedom_interval(self, prob: float = 0.9) -> tuple[float, float]:
        """An equal-tailed credible interval."""
        lower, upper = map(self._freedom_at, tails(prob))
        return lower, upper

    @cached_table
    def row_weights(self) -> pd.Series:
        """How much each row counts. They average about 1, and a wild row's is near 0."""
        data = self._sample.data
        index = None if data.observations is None else data.observations.index.copy()
        weights = data.tails.weights.copy() if data.tails else np.ones(data.n_obs)
        if self._parameter("degrees_of_freedom") is not None:
            weights = row_weights(self._best)
        return pd.Series(weights, index, name="weight")

    @cached_table
    def coefficients(self) -> pd.DataFrame:
        """By variable and covariate, the effect's `mean`, `sd` and 90% interval.

        It is that of one unit of the covariate, or of a category against the first. It is in the
        variable's own units, or for an ordinal one in deviations of its latent residual.
        """
        data, columns = self._sample.data, ["mean", "sd", "lower", "upper"]
        terms = data.covariates.terms if data.covariates else pd.Index([])
        labels = [self._variables.to_flat_index(), terms]
        index = pd.MultiIndex.from_product(labels, names=["variable", "covariate"])
        if not data.covariates:
            return pd.DataFrame(index=index, columns=columns, dtype=float)
        if (drawn := self._parameter("coefficients")) is None or data.series:
            means, deviations = self._fitted_effects()
            bounds = means + ndtri(USUAL_TAILS)[:, None, None] * deviations
        else:
            drawn = drawn.reshape(len(drawn), -1, data.n_variables)[:, 1:]
            means, deviations = drawn.mean(axis=0), drawn.std(axis=0)
            bounds = np.quantile(drawn, USUAL_TAILS, axis=0)
        figures = np.array([means, deviations, *bounds]) * data.scale
        figures /= data.covariates.scale[:, None]
        return pd.DataFrame(figures.T.reshape(-1, len(columns)), index, columns)

    @property
    def lags(self) -> int:
        """The order of the autoregressions. It is 0 where the rows are taken as independent."""
        series = self._sample.data.series
        return series.order if series else 0

    def forecast(self, steps: int, data: Any = None, *, covariates: Any = None) -> Forecast:
        """The next `steps` rows of a fit with lags, with their `mean` and `interval(0.9)`.

        It goes on from the fitted rows, or from `data`, without a new fit. The last rows may have
        gaps. `covariates` has the future rows' covariates, and `data` its own as columns.
        """
        return Forecast(self._best, steps, data, covariates)

    @property
    def _variables(self) -> pd.Index:
        return self._sample.data.variables.copy()

    def _parameter(self, name: str) -> Floats | None:
        """A further parameter by (draw, entry) in the draws that count, if the model has it."""
        draws = self._best.draws
        return draws.parameters[name][draws.identified_or_all] if name in draws.parameters else None

    def _freedom_at(self, share: float) -> float:
        if (drawn := self._parameter("degrees_of_freedom")) is not None:
            return float(np.quantile(drawn, share))
        if not (fitted := self._sample.data.tails):
            return np.inf
        return max(float(fitted.freedom * np.exp(ndtri(share) * fitted.error)), LEAST_FREEDOM)

    def _fitted_effects(self) -> tuple[Floats, Floats]:
        """Where the effects were not drawn: given a draw, they are normal about their fit."""
        data, draws = self._sample.data, self._best.draws
        if series := data.series:
            return series.effects[1:] / data.scale, series.errors[1:] / data.scale
        assert data.covariates
        assert data.observations is not None
        draws = draws.take(spaced(draws.identified_or_all, _DRAWS_FOR_VARIANCES))
        variances = (common_variances(draws) + draws.variances).mean(axis=0)
        design = data.covariates.with_intercept
        if data.ordinal:
            variances[data.ordinal.items] /= data.ordinal.reliabilities
        if data.tails:
            total = data.tails.freedom + data.n_variables
            variances *= (total + 2) / total
        inverses = np.tile(np.diag(np.linalg.inv(design.T @ design)), (data.n_variables, 1))
        seen = data.observations.notna().to_numpy().T
        for at in np.flatnonzero(~seen.all(axis=1)):
            inverses[at] = np.diag(np.linalg.inv(design[seen[at]].T @ design[seen[at]]))
        return data.covariates.effects, np.sqrt(inverses.T[1:] * variances)
