"""A level: any number of factors from one run, and where the narrow factors stand in it."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sbfa._model.draws.sample import FactorNames
from sbfa._results.factors import Factors
from sbfa._results.key import Key, key_groups, key_table
from sbfa._results.levels import Facets, RunnerUp
from sbfa._results.matching import evenly_spaced
from sbfa._results.naming import Renaming, recognise
from sbfa._results.pairs import Pair, find_pairs
from sbfa._results.residuals import mean_residuals
from sbfa._results.scales import Reliabilities
from sbfa._results.solution import Interval, Solution
from sbfa._results.tables import by_count, cached_table, factor_labels
from sbfa._results.turned import GroupFit, Turned
from sbfa._support.types import Floats, Integers

if TYPE_CHECKING:
    from sbfa._results.estimates import Estimates

_DRAWS_FOR_PAIRS = 400


class LevelEstimates(Factors):
    """A `Level` without the methods that present it."""

    def __init__(self, fit: "Estimates", count: int, key: Key, names: FactorNames | None) -> None:
        self._fit, self._count, self._key, self._names = fit, count, key, names

    def __repr__(self) -> str:
        groups = "; ".join(
            ", ".join(map(str, members)) if members and not self._key else str(name)
            for name, members in self.members.items()
        )
        return f"<sbfa.Level: n_factors={self.n_factors} ({groups or 'none'})>"

    @property
    def n_factors(self) -> int:
        """The number of factors at this level."""
        return self._count

    @cached_table
    def n_factors_probability(self) -> pd.Series:
        """The probability of each number of broad factors, whichever this level has.

        For correlated factors it comes from a rule fitted to simulated and real instruments.
        """
        chances = self._fit._levels.count_probability
        if not self._fit._follows_rule:
            chances = self._fit._narrow.n_factors_probability.to_numpy()
        return by_count(np.pad(chances, (0, max(self._count + 1 - len(chances), 0))))

    def interval(self, prob: float = 0.9) -> Interval:
        """Equal-tailed credible intervals of the loadings, as two tables (lower, upper)."""
        return self._solution.interval(prob)

    @property
    def structure(self) -> pd.DataFrame:
        """The correlation of each variable with each factor."""
        return self._solution._on("implied").structure

    @property
    def communalities(self) -> pd.Series:
        """The share of each variable's variance that the factors explain."""
        return self._solution.communalities.sum(axis=1).rename("communality")

    @property
    def variances(self) -> pd.Series:
        """The idiosyncratic variances, on the scale of `loadings`."""
        return self._solution.variances

    @property
    def explained_variance(self) -> pd.Series:
        """Each factor's share of the total variance."""
        return self._solution.explained_variance

    @property
    def members(self) -> dict[Hashable, tuple[Hashable, ...]]:
        """The narrow factors in each factor. One that is a pair, or part of a factor, has none."""
        labels = self._solution._factors
        return dict(zip(labels, map(self._narrow_names, self._members), strict=True))

    @property
    def minor(self) -> tuple[Hashable, ...]:
        """Narrow factors that are hardly any variable's main one. They are in no broad factor."""
        return self._narrow_names(np.flatnonzero(self._homes < 0))

    @property
    def probability(self) -> pd.Series:
        """By factor, the probability that a broad factor has much the same variables."""
        chances = np.ones(self._count)
        if self._count and not self._is_as_drawn:
            chances = self._fit._levels.group_probability(self._groups)
        return pd.Series(chances, self._solution._factors.copy(), dtype=float, name="probability")

    @cached_table
    def key_check(self) -> pd.DataFrame:
        """By variable of the key: whether it holds to its scale, and where it would stray.

        `probability` is that its largest loading is on its own `scale`, and `holds` whether the
        estimate's is. `rival` is the likeliest other scale, with its own probability and loading.
        """
        if not self._key:
            raise ValueError("This level has no key to check. Give one, as in fit.level(key=...).")
        assert isinstance(self._solution, Turned)
        return key_table(self._solution, self._groups)

    @property
    def _narrow(self) -> Solution:
        """It costs more than all the rest, so a level that stands on its own leaves it alone."""
        return self._fit._solution

    @property
    def _has_narrow_count(self) -> bool:
        return not self._key and self._count == self._fit._judged_count

    @property
    def _unnamed(self) -> Solution:
        return self._narrow if self._is_narrow else self._turned

    @cached_property
    def _solution(self) -> Solution:
        own = self._unnamed
        if not self._names:
            return own
        structure = own._on("implied").structure.to_numpy()
        return own._renamed(recognise(structure, self._names, own._factors))

    @cached_property
    def _reliabilities(self) -> Reliabilities:
        key, observed = self._groups if self._key else None, self._fit._observed
        return Reliabilities(self._solution, observed, lambda: (self._narrow, self._members), key)

    @property
    def _is_as_drawn(self) -> bool:
        """Whether the narrow factors need no grouping: uncorrelated ones, or a known number."""
        settings = self._fit._sample.settings
        is_grouped = settings.follows_rule and self._count
        return not is_grouped and self._has_narrow_count and self._count == self._narrow.n_factors

    @cached_property
    def _is_narrow(self) -> bool:
        """An exact model leaves nothing over, so its own factors are the best of their count."""
        is_exact = self._fit._sample.settings.model_error is None
        return self._is_as_drawn or (is_exact and self._is_one_to_one)

    @cached_property
    def _is_one_to_one(self) -> bool:
        """Whether each factor is one narrow factor."""
        return self._has_narrow_count and sorted(self._start_homes) == list(range(self._count))

    @cached_property
    def _start(self) -> Integers:
        """By variable, the group that the fit starts from."""
        return key_groups(self._key)[0] if self._key else self._fit._levels.groups(self._count)

    @cached_property
    def _start_homes(self) -> Integers:
        return self._facets_of(self._start).groups

    @cached_property
    def _turned(self) -> Turned:
        """The factors come by variance explained, which is the same for every seed.

        Where each is one narrow factor, or where those have settled too, they follow the narrow
        ones in order and sign.
        """
        fitted = GroupFit.of(self._fit._sample, self._start, given=bool(self._key))
        loaded = self._fit._levels.loaded
        if self._key:
            return Turned(fitted, loaded, pd.Index(key_groups(self._key)[1], name="factor"))
        loadings = fitted.estimate.loadings
        order = np.argsort(-(loadings * fitted.estimate.structure).sum(axis=0), kind="stable")
        signs, is_same = np.ones(self._count), self._is_one_to_one
        if is_same or self._fit._sample.settings.until == "narrow":
            homes = self._start_homes
            for column in np.flatnonzero(homes >= 0)[::-1]:
                likeness = loadings[:, homes[column]] @ self._narrow._means.implied[:, column]
                signs[homes[column]] = -1 if likeness < 0 else 1
            order = pd.unique(np.append(homes[homes >= 0], order))
        labels = self._narrow._factors if is_same else factor_labels(self._count, "B")
        return Turned(fitted.arranged(order, signs[order]), loaded, labels)

    @cached_property
    def _groups(self) -> Integers:
        """`_start`, numbered as the factors are."""
        if not self._is_narrow:
            return self._turned._fitted.groups
        if self._is_as_drawn:
            return self._narrow._main
        return np.append(np.argsort(self._start_homes), -1)[self._start]

    @cached_property
    def _homes(self) -> Integers:
        """By narrow factor, its place here, or -1."""
        if self._is_narrow:
            return np.arange(self._count)
        return self._facets_of(self._groups).groups

    @property
    def _members(self) -> list[Integers]:
        return [np.flatnonzero(self._homes == place) for place in range(self._count)]

    @property
    def _joins_nothing(self) -> bool:
        return self._is_narrow or self._is_one_to_one

    @cached_property
    def _likely_pairs(self) -> list[Pair]:
        if self._is_narrow:
            return self._fit._likely_pairs
        sample = self._fit._judged
        few = replace(sample, draws=evenly_spaced(sample.draws, _DRAWS_FOR_PAIRS))
        likely = (pair for pair in find_pairs(few) if pair.is_likely)
        return [pair for pair in likely if not pair.is_whole_group(self._groups)]

    def _residuals(self, variables: Integers) -> Floats:
        if self._is_narrow:
            return super()._residuals(variables)
        own = replace(self._fit._sample, draws=self._solution._central_draws)
        return mean_residuals(own, variables)

    def _renamed(self, renaming: Renaming) -> FactorNames:
        """Factors are known again by their correlations with the variables."""
        return renaming.applied(self.structure, self._unnamed._factors)

    def _runner_up(self) -> RunnerUp | None:
        """The likeliest other count. The groups that it joins or splits are numbered as here."""
        if self._key or not self._fit._follows_rule:
            return None
        found = self._fit._levels.runner_up(self._count)
        if found is None:
            return None
        place = dict(zip(self._start.tolist(), self._groups.tolist(), strict=True))
        return found._replace(
            joined=[sorted(place[group] for group in groups) for groups in found.joined],
            split={place[group]: parts for group, parts in found.split.items()},
        )

    def _tree(self) -> pd.DataFrame:
        if self._fit._sample.settings.correlated and self._narrow.n_factors:
            branches = self._facets_of(self._groups).tree()
        else:
            branches = [([*range(at)], [at], 0, 0) for at in range(1, self._narrow.n_factors)]
        rows = [(self._narrow_names(a), self._narrow_names(b), *rest) for a, b, *rest in branches]
        index = pd.RangeIndex(len(rows), 0, -1, name="n_factors")
        table = pd.DataFrame(rows, index, ["first", "second", "correlation", "probability"])
        return table.astype({"correlation": float, "probability": float})

    def _facets_of(self, groups: Integers) -> Facets:
        correlations = self._narrow.factor_correlations.to_numpy()
        return Facets(self._fit._levels, groups, self._narrow._present, correlations)

    def _narrow_names(self, columns: Integers | list[int]) -> tuple[Hashable, ...]:
        return tuple(self._narrow._factors[columns])
