"""Exact draws from the prior on patterns, restricted to its support."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from sbfa._core.shared.counting import judge_random_patterns
from sbfa._model.prices import FACTOR_SIZE, Prices, size_odds
from sbfa._model.settings import LeaderRule
from sbfa._support.types import Flags, Floats, Integers

_CELLS_PER_BATCH = 2**23
_MOST_TRIES = 200
"""For each draw, where patterns are drawn by rejection."""


class PatternPrior(NamedTuple):
    n_variables: int
    max_factors: int
    max_spurious: int
    a0: float
    b0: float
    leader_rule: LeaderRule
    correlated: bool
    prices: Prices

    def size_masses(self, leader: int | None = None) -> Floats:
        """`size_odds`, with the prices of the column."""
        odds = size_odds(self.n_variables, self.a0, self.b0, leader)
        beyond = np.arange(1, len(odds) + 1) - FACTOR_SIZE
        price = self.prices.factor_price + self.prices.loading_price * beyond
        return odds - np.where(beyond >= 0, price, np.inf if self.correlated else 0)


def draw_patterns(
    prior: PatternPrior, draws: int, rng: np.random.Generator
) -> tuple[Integers, Flags]:
    """Each draw's number of nonzero columns, and whether it is identified.

    A prior that hardly ever fixes the rotation gives fewer draws than were asked for.
    """
    if prior.leader_rule != "any-order":
        return _with_leaders(prior, draws, rng)
    found, bar = np.zeros((3, 0)), 0.0
    for _ in range(_MOST_TRIES):
        n_columns, identified, n_cross, n_missing = _in_any_order(prior, draws, rng)
        # Rejection: a pattern stays if this is above the largest log weight, and so by the
        # largest that has been seen.
        lacking = n_missing - np.maximum(n_columns - 1, 0)
        weights = -prior.prices.cross_price * n_cross - prior.prices.marker_price * lacking
        marks = weights + rng.exponential(size=len(weights))
        bar = weights.max(initial=bar)
        found = np.hstack([found, [n_columns, identified, marks]])
        found = found[:, found[2] > bar]
        if found.shape[1] >= draws:
            break
    return found[0, :draws].astype(int), found[1, :draws] > 0


def _in_any_order(prior: PatternPrior, tries: int, rng: np.random.Generator) -> Integers:
    """By allowed pattern: its columns, whether it is identified, its cross-loadings and the
    markers that it lacks.

    The columns are independent but for the cap on spurious ones. The support rejects some.
    """
    masses, most = prior.size_masses(), prior.max_factors
    cap = 0 if prior.correlated else min(prior.max_spurious, most)
    spurious, longer = np.indices((cap + 1, most + 1))
    spurious, longer = (counts[spurious + longer <= most] for counts in (spurious, longer))
    logs = longer * logsumexp(masses[1:]) + spurious * (0 if prior.correlated else masses[0])
    logs -= gammaln(spurious + 1) + gammaln(longer + 1) + gammaln(most - spurious - longer + 1)
    logs -= np.r_[0, prior.prices.rank_prices.cumsum()][spurious + longer]
    chosen = rng.choice(len(logs), tries, p=softmax(logs))
    n_columns = (spurious + longer)[chosen]
    sizes = 2 + rng.choice(len(masses) - 1, n_columns.sum(), p=softmax(masses[1:]))
    sizes[(np.arange(most) < spurious[chosen, None])[np.arange(most) < n_columns[:, None]]] = 1
    allowed, *figures = _judge(prior, n_columns, sizes, np.full(len(sizes), -1), rng)
    return np.array([n_columns, *figures])[:, allowed > 0]


def _with_leaders(
    prior: PatternPrior, draws: int, rng: np.random.Generator
) -> tuple[Integers, Flags]:
    """Rejection would stall where leaders nearly always collide.

    So the leaders come from a pass up the rows that counts the columns led so far, and the
    spurious ones among them.
    """
    n_variables, rows = prior.n_variables, np.arange(prior.n_variables)
    # Log probabilities, over that of a zero column, of a column with a given leader.
    spurious = prior.size_masses(0)[0]
    longer = np.array([np.logaddexp.reduce(prior.size_masses(row)[1:]) for row in rows.tolist()])
    # A new leader with `count` below it picks one of the remaining columns.
    counts = np.arange(prior.max_factors)
    room = n_variables - (prior.max_spurious + 3 + 2 * counts) * (prior.leader_rule == "glt-ts")
    choices = np.where(rows[:, None] <= room, np.log(prior.max_factors - counts), -np.inf)
    choices -= prior.prices.rank_prices
    log_odds = np.stack([longer[:, None] + choices, spurious + choices])

    led = _draw_leaders(
        _masses(log_odds, min(prior.max_spurious, len(counts))), log_odds, draws, rng
    ).T
    leaders, is_longer, n_columns = (
        np.nonzero(led)[1].copy(),
        led[led > 0] == 1,
        (led > 0).sum(axis=1),
    )
    sizes = np.ones(len(leaders), dtype=np.int64)
    for row in np.unique(leaders[is_longer]).tolist():
        own, shares = is_longer & (leaders == row), softmax(prior.size_masses(row)[1:])
        sizes[own] = 2 + rng.choice(len(shares), own.sum(), p=shares)
    return n_columns, _judge(prior, n_columns, sizes, leaders, rng)[1] > 0


def _judge(
    prior: PatternPrior,
    n_columns: Integers,
    sizes: Integers,
    leaders: Integers,
    rng: np.random.Generator,
) -> Integers:
    """What `judge_random_patterns` finds, with the loadings in random rows."""
    step = max(_CELLS_PER_BATCH // (prior.n_variables * prior.max_factors), 1)
    first, found = np.r_[0, n_columns.cumsum()], []
    for start in range(0, len(n_columns), step):
        counts = n_columns[start : start + step]
        own = slice(first[start], first[start + len(counts)])
        given = (counts, sizes[own], leaders[own], rng.random(sizes[own].sum()))
        found.append(judge_random_patterns(prior.n_variables, prior.correlated, *given))
    return np.hstack(found)


def _masses(log_odds: Floats, max_spurious: int) -> Floats:
    """By (row, columns, spurious columns): the log mass of what is led from that row down."""
    _, n_rows, max_factors = log_odds.shape
    masses = np.full((n_rows + 1, max_factors + 1, max_spurious + 1), -np.inf)
    masses[-1, 0, 0] = 0
    for row in reversed(range(n_rows)):
        below, here = masses[row + 1], masses[row]
        here[:] = below
        here[1:] = np.logaddexp(here[1:], below[:-1] + log_odds[0, row, :, None])
        here[1:, 1:] = np.logaddexp(here[1:, 1:], below[:-1, :-1] + log_odds[1, row, :, None])
    return masses


def _draw_leaders(
    masses: Floats, log_odds: Floats, draws: int, rng: np.random.Generator
) -> Integers:
    """By (row, draw): 0 where the row leads nothing, 1 a longer column and 2 a spurious one."""
    shares = np.exp(masses[0] - logsumexp(masses[0]))
    chosen = rng.choice(shares.size, draws, p=shares.ravel())
    count, n_spurious = np.unravel_index(chosen, shares.shape)
    led = np.zeros((len(masses) - 1, draws), dtype=np.int8)
    for row in range(len(led)):
        below, total = masses[row + 1], masses[row, count, n_spurious]
        longer = np.exp(below[count - 1, n_spurious] + log_odds[0, row, count - 1] - total)
        spurious = np.exp(below[count - 1, n_spurious - 1] + log_odds[1, row, count - 1] - total)
        spurious *= n_spurious > 0
        u = np.where(count > 0, rng.random(draws), np.inf)
        led[row] = (u < spurious).astype(np.int8) + (u < spurious + longer)
        count, n_spurious = count - (led[row] > 0), n_spurious - (led[row] == 2)
    return led
