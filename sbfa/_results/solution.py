"""One loading matrix, from draws whose columns have been given a common order and sign."""

from collections.abc import Hashable
from copy import copy
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import BLOCK_CELLS, blocks, standardised, structure_columns
from sbfa._model.implied.stack import correlation_matrices
from sbfa._results import averages, matching, patterns
from sbfa._results.naming import Naming, recognise
from sbfa._results.tables import cached_table, labels_at, tails
from sbfa._support.types import Floats, Integers

Scale = Literal["implied", "fitted"]

LEAST_MAIN_LOADING = 0.1


class Interval(NamedTuple):
    lower: pd.DataFrame
    upper: pd.DataFrame


class Solution:
    """The factors of the identified draws with one number of factors. See `Posterior.solution`.

    Tables have a row for each variable and a column for each factor.
    """

    _is_sparse = True
    _n_parameters: float | None = None
    """Those of a sparse solution show in the spread of its draws."""

    def __init__(
        self,
        sample: Sample,
        draws: Draws,
        means: averages.CellMeans,
        share: float,
        leaders: tuple[Hashable, ...] | None = None,
    ) -> None:
        self._sample, self._means, self._share, self._leaders = sample, means, share, leaders
        self._draws = draws
        """Column j of each is factor j, with its sign. They are on the fitted scale."""
        self._scale = default_scale(sample)
        self._variables = sample.data.variables
        self._factors = recognise(means.implied, sample.factor_names).labels

    def __repr__(self) -> str:
        by = "matching" if self._leaders is None else f"leaders {self._leaders}"
        return (
            f"<sbfa.Solution by {by}: n_factors={self.n_factors}, "
            f"{len(self._variables)} variables, {self.share:.0%} of the identified draws>"
        )

    @property
    def n_factors(self) -> int:
        """The number of factors."""
        return self._means.inclusion.shape[1]

    @property
    def share(self) -> float:
        """The share of the identified draws that this solution averages."""
        return self._share

    @property
    def leaders(self) -> tuple[Hashable, ...] | None:
        """With by="leaders", the variable that leads each factor. Otherwise None."""
        return self._leaders

    @cached_table
    def loadings(self) -> pd.DataFrame:
        """The mean pattern loadings L, counting the draws in which a loading is zero."""
        return self._table(getattr(self._means, self._scale))

    @cached_table
    def structure(self) -> pd.DataFrame:
        """The mean of L Phi: standardised, the variables' correlations with the factors."""
        draws = self._central_draws
        if draws.correlations is None:
            return self.loadings
        sums = np.zeros(self._means.implied.shape)
        for part in blocks(self._on_scale(draws), np.arange(len(draws))):
            rows = part.first_column[:-1, None] + np.arange(self.n_factors)
            sums += averages.weighted_sums(structure_columns(part), rows, np.ones(rows.shape))
        return self._table(sums / len(draws))

    @cached_table
    def factor_correlations(self) -> pd.DataFrame:
        """The mean of Phi, which is the identity for uncorrelated factors."""
        mean = correlation_matrices(self._central_draws).mean(axis=0)
        return pd.DataFrame(mean, self._factors.copy(), self._factors.copy())

    @cached_table
    def assignment(self) -> pd.Series:
        """The factor of each variable's largest loading in the median model, or missing.

        A factor that most variables load on takes in the others with loadings near zero, so a
        standardised loading must be at least 0.1 to count.
        """
        labels = np.array([*self._factors, np.nan], dtype=object)
        return pd.Series(labels[self._main], self._variables.copy(), dtype=object, name="factor")

    @cached_table
    def inclusion(self) -> pd.DataFrame:
        """The probability that each loading is not zero."""
        return self._table(self._means.inclusion)

    @cached_table
    def median_model(self) -> pd.DataFrame:
        """True where the inclusion probability is at least one half."""
        return self._table(self._means.inclusion >= 0.5)

    @cached_table
    def communalities(self) -> pd.DataFrame:
        """The share of each variable's variance that each factor explains.

        It is the standardised loading times the structure, so a row adds up to the communality.
        It is negative where a loading offsets that on a correlated factor.
        """
        return self._table(self._means.communalities)

    @cached_table
    def explained_variance(self) -> pd.Series:
        """Each factor's share of the total variance, standardised unless standardize=False."""
        shares = self._means.explained(self._sample.settings.standardize)
        return pd.Series(shares, self._factors.copy(), name="explained_variance")

    @cached_table
    def variances(self) -> pd.Series:
        """The mean idiosyncratic variances of this solution's draws."""
        means = self._on_scale(self._central_draws).variances.mean(axis=0)
        return pd.Series(means, self._variables.copy(), name="variance")

    def interval(self, prob: float = 0.9) -> Interval:
        """Equal-tailed credible intervals of the loadings, as two tables (lower, upper)."""
        shares = tails(prob)
        if prob not in self._bounds:
            self._bounds[prob] = _quantiles(self._on_scale(self._draws), shares[0])
        return Interval(*(self._table(bound.copy()) for bound in self._bounds[prob]))

    @property
    def _is_oblique(self) -> bool:
        """Whether its factors correlate, so that pattern and structure differ."""
        return self._sample.settings.correlated and self.n_factors > 1

    @property
    def _central_draws(self) -> Draws:
        """Those whose means are the estimates."""
        return self._draws

    @property
    def _present(self) -> Floats:
        """The standardised loadings of the median model, and zeros."""
        return self._means.implied * (self._means.inclusion >= 0.5)

    @property
    def _main(self) -> Integers:
        """By variable: the position of its main factor, or -1."""
        least = np.full(len(self._variables), LEAST_MAIN_LOADING)
        return np.column_stack([least, np.abs(self._present)]).argmax(axis=1) - 1

    def _members(self, column: int) -> Integers:
        """The variables whose main factor this is, the strongest first."""
        rows = np.argsort(-np.abs(self._means.implied[:, column]), kind="stable")
        return rows[self._main[rows] == column]

    def _on_scale(self, draws: Draws) -> Draws:
        return standardised(draws) if self._scale == "implied" else draws

    @cached_property
    def _bounds(self) -> dict[float, Floats]:
        return {}

    def _on(self, scale: Scale) -> "Solution":
        """The same factors, in the same order and with the same signs."""
        if scale == self._scale:
            return self
        other = copy(self)
        cached_table.forget(other)
        other._scale, other._bounds = scale, {}
        return other

    def _renamed(self, naming: Naming) -> "Solution":
        order, each_draw = np.arange(self.n_factors), (len(self._draws), 1)
        by_draw = np.tile(order, each_draw), np.tile(naming.turns, each_draw)
        draws, means = matching.arrange(self._draws, *by_draw), self._means
        other = Solution(self._sample, draws, means.arranged(order, naming.turns), self._share)
        other._factors = naming.labels
        return other

    def _table(self, cells: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(cells, self._variables.copy(), self._factors.copy())


def default_scale(sample: Sample) -> Scale:
    """Fits that follow the paper's conventions, as those of format 1 do, keep its scale too."""
    settings = sample.settings
    return "implied" if settings.standardize and settings.centring_costs_row else "fitted"


def solve_by_matching(sample: Sample, positions: Integers, share: float) -> Solution:
    used = sample.draws.take(positions)
    order, signs = matching.find_match(used)
    means = averages.cell_means(used, order, signs)
    ranked = np.argsort(-means.explained(sample.settings.standardize), kind="stable")
    loadings = getattr(means, default_scale(sample))[:, ranked]
    largest = loadings[np.abs(loadings).argmax(axis=0), np.arange(len(ranked))]
    turns = np.where(largest < 0, -1.0, 1.0)
    turns *= recognise(means.implied[:, ranked] * turns, sample.factor_names).turns
    arranged = matching.arrange(used, order[:, ranked], signs[:, ranked] * turns)
    return Solution(sample, arranged, means.arranged(ranked, turns), share)


def solve_by_leaders(sample: Sample, positions: Integers, share: float) -> Solution:
    """The draws at `positions` must have the same set of leaders."""
    used = sample.draws.take(positions)
    shape = (len(used), int(used.n_columns[0]))
    leaders = patterns.leaders(used)
    is_leading = used.columns.indices == np.repeat(leaders, used.column_sizes)
    leading, leaders = used.columns.data[is_leading].reshape(shape), leaders.reshape(shape)
    order = leaders.argsort(axis=1)
    signs = np.where(np.take_along_axis(leading, order, axis=1) < 0, -1.0, 1.0)
    labels = labels_at(sample.data.variables, np.sort(leaders[0]))
    means = averages.cell_means(used, order, signs)
    return Solution(sample, matching.arrange(used, order, signs), means, share, labels)


def _quantiles(draws: Draws, tail: float) -> Floats:
    """The (2, variable, column) quantiles at `tail` and 1 - `tail`, zeros included."""
    n_variables, width = draws.columns.shape[1], int(draws.n_columns[0])
    bounds = np.zeros((2, n_variables, width))
    step = max(BLOCK_CELLS // len(draws), 1)
    for column in range(width):
        by_variable = draws.columns[column::width].T.tocsr()
        # With no more nonzero draws than fit in one tail, both quantiles are zero.
        active = np.flatnonzero(np.diff(by_variable.indptr) > int(tail * (len(draws) - 1)))
        for start in range(0, len(active), step):
            rows = active[start : start + step]
            values = by_variable[rows].toarray()
            bounds[:, rows, column] = np.quantile(values, [tail, 1 - tail], axis=1)
    return bounds
