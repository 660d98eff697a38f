"""The model written plainly in numpy, with none of the package's code: what tests compare with."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import betaln, gammaln, softmax


class Parameters(NamedTuple):
    """With any leading axes. Zero columns come last, and their other entries mean nothing."""

    loadings: np.ndarray  # (..., variable, column)
    variances: np.ndarray  # (..., variable)
    slab_scales: np.ndarray  # (..., column)
    log_odds: np.ndarray  # (..., column)
    correlations: np.ndarray  # (..., column, column)
    partners: np.ndarray  # (..., variable), -1 for none
    pair_loadings: np.ndarray  # (..., variable)

    def take(self, index):
        return Parameters(*(array[index] for array in self))

    def points(self):
        """For each draw: the arguments of the sampler's State."""
        counts = self.loadings.any(axis=1).sum(axis=1).tolist()
        correlated = np.triu(self.correlations, 1).any(axis=(1, 2))
        paired = self.pair_loadings.any(axis=1)
        for at, count in enumerate(counts):
            yield (
                self.loadings[at, :, :count],
                self.variances[at],
                self.slab_scales[at, :count],
                self.log_odds[at, :count],
                self.correlations[at, :count, :count] if correlated[at] else None,
                self.partners[at] if paired[at] else None,
                self.pair_loadings[at] if paired[at] else None,
            )

    def errors(self):
        rows = np.arange(self.variances.shape[-1])
        errors = np.zeros((*self.variances.shape, len(rows)))
        errors[..., rows, rows] = self.variances + self.pair_loadings**2
        *draw, row = at = np.nonzero(self.partners >= 0)
        partner = self.partners[at]
        errors[(*draw, row, partner)] = (
            self.pair_loadings[at] * self.pair_loadings[(*draw, partner)]
        )
        return errors

    def covariance(self):
        return self.loadings @ self.correlations @ self.loadings.swapaxes(-1, -2) + self.errors()


