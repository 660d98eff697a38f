"""Pairs of variables that share something which no third variable does."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import pair_correlations
from sbfa._results.averages import unscreened_weights
from sbfa._results.solution import Solution
from sbfa._support.types import Flags, Floats, Integers

_LEAST_PROBABILITY = 0.05
_LEAST_DRAWS = 20


class _Pair(NamedTuple):
    probability: float
    correlation: float
    effective_draws: float
    factor: str = ""


def correlated_pairs(sample: Sample, solution: Solution | None) -> pd.DataFrame:
    """A `solution` adds its factors of two loadings, for a model in which those are the pairs."""
    pairs = _own_pairs(sample.draws) if sample.draws.pairs else _two_loading_columns(sample)
    if solution is not None:
        for variables, (factor, correlation) in _two_loading_factors(solution).items():
            known = pairs.get(variables, _Pair(0.0, 0.0, 0.0))
            pairs[variables] = known._replace(correlation=correlation, factor=factor)
    labels = sample.data.variables
    rows = [
        (labels[first], labels[second], *pair)
        for (first, second), pair in sorted(
            pairs.items(), key=lambda item: (not item[1].factor, -item[1].probability)
        )
        if pair.factor or pair.probability >= _LEAST_PROBABILITY
    ]
    table = pd.DataFrame(rows, columns=["first", "second", *_Pair._fields])
    return table.astype(dict.fromkeys(["probability", "correlation", "effective_draws"], float))


def likely(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `correlated_pairs` that are worth a mention."""
    is_likely = (table["probability"] >= 0.5) & (table["effective_draws"] >= _LEAST_DRAWS)
    return table[is_likely | (table["factor"] != "")]


def places(table: pd.DataFrame, variables: pd.Index) -> Integers:
    """By row of `correlated_pairs`, the positions of its two variables."""
    place = {label: at for at, label in enumerate(variables)}
    ends = [[place[label] for label in table[end]] for end in ("first", "second")]
    return np.array(ends, dtype=np.int64).T


def is_whole_group(pairs: Integers, groups: Integers) -> Flags:
    """By pair of positions, whether its two variables are alone in one of the `groups`."""
    first, second = groups[pairs.T]
    return (first == second) & (first >= 0) & (np.bincount(groups + 1)[first + 1] == 2)


def _own_pairs(draws: Draws) -> dict[tuple[int, int], _Pair]:
    assert draws.pairs
    weights, used = np.zeros(len(draws)), draws.identified_or_all
    weights[used] = 1 / len(used)
    return _tally(draws.pairs.members, pair_correlations(draws), weights[draws.pairs.owner])


def _two_loading_columns(sample: Sample) -> dict[tuple[int, int], _Pair]:
    draws = sample.draws
    rows = np.flatnonzero(draws.column_sizes == 2)
    entries = draws.columns.indptr[rows, None] + np.arange(2)
    members, owner = draws.columns.indices[entries], draws.column_owner[rows]
    variances = draws.variances[owner[:, None], members]
    correlations = _residual_correlations(draws.columns.data[entries], variances)
    return _tally(members, correlations, unscreened_weights(sample)[owner])


def _tally(
    members: Integers, correlations: Floats, weights: Floats
) -> dict[tuple[int, int], _Pair]:
    members, n_variables = members.astype(np.int64), int(members.max(initial=0)) + 1
    keys, pair = np.unique(members[:, 0] * n_variables + members[:, 1], return_inverse=True)
    mass, moment, squares = (
        np.bincount(pair, weights * terms) for terms in (1.0, correlations, weights)
    )
    return {
        divmod(int(keys[i]), n_variables): _Pair(
            min(mass[i], 1.0), moment[i] / mass[i], mass[i] ** 2 / squares[i]
        )
        for i in np.flatnonzero(squares > 0)
    }


def _two_loading_factors(solution: Solution) -> dict[tuple[int, int], tuple[str, float]]:
    """The counting rule gives such a factor a third loading, but one that wanders."""
    draws, present, found = solution._draws, solution._means.inclusion >= 0.5, {}
    for column, factor in enumerate(solution._factors):
        members = np.flatnonzero(present[:, column])
        if len(members) == 2:
            loadings = draws.columns[column :: solution.n_factors][:, members].toarray()
            correlation = _residual_correlations(loadings, draws.variances[:, members]).mean()
            found[int(members[0]), int(members[1])] = (factor, correlation)
    return found


def _residual_correlations(loadings: Floats, variances: Floats) -> Floats:
    """Of two variables given all factors but the one that they share. Arguments are (n, 2)."""
    return (loadings / np.sqrt(loadings**2 + variances)).prod(axis=1)
