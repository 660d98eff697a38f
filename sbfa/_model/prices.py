"""What factors and loadings cost in log probability, beyond the pattern's beta-binomial prior."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln, logsumexp

from sbfa._model.priors import AdaptiveSlab, Slab, SparsityPrior
from sbfa._support.types import Floats

FACTOR_SIZE = 3
"""The fewest loadings of a factor."""
_MOST_LOG_ODDS = 300  # the core squares their exponential
_BONUS_WHERE_KNOWN = 100.0

# Where `AdaptiveSlab` is given a price, these complete it. They are the default of release 0.2.0.
_CROSS_PRICES, _AT_VARIABLES, _ROWS_AT_HALF_PRICE = (2.5, 7.0), (30, 135), 100
_FEW_ROWS, _WAIVED_FROM_RANK = (50, 100), (3, 5)
_LOADING_PRICE = 0.5
_MARKERS_IN_CROSS_LOADINGS, _MOST_MARKER_PRICE = 1.25, 3.125


class Prices(NamedTuple):
    """As `Model` takes them."""

    rank_prices: Floats
    """What the first, second, ... nonzero column costs."""
    factor_price: float = 0.0
    """What a column costs besides, if it is long enough to be a factor."""
    loading_price: float = 0.0
    cross_price: float = 0.0

    @property
    def marker_price(self) -> float:
        return min(_MARKERS_IN_CROSS_LOADINGS * self.cross_price, _MOST_MARKER_PRICE)

    def for_known_count(self) -> "Prices":
        """Every column stays a factor: no likelihood has that much against three tiny loadings."""
        bonus = -_BONUS_WHERE_KNOWN
        return self._replace(rank_prices=np.full(len(self.rank_prices), bonus), factor_price=bonus)


def size_odds(n_variables: int, a0: float, b0: float, leader: int | None = None) -> Floats:
    """By size from 1: the log probability of a column, over that of a zero column."""
    fixed = int(leader is not None)
    free = n_variables if leader is None else n_variables - leader - 1
    sizes = np.arange(1, free + fixed + 1)
    ways = gammaln(free + 1) - gammaln(sizes - fixed + 1) - gammaln(free - sizes + fixed + 1)
    return ways + betaln(a0 + sizes, b0 + n_variables - sizes) - betaln(a0, b0 + n_variables)


def prices_of(
    slab: Slab | None,
    sparsity: SparsityPrior,
    *,
    n_variables: int,
    n_obs: int,
    max_factors: int,
    correlated: bool,
) -> Prices:
    if not isinstance(slab, AdaptiveSlab):
        return Prices(np.zeros(max_factors))
    if slab.price is not None:
        return _given_prices(slab, n_variables, n_obs, max_factors, correlated)
    loading_price = slab.loading_price or 0.0
    odds = size_odds(n_variables, sparsity._a0(max_factors), sparsity.b0)
    short, long = np.split(odds, [FACTOR_SIZE - 1])
    short, long = logsumexp(short), logsumexp(long - loading_price * np.arange(len(long)))
    if max(abs(short), abs(long - short)) > _MOST_LOG_ODDS:
        raise ValueError(f"{sparsity} is too extreme for {n_variables} variables.")
    # Independent columns would make a binomial number of factors. With the places left and the
    # odds of a column cancelled, it is Poisson with mean 1, and so is that of the short columns.
    rank_prices = np.log(max_factors - np.arange(max_factors)) + short
    return Prices(rank_prices, long - short, loading_price, (slab.cross_price or 0.0) * correlated)


def _given_prices(
    slab: AdaptiveSlab, n_variables: int, n_obs: int, max_factors: int, correlated: bool
) -> Prices:
    assert slab.price is not None
    # Few rows cannot overrule the binomial's steep tail, so there the later factors' price goes.
    waived = 0 if correlated else np.interp(n_obs, _FEW_ROWS, (max(slab.price, 0), 0))
    rank_prices = np.interp(np.arange(1, max_factors + 1), _WAIVED_FROM_RANK, (0, -waived))
    rank_prices[0] = slab.first_price
    loading_price, cross_price = slab.loading_price, slab.cross_price
    if loading_price is None:
        loading_price = 0 if correlated else float(np.interp(n_obs, _FEW_ROWS, (0, _LOADING_PRICE)))
    if cross_price is None:
        full = np.interp(np.log(n_variables), np.log(_AT_VARIABLES), _CROSS_PRICES)
        cross_price = float(full * n_obs / (n_obs + _ROWS_AT_HALF_PRICE))
    factor_price = slab.price + max(float(np.log(n_variables / _AT_VARIABLES[0])), 0)
    return Prices(rank_prices, factor_price, loading_price, cross_price * correlated)
