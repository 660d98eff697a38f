"""The correlations that a level's factors are fitted to."""

from dataclasses import dataclass

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws import Draws
from sbfa._model.implied import mean_covariance
from sbfa._results.groups import spaced
from sbfa._results.residuals import as_correlations
from sbfa._support.types import Floats

_MOST_DRAWS = 400
_ROWS_FOR_HALF = 20
"""With this many rows in common, two variables' own correlation counts as much as the draws'."""


@dataclass(frozen=True, eq=False)
class Population:
    """The observed correlations, kept as a root so that many variables stay cheap.

    Correlated pairs stay in. Which of them a run holds is among the last things to settle, and
    taking them out moved loadings by up to 0.3 from seed to seed.
    """

    root: Floats
    """Rows whose cross-products are the correlations."""
    filling: Floats | None = None
    """What the draws add to those of variables that were seldom or never observed together."""

    @staticmethod
    def of(data: PreparedData, draws: Draws) -> "Population":
        root = data.expected_root / np.linalg.norm(data.expected_root, axis=0)
        if not data.has_uneven_gaps:
            return Population(root)
        seen = 1.0 * ~np.isnan(data.incomplete)
        shares = _ROWS_FOR_HALF / (_ROWS_FOR_HALF + data.n_complete + seen.T @ seen)
        drawn = mean_covariance(draws, spaced(draws.identified_or_all, _MOST_DRAWS))
        return Population(root, shares * (as_correlations(drawn) - root.T @ root))

    def times(self, weights: Floats) -> Floats:
        """The matrix without its diagonal, times (..., variable, factor) weights."""
        products = self.root.T @ (self.root @ weights) - weights
        return products if self.filling is None else products + self.filling @ weights
