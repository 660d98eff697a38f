"""What a fit and its levels share. Summaries, tables and plots are made from either."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from sbfa._results import prediction
from sbfa._results.goodness import Goodness
from sbfa._results.pairs import Pair
from sbfa._results.residuals import mean_residuals
from sbfa._results.scales import Reliabilities
from sbfa._results.solution import Solution
from sbfa._results.tables import cached_table
from sbfa._support.types import Floats, Integers

if TYPE_CHECKING:
    from sbfa._results.estimates import Estimates

MeanAndSd = tuple[pd.DataFrame, pd.DataFrame]


class Factors(ABC):
    """One set of factors: a level's, or a fit's narrow ones. Public names are those of `_read`."""

    _fit: "Estimates"

    @property
    @abstractmethod
    def n_factors(self) -> int: ...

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
    def _read(self) -> "Factors":
        return self

    @property
    def loadings(self) -> pd.DataFrame:
        """The pattern loadings L, by variable and factor. By default they are standardised."""
        return self._read._solution.loadings

    @property
    def factor_correlations(self) -> pd.DataFrame:
        """The correlations of the factors, Phi. For uncorrelated factors it is the identity."""
        return self._read._solution.factor_correlations

    @property
    def assignment(self) -> pd.Series:
        """The factor of each variable's largest loading, or missing if it loads on none."""
        return self._read._solution.assignment

    @overload
    def scores(
        self, data: Any = None, *, covariates: Any = None, return_sd: Literal[False] = False
    ) -> pd.DataFrame: ...
    @overload
    def scores(
        self, data: Any = None, *, covariates: Any = None, return_sd: Literal[True]
    ) -> MeanAndSd: ...
    def scores(
        self, data: Any = None, *, covariates: Any = None, return_sd: bool = False
    ) -> pd.DataFrame | MeanAndSd:
        """The mean scores on the factors of `loadings`, for the fitted rows or for `data`.

        With `return_sd`, a pair: the means and the posterior standard deviations. Further rows
        bring their covariates as columns of `data`, or as `covariates`.
        """
        own = self._read._solution
        result = prediction.scores(
            self._fit._sample, own._central_draws, data, covariates, factors=own._factors.copy()
        )
        return result if return_sd else result.mean

    @cached_table
    def persistence(self) -> pd.DataFrame:
        """With lags, by factor and lag: the `mean`, `sd` and 90% interval of its own coefficient.

        After `half_life` rows, its response to its own shock stays below a half.
        """
        own = self._read._solution
        return prediction.persistence(self._fit._best, own._central_draws, own._factors)

    @cached_table
    def lag_coefficients(self) -> pd.DataFrame:
        """The factors' whole autoregression, like `persistence`: by factor, lag and `source`."""
        own = self._read._solution
        return prediction.lag_coefficients(self._fit._best, own._central_draws, own._factors)

    @property
    def reliability(self) -> pd.DataFrame:
        """By factor: omega and alpha of the sum of its items, and the determinacy of its scores.

        Its items are those of `assignment`, or of the key. Any with a negative loading are
        `reversed` first.
        """
        return self._read._reliabilities.table

    @property
    def fit_indices(self) -> pd.Series:
        """KMO, Bartlett's test, and the chi-square, RMSEA, SRMR, CFI and TLI of the factors.

        For narrow factors the last are those of their mean covariance, on the degrees of freedom
        that their effective number of parameters leaves. `attrs["undefined"]` says why any value
        is NaN.
        """
        return self._read._goodness.indices

    def fit_intervals(self, prob: float = 0.9) -> pd.DataFrame:
        """Equal-tailed credible intervals, `lower` and `upper`, of RMSEA, SRMR, CFI and TLI."""
        return self._read._goodness.intervals(prob)

    @cached_property
    def _goodness(self) -> Goodness:
        return Goodness(self._solution if self._fit.identified_share else None, self._fit._observed)

    @cached_property
    def _likely_pairs(self) -> list[Pair]:
        """Those of `correlated_pairs` that these factors leave as pairs."""
        return [pair for pair in self._fit._pairs if pair.is_likely]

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
