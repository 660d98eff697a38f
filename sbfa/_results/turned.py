"""A solution without zeros: the factors of groups of variables, as a level has them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._results.averages import CellMeans
from sbfa._results.naming import Naming
from sbfa._results.rotation import Pattern, Population, fit_groups, replicates
from sbfa._results.solution import LEAST_MAIN_LOADING, Solution, default_scale
from sbfa._results.tables import cached_table
from sbfa._support.types import Flags, Floats, Integers

SALIENT = 0.2
"""A smaller loading is shown only if it is its variable's main one."""


@dataclass(frozen=True, eq=False)
class GroupFit:
    """The estimate for some groups of variables, and on request its replicates."""

    sample: Sample
    groups: Integers
    given: bool
    """Whether the groups are those of a key."""
    population: Population
    estimate: Pattern

    @classmethod
    def of(cls, sample: Sample, groups: Integers, *, given: bool) -> Self:
        population = Population.of(sample.data, sample.draws)
        return cls(sample, groups, given, population, fit_groups(population, groups))

    def arranged(self, order: Integers, signs: Floats) -> Self:
        """Factor order[j] becomes factor j, and is multiplied by signs[j]."""
        loadings, correlations = self.estimate
        estimate = Pattern(
            loadings[:, order] * signs, correlations[np.ix_(order, order)] * np.outer(signs, signs)
        )
        groups = np.append(np.argsort(order), -1)[self.groups]
        return replace(self, groups=groups, estimate=estimate)

    @cached_property
    def replicates(self) -> Pattern:
        return replicates(
            self.sample.data, self.population, self.estimate, self.groups, given=self.given
        )

    @cached_property
    def deviations(self) -> Floats:
        """The variables', on the fitted scale."""
        data = self.sample.data
        return np.linalg.norm(data.expected_root, axis=0) / np.sqrt(data.n_obs - 1)

    def as_draws(self, patterns: Pattern) -> Draws:
        """Stacked patterns, each with the means of the model's other parameters."""
        number, n_variables, width = patterns.loadings.shape
        columns = (patterns.loadings.mT * self.deviations).reshape(number * width, n_variables)
        drawn, blank = self.sample.draws, np.zeros(number)
        return Draws(
            sparse.csr_array(columns),
            n_columns=np.full(number, width),
            variances=(1 - patterns.communalities) * self.deviations**2,
            identified=np.ones(number, dtype=bool),
            log_det=blank,
            log_likelihood=blank,
            signal=blank,
            correlations=patterns.correlations[:, *np.tril_indices(width, -1)].ravel(),
            parameters={
                name: np.tile(values.mean(axis=0), (number, 1))
                for name, values in drawn.parameters.items()
            },
        )


def main_columns(loadings: Floats, loaded: Flags) -> Integers:
    """By variable, the place of its largest loading, or -1 where that is too small to count.

    It takes more for a variable that the draws do not show to be `loaded`.
    """
    sizes = np.abs(loadings)
    least = np.broadcast_to(np.where(loaded, LEAST_MAIN_LOADING, SALIENT), sizes.shape[:-1])
    return np.concatenate([least[..., None], sizes], axis=-1).argmax(axis=-1) - 1


class Turned(Solution):
    """Tables are those of the estimate. Replicates give the intervals, and stand in for draws."""

    _is_sparse = False

    def __init__(self, fitted: GroupFit, loaded: Flags, factors: pd.Index) -> None:
        self._fitted, self._loaded, self._factors = fitted, loaded, factors
        self._sample, self._share, self._leaders = fitted.sample, 1.0, None
        self._scale, self._variables = default_scale(fitted.sample), fitted.sample.data.variables
        size, width = fitted.estimate.loadings.shape
        self._n_parameters = size * (width + 1) - width * (width - 1) / 2
        loadings, deviations = fitted.estimate.loadings, fitted.deviations[:, None]
        shares = loadings * fitted.estimate.structure
        self._means = CellMeans(
            implied=loadings,
            fitted=loadings * deviations,
            inclusion=self._shown(loadings).astype(float),
            communalities=shares,
            contributions=shares * deviations**2,
            total_variance=float(np.square(deviations).sum()),
        )

    @property
    def _is_oblique(self) -> bool:
        return self.n_factors > 1

    def _renamed(self, naming: Naming) -> "Turned":
        fitted = self._fitted.arranged(np.arange(self.n_factors), naming.turns)
        return Turned(fitted, self._loaded, naming.labels)

    @cached_property
    def _draws(self) -> Draws:  # type: ignore[override]
        return self._fitted.as_draws(self._fitted.replicates)

    @cached_property
    def _central_draws(self) -> Draws:
        return self._fitted.as_draws(Pattern(*(part[None] for part in self._fitted.estimate)))

    @cached_table
    def inclusion(self) -> pd.DataFrame:
        return self._table(self._shown(self._fitted.replicates.loadings).mean(axis=0))

    @property
    def main_probabilities(self) -> Floats:
        """(variable, factor): the probability that this is the variable's main factor."""
        main = main_columns(self._fitted.replicates.loadings, self._loaded)
        return (main[:, :, None] == np.arange(self.n_factors)).mean(axis=0)

    def _shown(self, loadings: Floats) -> Flags:
        is_main = main_columns(loadings, self._loaded)[..., None] == np.arange(loadings.shape[-1])
        return is_main | (np.abs(loadings) >= SALIENT)
