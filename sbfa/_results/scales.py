"""The scales that factors suggest, and their reliability.

A scale is the sum of the items whose main factor is the same.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._model.implied import Implied, standardised
from sbfa._results.matching import correlation_matrices, evenly_spaced
from sbfa._results.measures import categories, reliability
from sbfa._results.measures.observed import Observed
from sbfa._results.solution import Solution
from sbfa._results.tables import labels_at
from sbfa._support.types import Floats, Integers

_MOST_DRAWS, _LEAST_DRAWS = 400, 50
_CELLS = 500_000
_TAILS = (0.05, 0.95)
_Omega = Callable[[Implied, Floats], Floats]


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

    @property
    def sizes(self) -> Integers:
        return np.count_nonzero(self._keys, axis=1)

    @cached_property
    def omega(self) -> Floats:
        return self._estimate(self._of_answers)

    def table(self) -> pd.DataFrame:
        keys, root, scale = self._keys, self._observed.root, self._data.scale
        lower, upper = self._bounds()
        columns = {
            "n_items": self.sizes,
            "omega": self.omega,
            "omega_lower": np.minimum(lower, self.omega),
            "omega_upper": np.maximum(upper, self.omega),
            "omega_hierarchical": self._hierarchical(),
            "alpha": reliability.alpha(root * (scale / scale.max()), keys),
            "alpha_standardized": reliability.alpha(root / self._observed.deviations, keys),
            "determinacy": self._determinacy(),
            "reversed": [labels_at(self._data.variables, np.flatnonzero(key < 0)) for key in keys],
        }
        if self._data.ordinal:
            columns["omega_latent"] = self._estimate(reliability.omega)
        return pd.DataFrame(columns, self._solution._factors.copy())

    def total_table(self) -> pd.DataFrame:
        """A scale of several facets gets the omega of their model."""
        table = self.table().drop(columns="determinacy")
        joined = np.array([len(members) > 1 for members in self._facets()[1]], dtype=bool)
        if joined.any():
            omegas = self._by_draw(self._of_answers, self._narrow_draws)[:, joined]
            figures = np.vstack([omegas.mean(axis=0), np.quantile(omegas, _TAILS, axis=0)])
            table.loc[joined, ["omega", "omega_lower", "omega_upper"]] = figures.T
        return table

    @cached_property
    def _of_answers(self) -> _Omega:
        if ordinal := self._data.ordinal:
            return categories.Answers.of(ordinal, self._data.n_variables).omega
        return reliability.omega

    @cached_property
    def _narrow_draws(self) -> Draws:
        return self._few(self._facets()[0]._draws)

    def _few(self, draws: Draws) -> Draws:
        cells = max(self._data.n_variables * int(draws.n_columns[0]), 1)
        most = int(np.clip(_CELLS // cells, _LEAST_DRAWS, _MOST_DRAWS))
        return standardised(evenly_spaced(draws, _LEAST_DRAWS if self._data.ordinal else most))

    def _by_draw(self, omega: _Omega, draws: Draws) -> Floats:
        return np.array([omega(implied, self._keys) for implied in _each(draws)])

    def _estimate(self, omega: _Omega) -> Floats:
        return self._by_draw(omega, self._few(self._solution._central_draws)).mean(axis=0)

    def _bounds(self) -> Floats:
        omegas = self._by_draw(self._of_answers, self._few(self._solution._draws))
        if not self._solution._is_sparse:
            omegas += self.omega - omegas.mean(axis=0)
        return np.quantile(omegas, _TAILS, axis=0).clip(0, 1)

    def _hierarchical(self) -> Floats:
        draws, (narrow, groups) = self._narrow_draws, self._facets()
        width = narrow.n_factors
        # By (draw, scale, narrow factor). One narrow factor alone has none above it.
        general = np.full((len(draws), len(self._keys), width), np.nan)
        for group, members in enumerate(groups):
            if len(members) > 1:
                scales = members if self._solution._is_sparse else [group]
                loadings = reliability.general_loadings(correlation_matrices(draws), members)
                general[:, scales] = loadings[:, None]
        of_total = [
            reliability.omega_hierarchical(implied, self._keys, own)
            for implied, own in zip(_each(draws), general, strict=True)
        ]
        # Categories cost the general factor the same share as they cost all factors.
        kept = self.omega / self._estimate(reliability.omega) if self._data.ordinal else 1
        return np.minimum(np.mean(of_total, axis=0) * kept, self.omega)

    def _determinacy(self) -> Floats:
        solution = self._solution
        if self._data.ordinal and solution.n_factors:
            mean = solution._on("implied")
            tables = (mean.loadings, mean.variances, mean.factor_correlations)
            implied = Implied(*(table.to_numpy() for table in tables))
            return categories.determinacy(implied, self._data.ordinal)
        each = _each(self._few(solution._central_draws))
        return np.mean([reliability.determinacy(implied) for implied in each], axis=0)


def _each(draws: Draws) -> list[Implied]:
    return [Implied.of(draws, draw) for draw in range(len(draws))]
