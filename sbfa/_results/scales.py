"""The scales that factors suggest, and their reliability.

A scale is the sum of the items whose main factor is the same.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._model.implied import Implied, standardised
from sbfa._model.implied.stack import Stack
from sbfa._results.matching import evenly_spaced
from sbfa._results.measures import categories, reliability
from sbfa._results.measures.observed import Observed
from sbfa._results.solution import Solution
from sbfa._results.tables import USUAL_TAILS, cached_table, labels_at
from sbfa._support.types import Floats, Integers

_MOST_DRAWS, _LEAST_DRAWS = 400, 50
_CELLS = 500_000


class Reliabilities:
    """Of the scales of `solution`.

    `facets` gives the narrow solution, and its columns in each broad factor. A `key` gives each
    variable's scale in place of its main factor.
    """

    def __init__(
        self,
        solution: Solution,
        observed: Observed,
        facets: Callable[[], tuple[Solution, list[Integers]]],
        key: Integers | None = None,
    ) -> None:
        self._solution, self._observed, self._facets = solution, observed, facets
        self._data = solution._sample.data
        # An item that strays may have next to no loading on its scale, but still correlates.
        signed = solution._means.implied if key is None else solution.structure.to_numpy()
        scales = solution._main if key is None else key
        self._keys = np.sign(signed.T) * (scales == np.arange(solution.n_factors)[:, None])
        self._central = self._few(solution._central_draws)
        self._central_omegas = self._omegas(self._central)
        self.sizes = np.count_nonzero(self._keys, axis=1)
        self.omega = self._central_omegas.mean(axis=0)

    @cached_table
    def table(self) -> pd.DataFrame:
        keys, root, scale = self._keys, self._observed.root, self._data.scale
        latent = reliability.omega(Stack.of(self._central), keys).mean(axis=0)
        lower, upper = self._bounds()
        # Categories cost the general factor the same share as they cost all factors.
        kept = self.omega / latent if self._data.ordinal else 1
        columns = {
            "n_items": self.sizes,
            "omega": self.omega,
            "omega_lower": np.minimum(lower, self.omega),
            "omega_upper": np.maximum(upper, self.omega),
            "omega_hierarchical": np.minimum(self._hierarchical() * kept, self.omega),
            "alpha": reliability.alpha(root * (scale / scale.max()), keys),
            "alpha_standardized": reliability.alpha(root / self._observed.deviations, keys),
            "determinacy": self._determinacy(),
            "reversed": [labels_at(self._data.variables, np.flatnonzero(key < 0)) for key in keys],
        }
        if self._data.ordinal:
            columns["omega_latent"] = latent
        return pd.DataFrame(columns, self._solution._factors.copy())

    def total_table(self) -> pd.DataFrame:
        """A scale of several facets gets the omega of their model."""
        table, (narrow, groups) = self.table.drop(columns="determinacy"), self._facets()
        joined = np.array([len(members) > 1 for members in groups], dtype=bool)
        if joined.any():
            omegas = self._omegas(self._few(narrow._draws))[:, joined]
            figures = np.vstack([omegas.mean(axis=0), np.quantile(omegas, USUAL_TAILS, axis=0)])
            table.loc[joined, ["omega", "omega_lower", "omega_upper"]] = figures.T
        return table

    def _few(self, draws: Draws) -> Draws:
        cells = max(self._data.n_variables * int(draws.n_columns[0]), 1)
        most = int(np.clip(_CELLS // cells, _LEAST_DRAWS, _MOST_DRAWS))
        return standardised(evenly_spaced(draws, _LEAST_DRAWS if self._data.ordinal else most))

    def _omegas(self, draws: Draws) -> Floats:
        """By draw and scale, of the items as they are answered."""
        if not (ordinal := self._data.ordinal):
            return reliability.omega(Stack.of(draws), self._keys)
        omega = categories.Answers.of(ordinal, self._data.n_variables).omega
        return np.array([omega(Implied.of(draws, at), self._keys) for at in range(len(draws))])

    def _bounds(self) -> Floats:
        omegas = self._central_omegas
        if not self._solution._is_sparse:
            omegas = self._omegas(self._few(self._solution._draws))
            omegas += self.omega - omegas.mean(axis=0)
        return np.quantile(omegas, USUAL_TAILS, axis=0).clip(0, 1)

    def _hierarchical(self) -> Floats:
        narrow, groups = self._facets()
        stack = Stack.of(self._few(narrow._draws))
        # By (draw, scale, narrow factor). One narrow factor alone has none above it.
        general = np.full((len(stack.loadings), len(self._keys), narrow.n_factors), np.nan)
        for group, members in enumerate(groups):
            if len(members) > 1:
                loadings = reliability.general_loadings(stack.correlations, members)
                general[:, members if self._solution._is_sparse else [group]] = loadings[:, None]
        return reliability.omega_hierarchical(stack, self._keys, general).mean(axis=0)

    def _determinacy(self) -> Floats:
        if not (self._data.ordinal and self._solution.n_factors):
            return reliability.determinacy(Stack.of(self._central)).mean(axis=0)
        mean = self._solution._on("implied")
        tables = (mean.loadings, mean.variances, mean.factor_correlations)
        implied = Implied(*(table.to_numpy() for table in tables))
        return categories.determinacy(implied, self._data.ordinal)
