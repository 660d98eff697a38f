"""The model written plainly in numpy, with none of the package's code: what tests compare with."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np


class Parameters(NamedTuple):
    """With any leading axes. Zero columns come last, and their other entries mean nothing."""

    loadings: np.ndarray  # (..., variable, column)
    variances: np.ndarray  # (..., variable)
    slab_scales: np.ndarray  # (..., column)
    log_odds: np.ndarray  # (..., column)

    def take(self, index):
        return Parameters(*(array[index] for array in self))

    def nonzero_part(self):
        """Of one draw: the arguments of the sampler's State."""
        count = np.count_nonzero(self.loadings.any(axis=0))
        return (
            self.loadings[:, :count],
            self.variances,
            self.slab_scales[:count],
            self.log_odds[:count],
        )

    def covariance(self):
        common = self.loadings @ self.loadings.swapaxes(-1, -2)
        return common + self.variances[..., None] * np.eye(self.variances.shape[-1])


@dataclass(frozen=True)
class Prior:
    """The defaults make the cap and the leader rule bind, with more zero columns than the cap."""

    n_variables: int = 7
    max_factors: int = 3
    max_spurious: int = 1
    leader_rule: str = "distinct"
    a0: float = 0.8
    b0: float = 2.0
    slab_shape: float | None = 3.0  # None is the Gaussian slab
    slab_mean: float = 1.5
    variance_shape: float = 2.5
    variance_scale_range: tuple[float, float] = (0.5, 3.0)
    short_weight: float = 1.0

    @property
    def variance_scales(self):
        return np.linspace(*self.variance_scale_range, self.n_variables)

    def obeys_cap(self, patterns):
        return (patterns.sum(axis=-2) == 1).sum(axis=-1) <= self.max_spurious

    def obeys_leader_rule(self, patterns):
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

    def allows(self, patterns):
        return self.obeys_cap(patterns) & self.obeys_leader_rule(patterns)

    def weight(self, patterns):
        sizes = patterns.sum(axis=-2)
        return self.short_weight ** ((sizes == 1) | (sizes == 2)).sum(axis=-1)

    def unrestricted_patterns(self, count, rng):
        tau = rng.beta(self.a0, self.b0, (count, self.max_factors))
        return rng.random((count, self.n_variables, self.max_factors)) < tau[:, None], tau

    def patterns(self, count, rng):
        """By rejection, with each column's probability of a loading."""
        kept = []
        while sum(len(tau) for _, tau in kept) < count:
            patterns, tau = self.unrestricted_patterns(20_000, rng)
            keep = self.allows(patterns) & (rng.random(len(tau)) < self.weight(patterns))
            kept.append((patterns[keep], tau[keep]))
        patterns, tau = (np.concatenate(parts)[:count] for parts in zip(*kept, strict=True))
        order = np.argsort(~patterns.any(axis=1), axis=1, kind="stable")
        return np.take_along_axis(patterns, order[:, None], 2), np.take_along_axis(tau, order, 1)

    def draw(self, count, rng):
        patterns, tau = self.patterns(count, rng)
        variances = self.variance_scales / rng.gamma(self.variance_shape, size=patterns.shape[:2])
        scales = np.full(tau.shape, float(self.slab_mean))
        if self.slab_shape:
            scales = rng.gamma(self.slab_shape, self.slab_mean / self.slab_shape, tau.shape)
        loadings = rng.normal(0, np.sqrt(variances[:, :, None] * scales[:, None])) * patterns
        tau = tau.clip(1e-300, 1 - 1e-16)
        return Parameters(loadings, variances, scales, np.log(tau / (1 - tau)))


def draw_observations(parameters, n_obs, rng):
    """(draw, observation, variable)"""
    count, n_variables, n_columns = parameters.loadings.shape
    common = rng.standard_normal((count, n_obs, n_columns)) @ parameters.loadings.swapaxes(1, 2)
    errors = rng.standard_normal((count, n_obs, n_variables))
    return common + errors * np.sqrt(parameters.variances)[:, None]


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
