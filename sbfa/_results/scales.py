"""The scales that the factors suggest, narrow or broad, and their reliability."""

import numpy as np
import pandas as pd

from sbfa._model.implied import Implied, standardised
from sbfa._results.level import Level
from sbfa._results.matching import correlation_matrices, evenly_spaced
from sbfa._results.measures import reliability
from sbfa._results.measures.observed import Observed
from sbfa._results.solution import Solution
from sbfa._results.tables import labels_at
from sbfa._support.types import Floats, Integers

_MOST_DRAWS, _LEAST_DRAWS = 400, 50
_CELLS = 500_000


def main_factors(solution: Solution) -> Integers:
    """By variable: the position of its main factor, or -1."""
    return solution._factors.get_indexer(pd.Index(solution.assignment))


class Reliabilities:
    """Tables by factor, of the sum of the items that each is the main factor of."""

    def __init__(self, solution: Solution, broad: Level, observed: Observed) -> None:
        self._solution, self._broad, self._observed = solution, broad, observed
        cells = max(solution._means.implied.size, 1)
        most = int(np.clip(_CELLS // cells, _LEAST_DRAWS, _MOST_DRAWS))
        draws = standardised(evenly_spaced(solution._draws, most))
        self._each = [Implied.of(draws, draw) for draw in range(len(draws))]
        self._groups = [solution._factors.get_indexer(pd.Index(m)) for m in broad.members.values()]
        # By (draw, broad factor, narrow factor). One narrow factor alone has none above it.
        self._general = np.full((len(draws), broad.n_factors, solution.n_factors), np.nan)
        matrices = correlation_matrices(draws)
        for group, members in enumerate(self._groups):
            if len(members) > 1:
                self._general[:, group] = reliability.general_loadings(matrices, members)

    def narrow(self) -> pd.DataFrame:
        solution = self._solution
        general = np.full((len(self._each), solution.n_factors, solution.n_factors), np.nan)
        for group, members in enumerate(self._groups):
            general[:, members] = self._general[:, group, None]
        table = self._table(solution._on("implied").loadings, solution.assignment, general)
        each = [reliability.determinacy(implied) for implied in self._each]
        table.insert(table.shape[1] - 1, "determinacy", np.mean(each, axis=0))
        return table

    def broad(self) -> pd.DataFrame:
        if self._broad.n_factors == self._solution.n_factors:
            return self.narrow().drop(columns="determinacy")
        return self._table(self._broad.structure, self._broad.assignment, self._general)

    def _table(self, signed: pd.DataFrame, assignment: pd.Series, general: Floats) -> pd.DataFrame:
        main = signed.columns.get_indexer(pd.Index(assignment))
        keys = np.sign(signed.to_numpy().T) * (main == np.arange(signed.shape[1])[:, None])
        omegas = np.array([reliability.omega(implied, keys) for implied in self._each])
        lower, upper = np.quantile(omegas, [0.05, 0.95], axis=0) if len(keys) else ([], [])
        hierarchical = [
            reliability.omega_hierarchical(implied, keys, own)
            for implied, own in zip(self._each, general, strict=True)
        ]
        root, scale = self._observed.root, self._solution._sample.data.scale
        columns = {
            "n_items": np.count_nonzero(keys, axis=1),
            "omega": omegas.mean(axis=0),
            "omega_lower": lower,
            "omega_upper": upper,
            "omega_hierarchical": np.mean(hierarchical, axis=0),
            "alpha": reliability.alpha(root * (scale / scale.max()), keys),
            "alpha_standardized": reliability.alpha(root / self._observed.deviations, keys),
            "reversed": [labels_at(signed.index, np.flatnonzero(key < 0)) for key in keys],
        }
        return pd.DataFrame(columns, signed.columns)
