"""What narrow factors and levels share. Summaries, tables and plots are made from either."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd

from sbfa._results import pairs, prediction
from sbfa._results.goodness import fit_of, spread_of
from sbfa._results.measures.indices import WITH_INTERVALS, ModelFit
from sbfa._results.residuals import mean_residuals
from sbfa._results.scales import Reliabilities
from sbfa._results.solution import Interval, Solution
from sbfa._results.tables import cached_table
from sbfa._support.checks import number_between
from sbfa._support.types import Floats, Integers

if TYPE_CHECKING:
    from sbfa._results.estimates import Estimates

MeanAndSd = tuple[pd.DataFrame, pd.DataFrame]


class Factors(ABC):
    """One set of a fit's factors."""

    def __init__(self, fit: "Estimates") -> None:
        self._fit = fit

    @property
    @abstractmethod
    def n_factors_probability(self) -> pd.Series: ...

    @property
    @abstractmethod
    def _solution(self) -> Solution: ...

    @property
    @abstractmethod
    def _reliabilities(self) -> Reliabilities: ...

    @property
    def n_factors(self) -> int:
        """The number of factors."""
        return self._solution.n_factors

    @property
    def loadings(self) -> pd.DataFrame:
        """The pattern loadings, by variable and factor. By default they are standardised."""
        return self._solution.loadings

    def interval(self, prob: float = 0.9) -> Interval:
        """Equal-tailed credible intervals of the loadings, as two tables (lower, upper)."""
        return self._solution.interval(prob)

    @property
    def structure(self) -> pd.DataFrame:
        """The correlation of each variable with each factor."""
        return self._solution._on("implied").structure

    @property
    def factor_correlations(self) -> pd.DataFrame:
        """The correlations of the factors."""
        return self._solution.factor_correlations

    @property
    def assignment(self) -> pd.Series:
        """The factor of each variable's largest loading, or missing if it loads on none."""
        return self._solution.assignment

    @property
    def communalities(self) -> pd.Series:
        """The share of each variable's variance that the factors explain."""
        return self._solution.communalities.sum(axis=1).rename("communality")

    @property
    def variances(self) -> pd.Series:
        """The idiosyncratic variances, on the scale of `loadings`."""
        return self._solution.variances

    @property
    def explained_variance(self) -> pd.Series:
        """Each factor's share of the total variance."""
        return self._solution.explained_variance

    @overload
    def scores(
        self, data: Any = None, *, covariates: Any = None, return_sd: Literal[False] = False
    ) -> pd.DataFrame: ...
    @overload
    def scores(
        self, data: Any = None, *, covariates: Any = None, return_sd: Literal[True]
    ) -> MeanAndSd: ...
    @overload
    def scores(
        self, data: Any = None, *, covariates: Any = None, return_sd: bool
    ) -> pd.DataFrame | MeanAndSd: ...
    def scores(
        self, data: Any = None, *, covariates: Any = None, return_sd: bool = False
    ) -> pd.DataFrame | MeanAndSd:
        """The mean scores on these factors, for the fitted rows or for `data`.

        With `return_sd`, a pair: the means and their standard deviations. Further rows bring their
        covariates as columns of `data`, or as `covariates`.
        """
        draws, labels = self._solution._central_draws, self._solution._factors.copy()
        result = prediction.scores(self._fit._sample, draws, data, covariates, factors=labels)
        return result if return_sd else result.mean

    @cached_table
    def persistence(self) -> pd.DataFrame:
        """With lags, by factor and lag: the `mean`, `sd` and 90% interval of its own coefficient.

        After `half_life` rows, its response to its own shock stays below a half.
        """
        own = self._solution
        return prediction.persistence(self._fit._best, own._central_draws, own._factors)

    @cached_table
    def lag_coefficients(self) -> pd.DataFrame:
        """The factors' whole autoregression, like `persistence`: by factor, lag and `source`."""
        own = self._solution
        return prediction.lag_coefficients(self._fit._best, own._central_draws, own._factors)

    @cached_table
    def reliability(self) -> pd.DataFrame:
        """By factor: omega and alpha of the sum of its items, and the determinacy of its scores.

        Its items are those of `assignment`, or of the key. Any with a negative loading are
        `reversed` first.
        """
        return self._reliabilities.table()

    @cached_table
    def fit_indices(self) -> pd.Series:
        """KMO, Bartlett's test, and the chi-square, RMSEA, SRMR, CFI and TLI of these factors.

        `attrs["undefined"]` says why any value is NaN.
        """
        observed, fit = self._fit._observed, self._model_fit
        names = ("kmo", "bartlett_chi2", "bartlett_df", "bartlett_p")
        values = dict(zip(names, (observed.kmo[0], *observed.bartlett()), strict=True))
        undefined = {name: observed.obstacle for name in names if np.isnan(values[name])}
        indices = pd.Series(values | fit.values, name="value").rename_axis("index")
        indices.attrs["undefined"] = undefined | fit.undefined
        return indices

    def fit_intervals(self, prob: float = 0.9) -> pd.DataFrame:
        """Equal-tailed intervals, `lower` and `upper`, of RMSEA, SRMR, CFI and TLI."""
        tail = (1 - number_between("prob", prob, high=1.0)) / 2
        draws = self._fit_draws
        bounds = [np.quantile(draws[name], [tail, 1 - tail]) for name in WITH_INTERVALS]
        return pd.DataFrame(bounds, pd.Index(WITH_INTERVALS, name="index"), ["lower", "upper"])

    @cached_property
    def _likely_pairs(self) -> pd.DataFrame:
        """The rows of `correlated_pairs` that these factors leave as pairs."""
        return pairs.likely(self._fit.correlated_pairs)

    def _residuals(self, variables: Integers) -> Floats:
        """The data's correlations minus those that the factors imply, among a few variables."""
        return mean_residuals(self._fit._best, variables)

    @property
    def _counts(self) -> pd.Series:
        """This count beside those of the classical rules."""
        observed = self._fit._observed
        counts = {
            "sbfa": self.n_factors,
            "parallel_analysis": observed.parallel_analysis.n_factors,
            "velicer_map": observed.velicer_map,
        }
        return pd.Series(counts, name="n_factors").rename_axis("method")

    @cached_property
    def _model_fit(self) -> ModelFit:
        if not self._fit.identified_share:
            return ModelFit.absent("no draw is identified")
        return fit_of(self._solution, self._fit._observed)

    @cached_property
    def _fit_draws(self) -> dict[str, Floats]:
        if not self._fit.identified_share:
            return self._model_fit.draws
        return spread_of(self._solution, self._fit._observed, self._model_fit)

    @staticmethod
    def _by_count(chances: np.ndarray) -> pd.Series:
        index = pd.RangeIndex(len(chances), name="n_factors")
        return pd.Series(chances, index, name="probability", copy=True)
