"""The figures that a paper reports beside the loadings."""

from functools import cached_property

import numpy as np
import pandas as pd

from sbfa._results.factors import Factors
from sbfa._results.matching import evenly_spaced
from sbfa._results.measures.indices import WITH_INTERVALS, ModelFit, model_fit
from sbfa._results.measures.observed import Observed
from sbfa._results.scales import Reliabilities
from sbfa._results.tables import cached_table
from sbfa._support.checks import number_between

_MOST_DRAWS, _LEAST_DRAWS = 1000, 30
_CELLS_FOR_INDICES = 10_000_000
_MOST_VARIABLES = 3000
"""Beyond this, matrices of variables by variables take too long and too much memory."""


class Measures(Factors):
    """The part of `Posterior` that docs/reporting.md describes."""

    @cached_table
    def fit_indices(self) -> pd.Series:
        """KMO, Bartlett's test, and the chi-square, RMSEA, SRMR, CFI and TLI of `solution()`.

        The last are those of its mean covariance, on the degrees of freedom that its effective
        number of parameters leaves. `attrs["undefined"]` says why any value is NaN.
        """
        observed, fit = self._observed, self._model_fit
        names = ("kmo", "bartlett_chi2", "bartlett_df", "bartlett_p")
        values = dict(zip(names, (observed.kmo[0], *observed.bartlett()), strict=True))
        undefined = {name: observed.obstacle for name in names if np.isnan(values[name])}
        indices = pd.Series(values | fit.values, name="value").rename_axis("index")
        indices.attrs["undefined"] = undefined | fit.undefined
        return indices

    def fit_intervals(self, prob: float = 0.9) -> pd.DataFrame:
        """Equal-tailed credible intervals, `lower` and `upper`, of RMSEA, SRMR, CFI and TLI."""
        tail = (1 - number_between("prob", prob, high=1.0)) / 2
        draws = self._model_fit.draws
        bounds = [np.quantile(draws[name], [tail, 1 - tail]) for name in WITH_INTERVALS]
        return pd.DataFrame(bounds, pd.Index(WITH_INTERVALS, name="index"), ["lower", "upper"])

    @cached_table
    def kmo(self) -> pd.Series:
        """The Kaiser-Meyer-Olkin measure of each variable."""
        return pd.Series(self._observed.kmo[1], self._variables, name="kmo")

    @cached_table
    def factor_counts(self) -> pd.Series:
        """The number of factors by this fit, by parallel analysis and by Velicer's MAP."""
        counts = {
            "sbfa": self.n_factors,
            "parallel_analysis": self._observed.parallel_analysis.n_factors,
            "velicer_map": self._observed.velicer_map,
        }
        return pd.Series(counts, name="n_factors").rename_axis("method")

    @cached_table
    def reliability(self) -> pd.DataFrame:
        """By factor: omega and alpha of the sum of its items, and the determinacy of its scores.

        Its items are those of `assignment`. Any with a negative loading are `reversed` first.
        """
        return Reliabilities(self.solution(), self.broad, self._observed).narrow()

    @cached_table
    def broad_reliability(self) -> pd.DataFrame:
        """The same for the factors of `broad`, without the determinacy."""
        return Reliabilities(self.solution(), self.broad, self._observed).broad()

    @property
    def _lost_names(self) -> list[str]:
        """Those given to factors that further draws have changed beyond recognition."""
        names = self._sample.factor_names
        if names is None or not self._best.draws.identified.any():
            return []
        given, known = list(names.names), list(self.solution()._factors)
        if names.broad:
            given, known = [*given, *names.broad.names], [*known, *self.broad.members]
        return [name for name in given if name and name not in known]

    @cached_property
    def _observed(self) -> Observed:
        return Observed.as_scored(self._sample.data)

    @cached_property
    def _model_fit(self) -> ModelFit:
        data = self._sample.data
        if not self._best.draws.identified.any():
            return ModelFit.absent("no draw is identified")
        if data.n_variables > _MOST_VARIABLES:
            return ModelFit.absent(f"they are computed for up to {_MOST_VARIABLES:,} variables")
        most = int(np.clip(_CELLS_FOR_INDICES // data.n_variables**2, _LEAST_DRAWS, _MOST_DRAWS))
        draws = evenly_spaced(self.solution()._draws, most)
        return model_fit(data, Observed.of(data) if data.ordinal else self._observed, draws)
