"""Exact draws from the prior on patterns, restricted to its support."""

import numpy as np
from scipy.special import betaln, logsumexp

from sbfa._core.counting import breaking_columns
from sbfa._priors import SparsityPrior
from sbfa._settings import LeaderRule
from sbfa._types import Flags, Floats, Integers


def draw_patterns(
    n_variables: int,
    max_factors: int,
    max_spurious: int,
    sparsity: SparsityPrior,
    leader_rule: LeaderRule,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Integers, Flags]:
    """Each draw's number of nonzero columns, and whether it is identified.

    Rejection would stall where leaders nearly always collide. So the leaders come from a pass up
    the rows that counts the columns led so far, and the spurious ones among them.
    """
    a0, b0 = sparsity._a0(max_factors), sparsity.b0
    rows = np.arange(n_variables)
    # Log probabilities, over that of a zero column: of a leader, and of one with nothing below.
    leader = betaln(a0 + 1, b0 + rows) - betaln(a0, b0 + n_variables)
    spurious = np.log(a0 / (b0 + n_variables - 1))
    with np.errstate(divide="ignore"):
        longer = leader + np.log1p(-np.exp(np.minimum(spurious - leader, 0)))
    longer[-1] = -np.inf
    # A new leader with `count` below it picks one of the remaining columns.
    counts = np.arange(max_factors)
    room = n_variables - max_spurious - 3 - 2 * counts if leader_rule == "glt-ts" else n_variables
    choices = np.where(rows[:, None] <= room, np.log(max_factors - counts), -np.inf)
    kinds = np.stack([longer[:, None] + choices, spurious + choices])

    masses = _masses(kinds, min(max_spurious, max_factors))
    led = _draw_leaders(masses, kinds, draws, rng)
    identified = [_identified(kind, a0, b0, rng) for kind in led.T]
    return (led > 0).sum(axis=0), np.array(identified)


def _masses(kinds: Floats, max_spurious: int) -> Floats:
    """By (row, columns, spurious columns): the log mass of what is led from that row down."""
    _, n_rows, max_factors = kinds.shape
    masses = np.full((n_rows + 1, max_factors + 1, max_spurious + 1), -np.inf)
    masses[-1, 0, 0] = 0
    for row in reversed(range(n_rows)):
        below, here = masses[row + 1], masses[row]
        here[:] = below
        here[1:] = np.logaddexp(here[1:], below[:-1] + kinds[0, row, :, None])
        here[1:, 1:] = np.logaddexp(here[1:, 1:], below[:-1, :-1] + kinds[1, row, :, None])
    return masses


def _draw_leaders(masses: Floats, kinds: Floats, draws: int, rng: np.random.Generator) -> Integers:
    """By (row, draw): 0 where the row leads nothing, 1 a longer column and 2 a spurious one."""
    shares = np.exp(masses[0] - logsumexp(masses[0]))
    chosen = rng.choice(shares.size, draws, p=shares.ravel())
    count, n_spurious = np.unravel_index(chosen, shares.shape)
    led = np.zeros((len(masses) - 1, draws), dtype=np.int8)
    for row in range(len(led)):
        below, total = masses[row + 1], masses[row, count, n_spurious]
        longer = np.exp(below[count - 1, n_spurious] + kinds[0, row, count - 1] - total)
        spurious = np.exp(below[count - 1, n_spurious - 1] + kinds[1, row, count - 1] - total)
        spurious *= n_spurious > 0
        u = np.where(count > 0, rng.random(draws), np.inf)
        led[row] = (u < spurious).astype(np.int8) + (u < spurious + longer)
        count, n_spurious = count - (led[row] > 0), n_spurious - (led[row] == 2)
    return led


def _identified(led: Integers, a0: float, b0: float, rng: np.random.Generator) -> bool:
    if led.max() == 2:
        return False
    leaders, rows = np.flatnonzero(led), np.arange(len(led))
    columns = np.zeros((len(leaders), len(led)), dtype=bool)
    while len(redo := np.flatnonzero(columns.sum(axis=1) < 2)):
        tops = leaders[redo, None]
        shares = rng.beta(a0 + 1, b0 + tops)
        columns[redo] = (rows == tops) | (rows > tops) & (
            rng.random((len(redo), len(led))) < shares
        )
    return not breaking_columns(columns.T).any()
