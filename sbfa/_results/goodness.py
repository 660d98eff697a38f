"""How well a solution reproduces the observed correlations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._results.matching import evenly_spaced
from sbfa._results.measures.indices import WITH_INTERVALS, ModelFit, model_fit
from sbfa._results.measures.observed import Observed
from sbfa._results.solution import Solution
from sbfa._results.tables import cached_table, tails
from sbfa._support.types import Floats

_MOST_DRAWS, _LEAST_DRAWS = 1000, 30
_CELLS = 10_000_000
_MOST_VARIABLES = 3000
"""Beyond this, matrices of variables by variables take too long and too much memory."""


@dataclass(eq=False)
class Goodness:
    solution: Solution | None
    as_scored: Observed

    @cached_table
    def indices(self) -> pd.Series:
        observed, names = self.as_scored, ("kmo", "bartlett_chi2", "bartlett_df", "bartlett_p")
        values = dict(zip(names, (observed.kmo[0], *observed.bartlett()), strict=True))
        undefined = {name: observed.obstacle for name in names if np.isnan(values[name])}
        indices = pd.Series(values | self._estimate.values, name="value").rename_axis("index")
        indices.attrs["undefined"] = undefined | self._estimate.undefined
        return indices

    def intervals(self, prob: float) -> pd.DataFrame:
        shares = tails(prob)
        bounds = [np.quantile(self._by_draw[name], shares) for name in WITH_INTERVALS]
        return pd.DataFrame(bounds, pd.Index(WITH_INTERVALS, name="index"), ["lower", "upper"])

    @cached_property
    def _estimate(self) -> ModelFit:
        if self.solution is None:
            return ModelFit.absent("no draw is identified")
        return self._measured(self.solution, self.solution._central_draws)

    @cached_property
    def _by_draw(self) -> dict[str, Floats]:
        """The indices of replicates are moved to lie around the estimate's."""
        if self.solution is None or self.solution._is_sparse:
            return self._estimate.draws
        around = self._measured(self.solution, self.solution._draws)
        return {
            name: (values - around.values[name] + self._estimate.values[name]).clip(
                0 if name != "tli" else None, 1 if name == "cfi" else np.inf
            )
            for name, values in around.draws.items()
        }

    def _measured(self, solution: Solution, draws: Draws) -> ModelFit:
        data = solution._sample.data
        if data.n_variables > _MOST_VARIABLES:
            return ModelFit.absent(f"they are computed for up to {_MOST_VARIABLES:,} variables")
        most = int(np.clip(_CELLS // data.n_variables**2, _LEAST_DRAWS, _MOST_DRAWS))
        observed = Observed.of(data) if data.ordinal else self.as_scored
        return model_fit(data, observed, evenly_spaced(draws, most), solution._n_parameters)