@dataclass(frozen=True)
class Prior:
    """The defaults make the cap and the leader rule bind, with more zero columns than the cap."""

    n_variables: int = 7
    max_factors: int = 3
    max_spurious: int = 1
    leader_rule: str = "distinct"
    a0: float = 0.8
    b0: float = 2.0
    slab_shape: float | None = 3.0  # None is the Gaussian slab; negative is inverse gamma
    slab_mean: float = 1.5
    variance_shape: float = 2.5
    variance_scale_range: tuple[float, float] = (0.5, 3.0)
    short_weight: float = 1.0
    two_loading_weight: float | None = None  # if given, an eighth of the states with any is kept
    factor_price: float = 0.0
    first_price: float = 0.0
    waived: float = 0.0  # for the fifth column and later ones, and half of it for the fourth
    cross_price: float = 0.0
    loading_price: float = 0.0
    poisson_count: bool = False  # in place of the prices
    known_count: bool = False  # max_factors is the count
    correlated: bool = False
    pairs: bool = False

    # The package's constants, stated again.
    concentration = 2.0
    pair_scale = 0.4
    pair_rarity = 1.0  # Far less than the package's, so that small tests meet many pairs.

    @property
    def pair_units(self):
        return np.linspace(1.2, 0.7, self.n_variables)

    @property
    def variance_scales(self):
        return np.linspace(*self.variance_scale_range, self.n_variables)

    def obeys_cap(self, patterns):
        return (patterns.sum(axis=-2) == 1).sum(axis=-1) <= self.max_spurious

    def obeys_leader_rule(self, patterns):
        if self.correlated:
            return zeros_fix_axes(patterns)
        if self.leader_rule == "any-order":
            return can_be_peeled(patterns)
        nonzero = patterns.any(axis=-2)
        leads = patterns & (patterns.cumsum(axis=-2) == 1)
        distinct = (leads.sum(axis=-1) <= 1).all(axis=-1)
        if self.leader_rule == "distinct":
            return distinct
        # GLT-TS, counting from 1: the z-th leader from the bottom is at most m - S - 2z.
        leaders = np.where(nonzero, patterns.argmax(axis=-2) + 1, 0)
        from_bottom = (leaders[..., None, :] >= leaders[..., None]).sum(axis=-1)
        high_enough = leaders <= self.n_variables - self.max_spurious - 2 * from_bottom
        return distinct & (high_enough | ~nonzero).all(axis=-1)

    def allows_sizes(self, sizes):
        if self.correlated:
            return ((sizes == 0) | (sizes >= 3)).all(axis=-1)
        return (sizes == 1).sum(axis=-1) <= self.max_spurious

    def allows(self, patterns):
        allowed = np.array(self.allows_sizes(patterns.sum(axis=-2)))
        allowed[allowed] = self.obeys_leader_rule(np.asfortranarray(patterns[allowed]))
        return allowed

    def weight(self, patterns):
        return self.weight_of_sizes(patterns.sum(axis=-2)) * self.weight_of_places(patterns)

    def weight_of_sizes(self, sizes):
        n_short, n_long = ((sizes == 1) | (sizes == 2)).sum(axis=-1), (sizes > 2).sum(axis=-1)
        price = float(self.factor_price) * n_long + self.cross_price * sizes.sum(axis=-1)
        price += self.loading_price * np.maximum(sizes - 3, 0).sum(axis=-1)
        price -= 1.25 * self.cross_price * np.maximum(n_long - 1, 0)
        price += self.first_price * sizes.any(axis=-1)
        price -= self.waived * np.maximum(n_short + n_long - 3.5, 0)
        if self.two_loading_weight:
            n_columns_of_two = (sizes == 2).sum(axis=-1)
            price += np.log(8) * (n_columns_of_two > 0)
            price += np.log(self.short_weight / self.two_loading_weight) * n_columns_of_two
        return self.short_weight**n_short * np.exp(-price) * self.count_weight(n_short, n_long)

    def weight_of_places(self, patterns):
        """A row's first loading is free, and each factor pays for the markers that it lacks."""
        if not self.cross_price:
            return np.ones(patterns.shape[:-2])
        patterns = np.asfortranarray(patterns)  # sums over short axes then run across the draws
        markers = (patterns & (patterns.sum(axis=-1, keepdims=True) == 1)).sum(axis=-2)
        lacking = (np.maximum(3 - markers, 0) * patterns.any(axis=-2)).sum(axis=-1)
        return np.exp(self.cross_price * (patterns.any(axis=-1).sum(axis=-1) - 1.25 * lacking))

    def count_weight(self, n_short, n_long):
        """What turns the multinomial numbers of short and long columns into the stated ones."""
        if self.known_count:
            return 1.0 * (n_long == self.max_factors)
        if not self.poisson_count:
            return np.ones(np.shape(n_long))
        up_to = stats.betabinom.cdf([0, 2], self.n_variables, self.a0, self.b0)
        counts = np.stack([self.max_factors - n_short - n_long, n_short, n_long], axis=-1)
        usual = stats.multinomial.pmf(counts, self.max_factors, np.diff([0, *up_to, 1]))
        return stats.poisson.pmf(n_short, 1) * stats.poisson.pmf(n_long, 1) / usual

    def unrestricted_patterns(self, count, rng):
        tau = rng.beta(self.a0, self.b0, (count, self.max_factors))
        return rng.random((count, self.n_variables, self.max_factors)) < tau[:, None], tau

    def patterns(self, count, rng):
        """Sizes by enumeration and places by rejection, with each column's chance of a loading."""
        m, k = self.n_variables, self.max_factors
        choices = np.indices((m + 1,) * k).reshape(k, -1).T
        choices = choices[self.allows_sizes(choices)]
        lacking = np.maximum(3 * (choices > 0).sum(axis=1) - m, 0)
        most = np.exp(self.cross_price * (np.minimum(choices.sum(axis=1), m) - 1.25 * lacking))
        masses = stats.betabinom.pmf(range(m + 1), m, self.a0, self.b0)[choices].prod(axis=1)
        masses *= self.weight_of_sizes(choices) * most
        kept = []
        while sum(map(len, kept)) < count:
            chosen = rng.choice(len(masses), 10_000, p=masses / masses.sum())
            patterns = rng.permuted(np.arange(m)[:, None] < choices[chosen, None], axis=1)
            keep = most[chosen] * rng.random(len(chosen)) < self.weight_of_places(patterns)
            patterns = patterns[keep]
            kept.append(patterns[self.obeys_leader_rule(np.asfortranarray(patterns))])
        patterns = np.concatenate(kept)[:count]
        sizes = np.asfortranarray(patterns).sum(axis=1)
        tau = rng.beta(self.a0 + sizes, self.b0 + m - sizes)
        at = np.arange(count)[:, None], np.argsort(sizes == 0, axis=1, kind="stable")
        return np.asfortranarray(patterns.swapaxes(1, 2)[at].swapaxes(1, 2)), tau[at]

    def draw(self, count, rng):
        patterns, tau = self.patterns(count, rng)
        variances = self.variance_scales / rng.gamma(self.variance_shape, size=patterns.shape[:2])
        scales = np.full(tau.shape, float(self.slab_mean))
        if self.slab_shape:
            shape = abs(self.slab_shape)
            scales *= rng.gamma(shape, 1 / shape, tau.shape) ** np.sign(self.slab_shape)
        loadings = np.asfortranarray(rng.standard_normal(patterns.shape))
        loadings *= patterns * np.sqrt(variances)[:, :, None]
        loadings *= np.sqrt(scales)[:, None]
        tau = tau.clip(1e-300, 1 - 1e-16)
        correlations = self.correlations(patterns.any(axis=1).sum(axis=1), rng)
        log_odds = np.log(tau / (1 - tau)) - self.cross_price - self.loading_price
        return Parameters(
            loadings, variances, scales, log_odds, correlations, *self.draw_pairs(count, rng)
        )

    def correlations(self, n_columns, rng):
        """LKJ: those of a Wishart matrix with 2 concentration + r - 1 degrees of freedom."""
        out = np.tile(np.eye(self.max_factors), (len(n_columns), 1, 1))
        for size in range(2, self.max_factors + 1 if self.correlated else 0):
            chosen = n_columns == size
            rows = rng.standard_normal((chosen.sum(), size, int(2 * self.concentration) + size - 1))
            rows /= np.linalg.norm(rows, axis=2, keepdims=True)
            out[chosen, :size, :size] = rows @ rows.swapaxes(1, 2)
        out[:, range(self.max_factors), range(self.max_factors)] = 1
        return out

    def draw_pairs(self, count, rng):
        m = self.n_variables
        partners, loadings = np.full((count, m), -1), np.zeros((count, m))
        if not self.pairs:
            return partners, loadings
        sizes = np.arange(m // 2 + 1)
        ways = gammaln(m + 1) - gammaln(m - 2 * sizes + 1) - gammaln(sizes + 1) - sizes * np.log(2)
        each = betaln(1 + sizes, self.pair_rarity * m + m * (m - 1) / 2 - sizes)
        n_pairs = rng.choice(sizes, count, p=softmax(ways + each))
        order = rng.random((count, m)).argsort(axis=1)
        for pair in range(m // 2):
            draws = np.flatnonzero(n_pairs > pair)
            first, second = np.sort(order[draws, 2 * pair : 2 * pair + 2], axis=1).T
            partners[draws, first], partners[draws, second] = second, first
            root = np.sqrt(self.pair_scale / rng.exponential(size=len(draws)))
            loadings[draws, first] = root
            loadings[draws, second] = root * rng.choice([-1, 1], len(draws))
        return partners, loadings * self.pair_units


def can_be_peeled(patterns):
    """Some row has one loading; remove that column; repeat."""
    for _ in range(patterns.shape[-1]):
        alone = patterns & (patterns.sum(axis=-1, keepdims=True) == 1)
        patterns = patterns & ~alone.any(axis=-2, keepdims=True)
    return ~patterns.any(axis=(-1, -2))


def zeros_fix_axes(patterns):
    """By Hall's theorem: any q other columns have loadings in q of each column's zero rows."""
    n_columns, nonzero = patterns.shape[-1], patterns.any(axis=-2)
    passes = np.ones(patterns.shape[:-2], dtype=bool)
    for column in range(n_columns):
        for size in range(1, n_columns):
            for others in combinations(set(range(n_columns)) - {column}, size):
                rows = patterns[..., others].any(axis=-1) & ~patterns[..., column]
                in_use = nonzero[..., (column, *others)].all(axis=-1)
                passes &= ~in_use | (rows.sum(axis=-1) >= size)
    return passes


def draw_observations(parameters, n_obs, rng):
    """(draw, observation, variable)"""
    count, n_variables = parameters.variances.shape
    roots = np.linalg.cholesky(parameters.covariance())
    return rng.standard_normal((count, n_obs, n_variables)) @ roots.swapaxes(1, 2)


def wishart_roots(covariances, counts, rng):
    """Upper triangles with the cross-products of (draw, 1) `counts` rows, by Bartlett's method."""
    bartlett = np.triu(rng.standard_normal(covariances.shape), 1)
    diagonal = np.arange(covariances.shape[-1])
    bartlett[:, diagonal, diagonal] = np.sqrt(rng.chisquare(counts - diagonal))
    return bartlett @ np.linalg.cholesky(covariances).swapaxes(1, 2)


def log_likelihood(covariance, products, n_obs):
    """Of n_obs rows with mean zero and these cross-products."""
    misfit = (np.linalg.inv(covariance) * products).sum(axis=(-1, -2))
    return -(n_obs * np.linalg.slogdet(2 * np.pi * covariance)[1] + misfit) / 2


def passes_counting_rule(patterns):
    """By brute force: every q nonzero columns have loadings in at least 2q + 1 rows."""
    n_columns = patterns.shape[-1]
    passes = np.ones(patterns.shape[:-2], dtype=bool)
    for size in range(1, n_columns + 1):
        for columns in combinations(range(n_columns), size):
            chosen = patterns[..., columns]
            has_zero_column = ~chosen.any(axis=-2).all(axis=-1)
            passes &= has_zero_column | (chosen.any(axis=-1).sum(axis=-1) > 2 * size)
    return passes
