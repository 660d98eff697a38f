"""Search for totals and means of other columns that rounding has made inexact."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.rows import correlations_of
from sbfa._data.screening.relations.exact import Relation
from sbfa._support.types import Floats, Integers

_MOST_DECIMALS = 4
_MOST_ROWS, _ENOUGH_COMPLETE = 2000, 400
"""For the search. What it finds is checked on every row."""
_MOST_COLUMNS, _MOST_SUSPECTS, _MOST_PARTS = 1000, 40, 150
_FEWEST_ROWS, _LONGEST_SCALE = 20, 10
_COARSE = 0.2
"""The rounding error's share of a standard deviation, above which a match could be chance."""


def find_rounded(values: Floats, expected_root: Floats) -> list[Relation]:
    """A scale's score gives its items equal weights, of 1 or of one over their number."""
    n_rows, n_columns = values.shape
    if n_rows < _FEWEST_ROWS or n_columns > _MOST_COLUMNS:
        return []
    sample = values[:: n_rows // _MOST_ROWS + 1]
    sample = sample[:: (~np.isnan(sample).any(axis=1)).sum() // _ENOUGH_COMPLETE + 1]
    units = _units(sample)
    if not units.any():
        return []
    correlations = correlations_of(expected_root)
    precision = np.linalg.inv(correlations + 1e-4 * np.eye(n_columns))
    inflation = np.diag(precision)
    partial = -precision / np.sqrt(np.outer(inflation, inflation))
    ranges = np.fmax.reduce(sample, axis=0) - np.fmin.reduce(sample, axis=0)
    available = np.ones(n_columns, dtype=bool)
    relations = []
    # Rounding a mean of ratings leaves a variance of about a twelfth, and an item keeps far more.
    is_item = (
        (ranges <= _LONGEST_SCALE) & (units == 1) & (np.nanvar(values, axis=0) > inflation / 4)
    )
    is_suspect = (units > 0) & (inflation > 2.5) & ~is_item
    suspects = [n for n in np.argsort(-inflation).tolist() if is_suspect[n]]
    # Scores have more decimals than their items, or else vary more.
    suspects.sort(key=lambda column: units[column])
    for column in suspects[:_MOST_SUSPECTS]:
        available[column] = False
        coarser = available & (units > units[column])
        orders = [(partial[column], available), (correlations[column], available)]
        orders += [(partial[column], coarser), (correlations[column], coarser)] * int(coarser.any())
        found = (
            relation
            for links, among in orders
            for parts, signs in _likely_parts(
                sample, column, np.where(among, links, 0.0), units, ranges
            )
            if (relation := _confirmed(values, column, parts, signs, units))
        )
        if relation := next(found, None):
            relations.append(relation)
        available[column] = relation is None
    return relations


def _units(values: Floats) -> Floats:
    """By column, the last decimal place that it uses, or 0 if it is not rounded."""
    units = np.zeros(values.shape[1])
    for decimals in range(_MOST_DECIMALS, -1, -1):
        errors = np.abs(values - values.round(decimals))
        units[~(errors > np.minimum(2e-7 * np.abs(values), 1e-5)).any(axis=0)] = 10.0**-decimals
    return units


def _likely_parts(
    values: Floats, column: int, links: Floats, units: Floats, ranges: Floats
) -> Iterator[tuple[Integers, Floats]]:
    """The most closely linked columns, as many as leave about the rounding unexplained."""
    may_be_fine = units < 0.1 * ranges
    order = np.argsort(-np.abs(links))[: min(np.count_nonzero(links), _MOST_PARTS)]
    signs, sizes = np.sign(links[order]), np.arange(1, len(order) + 1)
    totals = np.cumsum(values[:, order] * signs, axis=1)
    for sums, weight in ((totals / sizes, 1 / sizes), (totals, 1.0)):
        errors = values[:, [column]] - sums
        spread = np.fmax.reduce(errors, axis=0) - np.fmin.reduce(errors, axis=0)
        slack = 1.01 * units[column] + weight * np.cumsum(units[order] * may_be_fine[order])
        close = np.flatnonzero((spread <= slack) & (sizes > 1))
        for last in close[np.argsort(spread[close])][:2].tolist():
            yield order[: last + 1], signs[: last + 1]


def _confirmed(
    values: Floats, column: int, parts: Integers, signs: Floats, units: Floats
) -> Relation | None:
    cells = values[:, [column, *parts]]
    cells = cells[~np.isnan(cells).any(axis=1)]
    if len(cells) < _FEWEST_ROWS or (signs < 0).all():
        return None
    deviations = cells.std(axis=0)
    # The parts may have been rounded too, unless they are answers.
    are_fine = units[parts] < 0.05 * deviations[1:]
    for kind, weight in (("mean", 1 / len(parts)), ("total", 1.0)):
        errors = cells[:, 0] - weight * cells[:, 1:] @ signs
        slack = units[column] * (1 + 1e-3)
        if kind == "total" or len(parts) > 2:
            slack += weight * units[parts][are_fine].sum()
        # Reversed items add a constant. Numbers cut off, and not rounded, are up to a unit lower.
        is_centred = (signs < 0).any() or np.abs(errors).max() <= slack
        is_largest = kind == "mean" or deviations[0] >= deviations[1:].max()
        if kind == "total" and not are_fine.any() and units[parts].min() >= units[column]:
            break  # A sum of answers has nothing to round.
        is_telling = errors.std() < _COARSE * deviations[0] or (
            len(parts) > 2 and len(cells) >= 2 * _FEWEST_ROWS and np.ptp(cells[:, 0]) > 2 * slack
        )
        if np.ptp(errors) <= slack and is_centred and is_largest and is_telling:
            return Relation(column, tuple(sorted(parts.tolist())), exact=True, rounded=kind)
    return None
