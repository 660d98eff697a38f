"""The patterns of zeros that the chains visited, and their leaders."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._model.implied import blocks
from sbfa._results.tables import labels_at
from sbfa._support.types import Flags, Integers


class Visits(NamedTuple):
    """Draws sorted into kinds, the most visited kind first."""

    examples: Integers
    """The position of one draw of each kind."""
    frequencies: np.ndarray
    most_visited: Integers
    """The positions of all draws of the first kind."""


def leaders(draws: Draws) -> Integers:
    """The variable that leads each row of `draws.columns`.

    The first variable that loads on just one factor leads it. That factor is set aside, and so on.
    Where the factors start in different rows, this is each factor's first variable.
    """
    found, owner = draws.columns.indices[draws.columns.indptr[:-1]], draws.column_owner
    keys = np.sort(owner * draws.columns.shape[1] + found)
    tied = np.unique(keys[1:][keys[1:] == keys[:-1]] // draws.columns.shape[1])
    for width in np.unique(draws.n_columns[tied]):
        positions = tied[draws.n_columns[tied] == width]
        rows = (draws.first_column[positions, None] + np.arange(width)).ravel()
        found[rows] = np.concatenate([_peel(block) for block in blocks(draws, positions)]).ravel()
    return found


def _peel(draws: Draws) -> Integers:
    """By (draw, column), for equally wide draws.

    Correlated factors may leave no variable with one loading. Then the first with the fewest
    leads the factor of its largest.
    """
    n_draws, width, each = len(draws), int(draws.n_columns[0]), np.arange(len(draws))
    sizes = np.abs(draws.columns.toarray()).reshape(n_draws, width, -1)
    counts, found = np.count_nonzero(sizes, axis=1), np.zeros((n_draws, width), dtype=np.int64)
    taken = np.zeros(counts.shape, dtype=bool)
    for _ in range(width):
        leader = np.where(counts > 0, counts + width * taken, 2 * width + 1).argmin(axis=1)
        column = sizes[each, :, leader].argmax(axis=1)
        found[each, column], taken[each, leader] = leader, True
        counts -= sizes[each, column] > 0
        sizes[each, column] = 0
    return found


def count_models(draws: Draws, positions: Integers) -> Visits:
    codes = _variable_codes(draws)
    keys = []
    for block in blocks(draws, positions):
        columns = _sum_runs(codes[block.columns.indices], block.columns.indptr)
        keys.append(_sum_runs(_scramble(columns), block.first_column))
    return _count(np.concatenate(keys), positions)


def count_leader_sets(draws: Draws, positions: Integers) -> Visits:
    keys = _sum_runs(_variable_codes(draws)[leaders(draws)], draws.first_column)
    return _count(keys[positions], positions)


def pattern(draws: Draws, position: int) -> Flags:
    """One draw's (variable, column) indicators, with the columns in the order of their leaders."""
    nonzero = draws.loadings(position) != 0
    return nonzero[:, np.argsort(leaders(draws.take(np.array([position]))), kind="stable")]


def model_table(draws: Draws, visits: Visits, n: int, variables: pd.Index) -> pd.DataFrame:
    rows = []
    for position, frequency in zip(visits.examples[:n], visits.frequencies, strict=False):
        columns = [labels_at(variables, np.flatnonzero(c)) for c in pattern(draws, position).T]
        firsts = labels_at(variables, np.sort(leaders(draws.take(np.array([position])))))
        rows.append((frequency, len(columns), sum(map(len, columns)), firsts, tuple(columns)))
    return pd.DataFrame(
        rows,
        index=pd.RangeIndex(1, len(rows) + 1, name="rank"),
        columns=["frequency", "n_factors", "model_size", "leaders", "pattern"],
    )


# A set is known by the sum, modulo 2**64, of its members' random codes. That ignores order, and
# among a million draws two different sets share a sum with a probability below 1e-7.
def _variable_codes(draws: Draws) -> np.ndarray:
    return np.random.PCG64(0).random_raw(draws.columns.shape[1])


def _sum_runs(codes: np.ndarray, bounds: Integers) -> np.ndarray:
    running = np.zeros(len(codes) + 1, dtype=np.uint64)
    np.cumsum(codes, out=running[1:])
    return np.diff(running[bounds])


def _scramble(codes: np.ndarray) -> np.ndarray:
    """SplitMix64's finaliser. Without it, moving a loading to another column would keep the sum."""
    codes = (codes ^ (codes >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    codes = (codes ^ (codes >> 27)) * np.uint64(0x94D049BB133111EB)
    return codes ^ (codes >> 31)


def _count(keys: np.ndarray, positions: Integers) -> Visits:
    kinds, first, counts = np.unique(keys, return_index=True, return_counts=True)
    order = np.lexsort((first, -counts))
    most_visited = positions[keys == kinds[order[0]]]
    return Visits(positions[first[order]], counts[order] / len(keys), most_visited)
