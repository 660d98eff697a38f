"""All that a run's draws say. Summaries, plots, tables and the report are made from this."""

from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from sbfa._results import prediction
from sbfa._results.observations import Observations
from sbfa._results.residuals import ResidualCheck, check_residuals
from sbfa._sampling.run import Run
from sbfa._support.checks import whole_number

MeanAndSd = tuple[pd.DataFrame, pd.DataFrame]


class Estimates(Observations):
    """A `Posterior` without the methods that present, save and extend it."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._sample = run.sample()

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
        """The mean scores on the factors of `solution()`, for the fitted rows or for `data`.

        With `return_sd`, a pair: the means and the posterior standard deviations. Further rows
        bring their covariates as columns of `data`, or as `covariates`.
        """
        solution = self.solution()
        factors = solution._factors.copy()
        result = prediction.scores(self._best, solution._draws, data, covariates, factors=factors)
        return result if return_sd else result.mean

    @overload
    def impute(
        self, data: Any = None, *, covariates: Any = None, return_sd: Literal[False] = False
    ) -> pd.DataFrame: ...
    @overload
    def impute(
        self, data: Any = None, *, covariates: Any = None, return_sd: Literal[True]
    ) -> MeanAndSd: ...
    def impute(
        self, data: Any = None, *, covariates: Any = None, return_sd: bool = False
    ) -> pd.DataFrame | MeanAndSd:
        """The fitted rows, or `data`, with each missing cell replaced by its posterior mean.

        With `return_sd`, a pair: that table and the posterior standard deviations. An ordinal
        variable gets its median category.
        """
        result = prediction.impute(self._best, data, covariates)
        return result if return_sd else result.mean

    def log_likelihood(self, data: Any = None, *, covariates: Any = None) -> pd.Series:
        """The log posterior predictive density of each fitted row, or of each row of `data`."""
        return prediction.log_likelihood(self._best, data, covariates)

    def check_residuals(self, draws: int = 200, *, seed: int | None = None) -> ResidualCheck:
        """Compare the residual correlations with those of `draws` simulated data sets.

        Residuals are compared on Fisher's scale. Under model error, the simulated data have as many
        rows as the data count as. Missing cells are drawn afresh from each draw, and a fit to a
        matrix can be checked too. `seed=None` derives a seed from the run's, so the same fit gives
        the same answer.
        """
        draws = whole_number("draws", draws, 1)
        seed = self._sample.seed if seed is None else whole_number("seed", seed, 0)
        return check_residuals(self._best, draws, np.random.default_rng(seed))
