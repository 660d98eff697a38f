"""Rows that repeat an earlier one, where chance would not make them equal."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln, pdtrc

from sbfa._data.screening.sheet import Careless, Finding, Sheet
from sbfa._support.types import Floats, Integers

_FEWEST_CELLS = 3
_MOST_JUDGED, _MOST_CELLS = 100, 50_000
_NEIGHBOURS = 3
_EXCESS, _CHANCE = 4.0, 0.001


def repeated_rows(sheet: Sheet) -> Iterator[Finding]:
    compared = [np.flatnonzero(~sheet.are_ids).tolist()]
    # A form that is sent twice has the same answers, but other times.
    if len(compared[0]) / 2 <= len(sheet.rated) < len(compared[0]):
        compared.append(sheet.rated)
    if found := [rows for columns in compared for rows in _repeats(sheet, columns)]:
        yield Careless("repeated an earlier row", np.hstack(found))


def _repeats(sheet: Sheet, columns: list[int]) -> Iterator[Integers]:
    """A row is the likelier to have a twin by chance, the closer its nearest other rows are."""
    values = sheet.values[:, columns]
    if not values.size:
        return
    # Rows of one value are straight lines, or holidays.
    varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    at = np.flatnonzero(varies & ((~np.isnan(values)).sum(axis=1) >= _FEWEST_CELLS))
    values = values[at]
    keys = np.ascontiguousarray(np.where(np.isnan(values), np.inf, values + 0.0))
    firsts = np.unique(keys.view(f"V{8 * keys.shape[1]}"), return_index=True)[1]
    is_repeat = ~np.isin(np.arange(len(values)), firsts)
    if is_repeat.sum() < sheet.fewest_careless:
        return
    distinct = values[~is_repeat]
    pool = distinct[:: distinct.size // _MOST_CELLS + 1]

    def twins(rows: Floats) -> Floats:
        return np.array([_twins(row, pool) for row in rows]) * len(values) / len(pool)

    own = twins(_spread(values[is_repeat]))
    if is_repeat.mean() < 0.25 and (own < 0.25).mean() * is_repeat.sum() < sheet.fewest_careless:
        return
    usual = twins(_spread(distinct))
    # From all repeats down to those of the most unusual rows, until chance cannot explain them.
    for most in (np.inf, *10.0 ** -np.arange(1, 7)):
        expected = usual[usual <= most].sum() / 2 * len(distinct) / len(usual)
        expected = max(expected, own[own <= most].max(initial=0))
        n_found = (own <= most).mean() * is_repeat.sum()
        if n_found > _EXCESS * expected and pdtrc(n_found - 1, 2 * expected) < _CHANCE:
            rows = np.flatnonzero(is_repeat)
            rows = rows[twins(values[rows]) <= most] if (own > most).any() else rows
            yield at[rows]
            return


def _spread(rows: Floats) -> Floats:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_JUDGED)).astype(int)]


def _twins(row: Floats, pool: Floats) -> float:
    """How many rows of the pool would equal this one by chance."""
    same = (pool == row)[:, ~np.isnan(row)].astype(np.float32)
    width = same.shape[1]
    distances = np.sort(width - same @ np.ones(width, dtype=np.float32))
    distances = distances[distances > 0]
    if not len(distances):
        return 1.0
    reach = distances[:_NEIGHBOURS][-1]
    # Among rows that agree on the rest, a cell differs less often than among all: take half.
    n_same = np.maximum(np.ones(len(pool), dtype=np.float32) @ same, 1)
    log_odds = np.log((len(pool) - n_same + 0.5) / n_same / 2).mean()
    steps = np.arange(1, reach + 1)
    ways = gammaln(width + 1) - gammaln(steps + 1) - gammaln(width - steps + 1) + steps * log_odds
    # Where answers heap up, as on a floor, a twin is about as likely as a row one cell away.
    return float(
        max(
            (distances <= reach).sum() * np.exp(-np.logaddexp.reduce(ways)),
            (distances == 1).sum() / 3,
        )
    )
