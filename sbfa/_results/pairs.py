"""Pairs of variables that share something which no third variable does."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sbfa._model.draws.sample import Sample
from sbfa._model.implied import pair_correlations
from sbfa._results.averages import unscreened_weights
from sbfa._results.solution import Solution
from sbfa._support.types import Floats, Integers

_LEAST_PROBABILITY = 0.05
_LEAST_DRAWS = 20


class Pair(NamedTuple):
    """The positions of two variables, and their row of `Posterior.correlated_pairs`."""

    places: list[int]
    first: Hashable
    second: Hashable
    probability: float
    correlation: float
    effective_draws: float
    factor: str

    @property
    def is_likely(self) -> bool:
        """Whether it is worth a mention."""
        is_sure = self.probability >= 0.5 and self.effective_draws >= _LEAST_DRAWS
        return is_sure or bool(self.factor)

    def is_whole_group(self, groups: Integers) -> bool:
        """Whether its two variables are alone in one of the `groups`."""
        group = groups[self.places[0]]
        return group >= 0 and np.flatnonzero(groups == group).tolist() == self.places


def find_pairs(sample: Sample, solution: Solution | None = None) -> list[Pair]:
    """A `solution` adds its factors of two loadings, for a model in which those are the pairs."""
    labels, (members, correlations, weights) = sample.data.variables, _drawn_pairs(sample)
    keys, which = np.unique(members @ np.array([len(labels), 1]), return_inverse=True)
    mass, moment, squares = (
        np.bincount(which, weights * terms) for terms in (1.0, correlations, weights)
    )
    found: dict[tuple[int, ...], tuple[float, float, float, str]] = {}
    for at in np.flatnonzero(squares > 0):
        figures = min(mass[at], 1.0), moment[at] / mass[at], mass[at] ** 2 / squares[at]
        found[divmod(int(keys[at]), len(labels))] = (*figures, "")
    for places, correlation, factor in _two_loading_factors(solution) if solution else ():
        probability, _, n_draws, _ = found.get(places, (0.0, 0.0, 0.0, ""))
        found[places] = probability, correlation, n_draws, factor
    pairs = (Pair([i, j], labels[i], labels[j], *figures) for (i, j), figures in found.items())
    kept = (pair for pair in pairs if pair.factor or pair.probability >= _LEAST_PROBABILITY)
    return sorted(kept, key=lambda pair: (not pair.factor, -pair.probability))


def pair_table(pairs: list[Pair]) -> pd.DataFrame:
    table = pd.DataFrame([pair[1:] for pair in pairs], columns=list(Pair._fields[1:]))
    return table.astype(dict.fromkeys(["probability", "correlation", "effective_draws"], float))


def _drawn_pairs(sample: Sample) -> tuple[Integers, Floats, Floats]:
    """The members, correlation and weight of each. Without pairs, columns of two stand in."""
    draws = sample.draws
    if draws.pairs:
        weights, used = np.zeros(len(draws)), draws.identified_or_all
        weights[used] = 1 / len(used)
        return draws.pairs.members, pair_correlations(draws), weights[draws.pairs.owner]
    rows = np.flatnonzero(draws.column_sizes == 2)
    entries = draws.columns.indptr[rows, None] + np.arange(2)
    members, owner = draws.columns.indices[entries], draws.column_owner[rows]
    variances = draws.variances[owner[:, None], members]
    correlations = _residual_correlations(draws.columns.data[entries], variances)
    return members, correlations, unscreened_weights(sample)[owner]


def _two_loading_factors(solution: Solution) -> Iterator[tuple[tuple[int, ...], float, str]]:
    """The counting rule gives such a factor a third loading, but one that wanders."""
    draws, present = solution._draws, solution._means.inclusion >= 0.5
    for column in np.flatnonzero(present.sum(axis=0) == 2).tolist():
        members = np.flatnonzero(present[:, column])
        loadings = draws.columns[column :: solution.n_factors][:, members].toarray()
        correlation = _residual_correlations(loadings, draws.variances[:, members]).mean()
        yield tuple(members.tolist()), correlation, solution._factors[column]


def _residual_correlations(loadings: Floats, variances: Floats) -> Floats:
    """Of two variables given all factors but the one that they share. Arguments are (n, 2)."""
    return (loadings / np.sqrt(loadings**2 + variances)).prod(axis=1)
