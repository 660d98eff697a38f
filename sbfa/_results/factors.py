"""What the stored draws say of the factors."""

from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from sbfa._model.draws.sample import Sample
from sbfa._model.implied import mean_covariance
from sbfa._results import averages, concerns, pairs, patterns
from sbfa._results.diagnostics import Diagnostics
from sbfa._results.level import Level, Levels, find_levels
from sbfa._results.naming import recognise
from sbfa._results.solution import (
    Scale,
    Solution,
    default_scale,
    solve_by_leaders,
    solve_by_matching,
)
from sbfa._results.tables import cached_table, factor_labels
from sbfa._support.checks import one_of, whole_number
from sbfa._support.errors import ConvergenceWarning, SamplingError, warn
from sbfa._support.types import Floats, Integers

_LEAST_EFFECTIVE_WEIGHTS = 100
_MOST_VARIABLES_TO_CACHE = 2000


class Factors(Diagnostics):
    """The part of `Posterior` that reports the factors. It uses the best mode's chains."""

    @property
    def n_factors(self) -> int:
        """The most probable number of factors."""
        return int(self.n_factors_probability.to_numpy().argmax())

    @cached_table
    def n_factors_probability(self) -> pd.Series:
        """The posterior of the number of factors, from 0 to `max_factors`."""
        counts = self._count_columns(self._best.draws.n_columns[self._identified])
        return counts / len(self._identified)

    @cached_table
    def n_factors_probability_unscreened(self) -> pd.Series:
        """The posterior of the number of nonzero columns, identified or not.

        It undoes the default moves' weight on short columns by importance sampling, and warns when
        a few draws carry nearly all the weight.
        """
        weights = averages.unscreened_weights(self._best)
        effective = 1 / (weights**2).sum()
        if effective < min(_LEAST_EFFECTIVE_WEIGHTS, len(weights) / 2):
            warn(
                f"The unscreened probabilities rest on about {effective:.0f} draws, since this run "
                "avoided unidentified ones. Run with moves='paper' to estimate them.",
                ConvergenceWarning,
            )
        return self._count_columns(self._best.draws.n_columns, weights)

    @property
    def model_size(self) -> float:
        """The mean number of nonzero loadings."""
        return float(self._best.draws.model_size[self._identified].mean())

    @cached_table
    def variances(self) -> pd.Series:
        """The mean idiosyncratic variances, on the scale of `loadings`."""
        means, implied = self._means, default_scale(self._sample) == "implied"
        variances = 1 - means.communalities if implied else means.variances
        return pd.Series(variances, self._variables, name="variance")

    @cached_table
    def communalities(self) -> pd.Series:
        """The share of each variable's variance that the factors explain."""
        return pd.Series(self._means.communalities, self._variables, name="communality")

    @cached_table
    def irrelevance(self) -> pd.Series:
        """The probability that a variable loads on no factor."""
        return pd.Series(self._means.irrelevance, self._variables, name="irrelevance")

    @property
    def covariance(self) -> pd.DataFrame:
        """The mean implied covariance, in the data's own units.

        It averages the identified draws, or all draws if none is identified. For t rows it is the
        scale matrix, and with covariates that of the residuals. An ordinal variable is latent.
        """
        # A second copy of a large matrix costs more than computing it again.
        small = len(self._variables) <= _MOST_VARIABLES_TO_CACHE
        return self._small_covariance if small else self._covariance()

    @cached_table
    def correlated_pairs(self) -> pd.DataFrame:
        """Pairs of variables that are correlated beyond what the factors explain.

        `probability` is that of the pair, at least 0.05, and rests on `effective_draws`.
        `correlation` is that of the two errors if they are a pair. Pairs add to no communality or
        model size. With pairs=False a pair is a column with two loadings, and `factor` names the
        factor of `solution()`, if any, whose median model is just this pair.
        """
        solution = self.solution() if self._best.draws.identified.any() else None
        return pairs.correlated_pairs(self._best, solution)

    @property
    def loadings(self) -> pd.DataFrame:
        """The mean loadings of `solution()`. With correlated factors they are the pattern, L."""
        return self.solution().loadings

    @property
    def structure(self) -> pd.DataFrame:
        """The mean of L Phi in `solution()`. For uncorrelated factors it is `loadings`."""
        return self.solution().structure

    @property
    def factor_correlations(self) -> pd.DataFrame:
        """The mean of Phi in `solution()`. For uncorrelated factors it is the identity."""
        return self.solution().factor_correlations

    @property
    def assignment(self) -> pd.Series:
        """Each variable's main factor in `solution()`, or missing if it has none."""
        return self.solution().assignment

    @property
    def broad(self) -> Level:
        """The level to read first: the factors of `solution()`, joined where they belong together.

        It is the factors themselves where none do, as with uncorrelated factors.
        """
        level, names = Level(self._levels, self.solution()), self._sample.factor_names
        if names and names.broad and level.n_factors != self.n_factors:
            level._factors = recognise(level.structure.to_numpy(), names.broad, "B").labels
        return level

    @property
    def hierarchy(self) -> pd.DataFrame:
        """The tree of factors, from narrow to broad. Each row joins two groups of factors.

        The index is the number of groups left, so `broad` is what the rows down to its
        `n_factors` make. `first` and `second` are tuples of factors, `correlation` is the mean size
        of the correlations between them, and `probability` is that all are in one broad factor.
        The factors in `broad.minor` are left out.
        """
        return self.broad._tree()

    @property
    def model_error(self) -> float:
        """The posterior mean of the RMSEA. It is 0 for the exact model."""
        values = self._parameter("model_error")
        return 0.0 if values is None else float(values.mean())

    @property
    def inclusion(self) -> pd.DataFrame:
        """The probability that each loading of `solution()` is not zero."""
        return self.solution().inclusion

    def solution(
        self,
        n_factors: int | None = None,
        by: Literal["matching", "leaders"] = "matching",
        *,
        mode: int = 0,
        scale: Scale | None = None,
    ) -> Solution:
        """Give the draws' columns one order and sign, and average them.

        by="matching" uses all identified draws with `n_factors` factors (by default the most
        probable number). Factors come by variance explained, the largest loading of each positive.
        by="leaders" uses only those with the most visited leaders, as the paper does. Factors come
        in the order of their leaders, which are positive. `mode` is a row of `modes`. Where several
        rare factors take turns, the last columns average over them, and show small loadings with
        low inclusion probabilities.

        scale="implied" divides each draw by its own implied deviations, which standardises it.
        scale="fitted" is the paper's: in units of the sample's deviations, or the data's own with
        standardize=False. That is the default there and for `Sampler.paper`.
        """
        one_of("by", by, ("matching", "leaders"))
        one_of("scale", scale, ("implied", "fitted", None))
        if n_factors is not None:
            n_factors = whole_number("n_factors", n_factors, 0)
        key = (n_factors, by, whole_number("mode", mode, 0))
        if key not in self._solutions:
            self._solutions[key] = self._solve(*key)
        return self._solutions[key]._on(scale or default_scale(self._sample))

    def models(self, n: int = 5) -> pd.DataFrame:
        """The `n` most visited patterns. `pattern` lists the variables of each factor."""
        n = whole_number("n", n, 1)
        return patterns.model_table(self._best.draws, self._model_visits, n, self._variables)

    def leader_sets(self, n: int = 5) -> pd.DataFrame:
        """The `n` most visited sets of leaders.

        The first variable that loads on just one factor leads it. That factor is set aside, and
        so on. Where the factors start in different rows, each is led by its first variable.
        Correlated factors may leave no such variable, and then the first with the fewest loadings
        leads the factor of its largest.
        """
        n = whole_number("n", n, 1)
        table = patterns.model_table(self._best.draws, self._leader_visits, n, self._variables)
        return table[["frequency", "n_factors", "leaders"]]

    @property
    def n_models(self) -> int:
        """How many different patterns the identified draws have."""
        return len(self._model_visits.examples)

    @cached_table
    def highest_probability_model(self) -> pd.DataFrame:
        """The most visited pattern, with its factors in the order of their leaders."""
        pattern = patterns.pattern(self._best.draws, self._model_visits.examples[0])
        return pd.DataFrame(pattern, self._variables, factor_labels(pattern.shape[1]))

    @property
    def _variables(self) -> pd.Index:
        return self._sample.data.variables.copy()

    @cached_property
    def _best(self) -> Sample:
        """The chains of the best mode: nearly always all of them."""
        chains = self._convergence.modes[0]
        if len(chains) == self._sample.n_chains:
            return self._sample
        draws = self._sample.draws.take(self._positions(0))
        return replace(self._sample, draws=draws, n_chains=len(chains))

    @cached_property
    def _identified(self) -> Integers:
        """Positions in `_best.draws`."""
        if not self._best.draws.identified.any():
            raise SamplingError(concerns.no_identified_draw(self._best))
        return np.flatnonzero(self._best.draws.identified)

    @cached_property
    def _means(self) -> averages.VariableMeans:
        return averages.variable_means(self._best.draws, self._identified)

    @cached_property
    def _levels(self) -> Levels:
        return find_levels(self.solution(), self.n_factors_probability.to_numpy())

    @cached_property
    def _model_visits(self) -> patterns.Visits:
        return patterns.count_models(self._best.draws, self._identified)

    @cached_property
    def _leader_visits(self) -> patterns.Visits:
        return patterns.count_leader_sets(self._best.draws, self._identified)

    @cached_property
    def _solutions(self) -> dict[tuple[int | None, str, int], Solution]:
        return {}

    @cached_table
    def _small_covariance(self) -> pd.DataFrame:
        return self._covariance()

    def _parameter(self, name: str) -> Floats | None:
        """A further parameter by (draw, entry) in the draws that count, if the model has it."""
        draws = self._best.draws
        return draws.parameters[name][draws.identified_or_all] if name in draws.parameters else None

    def _covariance(self) -> pd.DataFrame:
        draws, scale = self._best.draws, self._sample.data.scale
        matrix = mean_covariance(draws, draws.identified_or_all)
        for row, factor in zip(matrix, scale, strict=True):
            row *= factor * scale
        return pd.DataFrame(matrix, self._variables, self._variables, copy=False)

    def _count_columns(self, n_columns: Integers, weights: Floats | None = None) -> pd.Series:
        counts = np.bincount(n_columns, weights, self._sample.settings.max_factors + 1)
        return pd.Series(counts, pd.RangeIndex(len(counts), name="n_factors"), name="probability")

    def _solve(self, n_factors: int | None, by: str, mode: int) -> Solution:
        draws, positions = self._sample.draws, self._positions(mode)
        used = identified = positions[draws.identified[positions]]
        if len(identified) == 0:
            raise SamplingError(concerns.no_identified_draw(self._sample))
        counts = np.bincount(draws.n_columns[identified])
        if n_factors is None and by == "matching":
            return self.solution(int(counts.argmax()), mode=mode)
        if n_factors is not None:
            used = identified[draws.n_columns[identified] == n_factors]
        if len(used) == 0:
            raise ValueError(
                f"No identified draw has n_factors={n_factors}. "
                f"Choose from {', '.join(map(str, np.flatnonzero(counts)))}."
            )
        if by == "leaders":
            used = patterns.count_leader_sets(draws, used).most_visited
        solve = solve_by_leaders if by == "leaders" else solve_by_matching
        return solve(self._sample, used, len(used) / len(identified))
