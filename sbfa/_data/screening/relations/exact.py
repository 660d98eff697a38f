"""Search for columns that are linear functions of others, on the rows that have them all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sbfa._data.rows import Rows, column_norms, correlations_of, triangle, unit_columns
from sbfa._support.types import Floats, Integers

# Shares of a column's standard deviation that other columns leave unexplained.
EXACT = 1e-5
"""Covers the rounding of single precision."""
NEAR = 1e-2

SPARE_ROWS = 6
"""With fewer rows than this beyond the number of columns, a perfect fit proves nothing."""
_SPARE_ROWS_OF_A_SUBSET = 20
"""Where missing cells leave only some rows to compare, items may well agree by chance."""
_CELLS_PER_BLOCK = 2**21
_MOST_SUSPECTS = 50
_WIDEST_COMPARED = 2000
"""In wider data, a column is compared only with its like, and a total of a few does no harm."""
_SORTINGS, _NEIGHBOURS = 3, 8


@dataclass(frozen=True)
class Relation:
    """One column as a constant plus a weighted sum of others."""

    column: int
    parts: tuple[int, ...]
    exact: bool
    rounded: str = ""
    """The word "mean" or "total", if the column is that but for rounding."""
    slips: tuple[int, ...] = ()
    """The rows in which it is not."""


def find_copies(rows: Rows, expected_root: Floats) -> list[Relation]:
    """Compare each column with the earlier one that it correlates with most."""
    is_wide = rows.n_columns > _WIDEST_COMPARED
    later, earlier = (_closest_by_sorting if is_wide else _closest_earlier)(expected_root)
    relations = []
    step = max(_CELLS_PER_BLOCK // (4 * len(rows.ones)), 1)
    for start in range(0, len(later), step):
        pairs = np.array([earlier[start : start + step], later[start : start + step]])
        unexplained, n_shared = _compare_pairs(rows, pairs)
        for pair in np.flatnonzero(unexplained < NEAR):
            columns = pairs[:, pair]
            first, second = rows.values[:, columns].T
            rounding = 1e-9 * np.nanmax(np.abs(first))
            identical = np.allclose(first, second, rtol=0, atol=rounding, equal_nan=True)
            if identical or _enough_rows(rows, columns, n_shared[pair]):
                relations.append(_copy(rows, columns, exact=unexplained[pair] < EXACT))
    return relations


def find_sums(rows: Rows, expected_root: Floats) -> list[Relation]:
    """Search all columns at once if the complete rows allow it, or else likely groups."""
    spare = _SPARE_ROWS_OF_A_SUBSET if rows.missing.any() else SPARE_ROWS
    if rows.complete().n_obs >= rows.n_columns + spare:
        return list(sums_among(rows, np.arange(rows.n_columns)))
    if rows.n_columns > _WIDEST_COMPARED:
        return []
    relations: list[Relation] = []
    available = np.ones(rows.n_columns, dtype=bool)
    for group in (*_neighbours(rows), *likely_groups(rows, expected_root, _MOST_SUSPECTS)):
        for relation in sums_among(rows, np.sort(group[available[group]])):
            available[relation.column] = not relation.exact
            relations.append(relation)
    return relations


def find_grand_total(rows: Rows) -> list[Relation]:
    """The sum or mean of all other columns, which no group of wide data could contain."""
    complete = rows.complete()
    if not _enough_rows(rows, np.arange(2), complete.n_obs) or rows.n_columns < 3:
        return []
    centred = complete.minus(complete.means()).values
    column = int(np.abs(centred.sum(axis=1) @ unit_columns(centred)).argmax())
    others = np.arange(rows.n_columns) != column
    pair = Rows(complete.ones, np.column_stack([centred @ others, centred[:, column]]))
    if _compare_pairs(pair, np.array([[0], [1]]))[0][0] >= EXACT:
        return []
    return [Relation(column, tuple(np.flatnonzero(others).tolist()), exact=True)]


def _closest_earlier(root: Floats) -> tuple[Integers, Integers]:
    unit = unit_columns(root).astype(np.float32)
    links = np.tril(np.abs(unit.T @ unit), -1)
    later = np.flatnonzero(links.max(axis=1) > 0.5)  # missing cells weaken the links of copies
    return later, links[later].argmax(axis=1)


def _closest_by_sorting(root: Floats) -> tuple[Integers, Integers]:
    """Copies have the same projection on any direction, so sorting by one brings them together."""
    unit = np.ascontiguousarray(unit_columns(root).T)
    closest, strength = np.arange(len(unit)), np.full(len(unit), 1 - NEAR)
    for direction in np.random.default_rng(0).standard_normal((_SORTINGS, len(root))):
        order = np.argsort(np.abs(unit @ direction).round(9), kind="stable")
        ordered = unit[order]
        for step in range(1, _NEIGHBOURS + 1):
            links = np.abs(np.einsum("ij,ij->i", ordered[step:], ordered[:-step]))
            earlier, later = np.sort([order[step:], order[:-step]], axis=0)
            better = links > strength[later]
            closest[later[better]], strength[later[better]] = earlier[better], links[better]
    # A copy of a copy is named after the original.
    while (moves := (strength[closest] > 1 - EXACT**2) & (closest[closest] != closest)).any():
        closest[moves] = closest[closest[moves]]
    later = np.flatnonzero(closest != np.arange(len(unit)))
    return later, closest[later]


def _compare_pairs(rows: Rows, pairs: Integers) -> tuple[Floats, Floats]:
    """What the first of each pair leaves unexplained of the second, and on how many rows."""
    shared = ~(rows.missing[:, pairs[0]] | rows.missing[:, pairs[1]])
    ones = shared * rows.ones[:, None]
    n_shared = np.rint((ones**2).sum(axis=0))
    units, varies = [], np.ones(pairs.shape[1], dtype=bool)
    for columns in pairs:
        values = np.where(shared, rows.values[:, columns], 0.0)
        centred = values - ones * (ones * values).sum(axis=0) / np.maximum(n_shared, 1)
        varies &= column_norms(centred) > 1e-9 * column_norms(values)
        units.append(unit_columns(centred))
    residual = units[1] - units[0] * (units[0] * units[1]).sum(axis=0)
    return np.where(varies, column_norms(residual), 1.0), n_shared


def _enough_rows(rows: Rows, columns: Integers, n_shared: float) -> bool:
    subset = n_shared < rows.counts[columns].max()
    return n_shared >= len(columns) + (_SPARE_ROWS_OF_A_SUBSET if subset else SPARE_ROWS)


def _copy(rows: Rows, pair: Integers, *, exact: bool) -> Relation:
    """The later column is the copy, unless the earlier one has far fewer cells."""
    original, copy = pair.tolist()
    if 2 * rows.counts[original] < rows.counts[copy]:
        original, copy = copy, original
    return Relation(copy, (original,), bool(exact))


def _centred(rows: Rows, columns: Integers) -> tuple[Floats, int]:
    """These columns on the rows that have them all. One that is constant there becomes zero."""
    shared = Rows(rows.ones, rows.values[:, columns]).complete()
    centred = shared.minus(shared.means()).values
    return centred * (column_norms(centred) > 1e-9 * column_norms(shared.values)), shared.n_obs


def sums_among(rows: Rows, columns: Integers) -> Iterator[Relation]:
    """The diagonal of the QR triangle is what earlier columns leave unexplained of each."""
    if len(columns) < 2:
        return
    centred, n_obs = _centred(rows, columns)
    varies = centred.any(axis=0)
    columns, root = columns[varies], triangle(unit_columns(centred[:, varies]))
    while len(dependent := np.flatnonzero(np.abs(np.diag(root)) < EXACT)):
        position = int(dependent[0])
        if relation := _confirmed(rows, columns, root, position, exact=True):
            yield relation
            position = columns.tolist().index(relation.column)
        columns = np.delete(columns, position)
        root = linalg.qr_delete(np.eye(len(root)), root, position, which="col")[1]
    freedom = n_obs - 1 - np.arange(min(root.shape))
    unexplained = np.abs(np.diag(root)) * np.sqrt((n_obs - 1) / freedom)
    for position in np.flatnonzero((unexplained < NEAR) & (freedom >= 2 * SPARE_ROWS)).tolist():
        if relation := _confirmed(rows, columns, root, position, exact=False):
            yield relation


def _confirmed(
    rows: Rows, columns: Integers, root: Floats, position: int, *, exact: bool
) -> Relation | None:
    """Check a dependence on every row that has the columns involved, complete or not."""
    weights = linalg.solve_triangular(root[:position, :position], root[:position, position])
    weights = np.append(weights, -1.0)
    involved = np.abs(weights) > (10 * EXACT if exact else 3 * NEAR)
    columns, weights = columns[: position + 1][involved], weights[involved]
    centred, n_shared = _centred(rows, columns)
    unexplained = triangle(unit_columns(centred))[-1, -1]
    if unexplained > (100 * EXACT if exact else 2 * NEAR):
        return None
    if not _enough_rows(rows, columns, n_shared):
        return None
    # Among many sparse counts, some are sums of others in the few rows that are not all zeros.
    is_wide = rows.n_columns > rows.n_obs
    if is_wide and len(np.unique(centred.round(9), axis=0)) < len(columns) + SPARE_ROWS:
        return None
    if len(columns) == 2:
        return _copy(rows, columns, exact=exact)
    total = _total(weights)
    return Relation(int(columns[total]), tuple(np.delete(columns, total).tolist()), exact)


def _total(weights: Floats) -> int:
    """Which of the columns whose weighted sum is constant looks like the total of the others."""
    for side in (weights > 0, weights < 0):
        if side.sum() == 1:
            return int(side.argmax())
        if side.all():  # shares of a whole
            return len(weights) - 1
    return int(np.abs(weights).argmax())  # with reversed items, the total still varies most


def _longest_group(rows: Rows, candidates: Integers, fewest_spare: int = 0) -> Integers:
    """As many of the candidates, in order, as leave enough rows that have them all."""
    candidates = candidates[: rows.n_obs]
    lacking = np.logical_or.accumulate(rows.missing[:, candidates], axis=1)
    n_shared = np.rint(rows.ones**2 @ ~lacking)
    spare = np.where(n_shared < rows.n_obs, _SPARE_ROWS_OF_A_SUBSET, SPARE_ROWS)
    return candidates[n_shared >= np.arange(1, len(candidates) + 1) + spare.clip(fewest_spare)]


def _neighbours(rows: Rows) -> Iterator[Integers]:
    """Overlapping runs of adjacent columns. The last ones wrap around to the first."""
    size, start = rows.n_columns, 0
    while start < size and rows.n_obs >= 2 + SPARE_ROWS:
        group = _longest_group(rows, (start + np.arange(min(size, rows.n_obs))) % size)
        yield group
        start += max(len(group) // 2, 1)


def likely_groups(
    rows: Rows, expected_root: Floats, number: int, spare: int = 0
) -> Iterator[Integers]:
    """The best predicted columns, each with those that do most to predict it."""
    if rows.n_obs <= rows.n_columns:
        return
    precision = np.linalg.inv(correlations_of(expected_root) + 1e-6 * np.eye(rows.n_columns))
    inflation = np.diag(precision)
    for column in np.argsort(-inflation, kind="stable")[:number]:
        partial = np.abs(precision[column]) / np.sqrt(inflation)
        yield _longest_group(rows, np.argsort(-partial, kind="stable"), spare)
