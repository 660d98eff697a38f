"""All that a run's draws say. Summaries, plots, tables and the report are made from this."""

from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from sbfa._model.draws.sample import FactorNames, Sample
from sbfa._model.implied import mean_covariance
from sbfa._results import pairs, patterns, prediction
from sbfa._results.diagnostics import Diagnostics
from sbfa._results.factors import Factors, MeanAndSd
from sbfa._results.key import Key, given_count
from sbfa._results.level import LevelEstimates
from sbfa._results.levels import Levels, find_levels
from sbfa._results.measures.observed import Observed
from sbfa._results.narrow import Narrow
from sbfa._results.observations import Observations
from sbfa._results.residuals import ResidualCheck, check_residuals
from sbfa._results.scales import Reliabilities
from sbfa._results.solution import Scale, Solution, default_scale
from sbfa._results.tables import cached_table, factor_labels
from sbfa._support.checks import one_of, whole_number
from sbfa._support.types import Floats

_MOST_VARIABLES_TO_CACHE = 2000


class Estimates(Factors, Diagnostics, Observations):
    """A `Posterior` without the methods that present, save and extend it."""

    _kind_of_level = LevelEstimates

    def __init__(self, sample: Sample) -> None:
        self._fit, self._sample = self, sample
        self._narrow = Narrow(self)
        self._known_levels: dict[tuple[int, Key], LevelEstimates] = {}

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        return type(self), (self._sample,)

    # The factors: the narrow ones, unless `explore` was given a count or a key.

    @property
    def n_factors(self) -> int:
        """The most probable number of factors, or the number that `explore` was given."""
        return (self._narrow if self._read is self else self.broad).n_factors

    @property
    def n_factors_probability(self) -> pd.Series:
        """The posterior of the number of factors, from 0 to `max_factors`."""
        return (self._narrow if self._read is self else self.broad).n_factors_probability

    @property
    def structure(self) -> pd.DataFrame:
        """The mean of L Phi. For uncorrelated factors it is `loadings`."""
        return (self._solution if self._read is self else self.broad).structure

    @property
    def inclusion(self) -> pd.DataFrame:
        """The probability that each loading is not zero.

        A level has no zeros. There it is that of being a main loading, or at least 0.2 in size.
        """
        return self._read._solution.inclusion

    @property
    def variances(self) -> pd.Series:
        """The mean idiosyncratic variances, on the scale of `loadings`."""
        if self._read is not self:
            return self.broad.variances
        means, implied = self._narrow.means, default_scale(self._sample) == "implied"
        values = 1 - means.communalities if implied else means.variances
        return self._by_variable(values, "variance")

    @property
    def communalities(self) -> pd.Series:
        """The share of each variable's variance that the factors explain."""
        if self._read is not self:
            return self.broad.communalities
        return self._by_variable(self._narrow.means.communalities, "communality")

    @property
    def factor_counts(self) -> pd.Series:
        """The number of factors by this fit, by parallel analysis and by Velicer's MAP."""
        return self._read._counts

    # The levels.

    @property
    def broad(self) -> LevelEstimates:
        """The level to read first."""
        return self._level(*self._reported)

    @cached_table
    def broad_reliability(self) -> pd.DataFrame:
        """Like `broad.reliability` without the determinacy, but with the total omega.

        That counts what the items of one facet share as reliable too, by the narrow model.
        """
        return self.broad._reliabilities.total_table()

    @property
    def hierarchy(self) -> pd.DataFrame:
        """The tree of the narrow factors. Each row joins two groups of them.

        The index is the number of groups left, and the factors of `broad` are finished first.
        `first` and `second` are tuples of factors, `correlation` is the mean size of the
        correlations between them, and `probability` is that all are in one broad factor. The
        factors in `broad.minor` are left out.
        """
        self._warn_of_narrow()
        return self.broad._tree()

    # The sparse draws.

    def solution(
        self,
        n_factors: int | None = None,
        by: Literal["matching", "leaders"] = "matching",
        *,
        mode: int = 0,
        scale: Scale | None = None,
    ) -> Solution:
        """The narrow factors: give the draws' columns one order and sign, and average them.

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
        self._warn_of_narrow()
        found = self._narrow.solution(n_factors, by, whole_number("mode", mode, 0))
        return found._on(scale or default_scale(self._sample))

    @cached_table
    def n_factors_probability_unscreened(self) -> pd.Series:
        """The posterior of the number of nonzero columns, identified or not.

        It undoes the default moves' weight on short columns by importance sampling, and warns when
        a few draws carry nearly all the weight.
        """
        return self._narrow.unscreened_probability()

    @property
    def model_size(self) -> float:
        """The mean number of nonzero loadings."""
        self._warn_of_narrow()
        return self._narrow.model_size

    @property
    def irrelevance(self) -> pd.Series:
        """The probability that a variable loads on no factor."""
        return self._by_variable(self._narrow.means.irrelevance, "irrelevance")

    def models(self, n: int = 5) -> pd.DataFrame:
        """The `n` most visited patterns. `pattern` lists the variables of each factor."""
        n = whole_number("n", n, 1)
        self._warn_of_narrow()
        return patterns.model_table(self._best.draws, self._narrow.model_visits, n, self._variables)

    def leader_sets(self, n: int = 5) -> pd.DataFrame:
        """The `n` most visited sets of leaders.

        The first variable that loads on just one factor leads it. That factor is set aside, and
        so on. Where the factors start in different rows, each is led by its first variable.
        Correlated factors may leave no such variable, and then the first with the fewest loadings
        leads the factor of its largest.
        """
        n, visits = whole_number("n", n, 1), self._narrow.leader_visits
        table = patterns.model_table(self._best.draws, visits, n, self._variables)
        return table[["frequency", "n_factors", "leaders"]]

    @property
    def n_models(self) -> int:
        """How many different patterns the identified draws have."""
        return len(self._narrow.model_visits.examples)

    @cached_table
    def highest_probability_model(self) -> pd.DataFrame:
        """The most visited pattern, with its factors in the order of their leaders."""
        pattern = patterns.pattern(self._best.draws, self._narrow.model_visits.examples[0])
        return pd.DataFrame(pattern, self._variables, factor_labels(pattern.shape[1]))

    # What holds whichever factors are read.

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
        return pairs.pair_table(self._pairs)

    @property
    def model_error(self) -> float:
        """The posterior mean of the RMSEA. It is 0 for the exact model."""
        values = self._parameter("model_error")
        return 0.0 if values is None else float(values.mean())

    @cached_table
    def kmo(self) -> pd.Series:
        """The Kaiser-Meyer-Olkin measure of each variable."""
        return self._by_variable(self._observed.kmo[1], "kmo")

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

    @property
    def _has_chosen_level(self) -> bool:
        return self._sample.settings.level is not None or bool(self._sample.settings.key)

    @property
    def _answer(self) -> Factors:
        """What `loadings` and its like are about."""
        return self.broad if self._has_chosen_level else self

    @property
    def _read(self) -> Factors:
        """`_answer` as a user reads it, with a warning if it has not settled."""
        if not self._has_chosen_level:
            self._warn_of_narrow()
        return self._answer

    @property
    def _solution(self) -> Solution:
        return self._narrow.solution()

    @cached_property
    def _reliabilities(self) -> Reliabilities:
        solution = self._solution
        return Reliabilities(solution, self._observed, lambda: (solution, self.broad._members))

    @property
    def _follows_rule(self) -> bool:
        return self._sample.settings.follows_rule

    @property
    def _reported(self) -> tuple[int, Key]:
        """The count and the key of `broad`."""
        if (count := given_count(self._sample.settings)) is None:
            count = self._levels.count if self._follows_rule else self._narrow.n_factors
        return count, self._sample.settings.key or ()

    def _level(self, count: int, key: Key) -> LevelEstimates:
        if (count, key) not in self._known_levels:
            names = self._broad_names if (count, key) == self._reported else None
            self._known_levels[count, key] = self._kind_of_level(self, count, key, names)
        return self._known_levels[count, key]

    @property
    def _broad_names(self) -> FactorNames | None:
        return self._sample.factor_names.broad if self._sample.factor_names else None

    @property
    def _lost_names(self) -> list[str]:
        """Those given to factors that further draws have changed beyond recognition."""
        names = self._sample.factor_names
        if names is None or not self._best.draws.identified.any():
            return []
        given, known = list(names.names), list(self._solution._factors)
        if names.broad:
            given, known = [*given, *names.broad.names], [*known, *self.broad.members]
        return [name for name in dict.fromkeys(given) if name and name not in known]

    @cached_property
    def _levels(self) -> Levels:
        return self._convergence.levels or find_levels(self._sample)

    @cached_property
    def _pairs(self) -> list[pairs.Pair]:
        settings = self._sample.settings
        as_columns = not (settings.pairs or settings.correlated) and self.identified_share
        return pairs.find_pairs(self._best, self._solution if as_columns else None)

    @cached_property
    def _observed(self) -> Observed:
        return Observed.as_scored(self._sample.data)

    def _by_variable(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self._variables, name=name, copy=True)

    @cached_table
    def _small_covariance(self) -> pd.DataFrame:
        return self._covariance()

    def _covariance(self) -> pd.DataFrame:
        draws, scale = self._best.draws, self._sample.data.scale
        matrix = mean_covariance(draws, draws.identified_or_all)
        for row, factor in zip(matrix, scale, strict=True):
            row *= factor * scale
        return pd.DataFrame(matrix, self._variables, self._variables, copy=False)
