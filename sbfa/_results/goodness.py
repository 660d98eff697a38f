"""How well a solution reproduces the observed correlations."""

import numpy as np

from sbfa._model.draws import Draws
from sbfa._results.matching import evenly_spaced
from sbfa._results.measures.indices import ModelFit, model_fit
from sbfa._results.measures.observed import Observed
from sbfa._results.solution import Solution
from sbfa._support.types import Floats

_MOST_DRAWS, _LEAST_DRAWS = 1000, 30
_CELLS = 10_000_000
_MOST_VARIABLES = 3000
"""Beyond this, matrices of variables by variables take too long and too much memory."""


def fit_of(solution: Solution, as_scored: Observed) -> ModelFit:
    return _measured(solution, as_scored, solution._central_draws)


def spread_of(solution: Solution, as_scored: Observed, fit: ModelFit) -> dict[str, Floats]:
    """Each index by draw. Those of replicates are moved to lie around the estimate's."""
    if solution._is_sparse:
        return fit.draws
    around = _measured(solution, as_scored, solution._draws)
    return {
        name: (values - around.values[name] + fit.values[name]).clip(
            0 if name != "tli" else None, 1 if name == "cfi" else np.inf
        )
        for name, values in around.draws.items()
    }


def _measured(solution: Solution, as_scored: Observed, draws: Draws) -> ModelFit:
    data = solution._sample.data
    if data.n_variables > _MOST_VARIABLES:
        return ModelFit.absent(f"they are computed for up to {_MOST_VARIABLES:,} variables")
    most = int(np.clip(_CELLS // data.n_variables**2, _LEAST_DRAWS, _MOST_DRAWS))
    observed = Observed.of(data) if data.ordinal else as_scored
    return model_fit(data, observed, evenly_spaced(draws, most), solution._n_parameters)
