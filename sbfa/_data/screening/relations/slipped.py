"""Search for totals and copies that hold in all rows but a few."""

from dataclasses import replace

import numpy as np

from sbfa._data.rows import Rows, standardised
from sbfa._data.screening.relations.exact import EXACT, Relation, likely_groups, sums_among
from sbfa._data.screening.relations.rounded import find_rounded
from sbfa._support.types import Floats, Integers

_MOST_SLIPS = 0.05
_ROUNDS = 4
"""A large slip hides smaller ones, so each round sets aside half of the most slips allowed."""
_SPARE_ROWS = 15
_MOST_COLUMNS, _MOST_GROUPS = 500, 12


def find_slipped(values: Floats, expected_root: Floats) -> list[Relation]:
    if values.shape[1] > _MOST_COLUMNS:
        return []
    rows = Rows.of(values)
    groups: list[Integers] = [np.arange(rows.n_columns)]
    if rows.complete().n_obs < max(rows.n_columns + 2 * _SPARE_ROWS, len(values) / 2):
        groups += list(likely_groups(rows, expected_root, _MOST_GROUPS, 2 * _SPARE_ROWS))
    for group in map(np.sort, groups):
        complete = values[:, group][~rows.missing[:, group].any(axis=1)]
        if len(group) < 2 or len(complete) < len(group) + _SPARE_ROWS:
            continue
        if not _may_have_slips(complete):
            continue
        usual = _without_misfits(complete)
        found = list(sums_among(Rows.of(usual - usual.mean(axis=0)), np.arange(len(group))))
        found = [one for one in found if one.exact] or find_rounded(usual, standardised(usual))
        if checked := [each for one in found if (each := _with_slips(one, usual, group, values))]:
            return checked
    return []


def _may_have_slips(values: Floats) -> bool:
    """Given enough rows, slips hold nearly all of what the other columns leave of a total."""
    if len(values) < 5 * values.shape[1]:
        return True
    return bool((np.abs(_residuals(values)[0]).mean(axis=0) < 0.55).any())


def _residuals(values: Floats) -> tuple[Floats, Floats]:
    """Each column's, given the others and standardised, and each row's leverage."""
    scores = standardised(values)
    ridge = 1e-9 * len(scores) * np.eye(scores.shape[1])
    weighted = scores @ np.linalg.inv(scores.T @ scores + ridge)
    return standardised(weighted), np.einsum("ij,ij->i", weighted, scores) + 1 / len(scores)


def _without_misfits(values: Floats) -> Floats:
    """Without the rows in which some column is furthest from what the others predict."""
    step = int(np.ceil(_MOST_SLIPS / 2 * len(values)))
    for _ in range(_ROUNDS):
        residuals, leverage = _residuals(values)
        # A slip bends the fit towards its own row, which the leverage allows for.
        misfit = np.abs(residuals).max(axis=1) / np.sqrt((1 - leverage).clip(1e-6))
        values = values[np.sort(np.argsort(misfit)[:-step])]
    return values


def _with_slips(
    relation: Relation, usual: Floats, group: Integers, values: Floats
) -> Relation | None:
    """Check on every row what holds in the usual ones."""
    involved = [relation.column, *relation.parts]
    centre = usual[:, involved].mean(axis=0)
    fitted, cells = usual[:, involved] - centre, values[:, group[involved]] - centre
    weights = np.append(1, -np.linalg.lstsq(fitted[:, 1:], fitted[:, 0])[0])
    slack = max(2 * np.abs(fitted @ weights).max(), 100 * EXACT * fitted[:, 0].std())
    errors = np.abs(cells @ weights)
    slips, n_rows = np.flatnonzero(errors > slack), (~np.isnan(errors)).sum()
    # Rare symptoms agree in nearly all rows, and two answers may in a few dozen, by chance.
    counts = np.unique(fitted[:, 0], return_counts=True)[1]
    n_telling = counts.sum() - counts.max()
    is_chance = len(counts) <= (2 if n_telling >= 50 else 7) or n_telling < 8 * len(slips)
    if is_chance or not 0 < len(slips) <= max(_MOST_SLIPS * n_rows, 2):
        return None
    column, *parts = group[involved].tolist()
    return replace(relation, column=column, parts=tuple(parts), slips=tuple(slips.tolist()))
