"""The prior, in numbers. It never changes."""

import numpy as np

from libc.math cimport exp, fabs, log

from sbfa._core.shared.kernels cimport (
    SBFA_ANY_ORDER, SBFA_DISTINCT, SBFA_GLT_TS, SBFA_OBLIQUE, sbfa_gamma, sbfa_log_of_gamma,
    sbfa_padded, sbfa_random,
)

_RULES = {"any-order": SBFA_ANY_ORDER, "distinct": SBFA_DISTINCT, "glt-ts": SBFA_GLT_TS}


cdef class Model:
    def __init__(self, *, variables, int max_factors, int max_spurious, str leader_rule, double a0,
                 double b0, double variance_shape, variance_scales, double slab_shape=0,
                 double slab_mean=1, double fraction=0, double short_weight=1,
                 two_loading_weight=None, double loading_bonus=0, double factor_price=0,
                 rank_prices=0, double loading_price=0, double cross_price=0,
                 double marker_price=0, double concentration=0, pair_units=None,
                 double pair_scale=1, double pair_rarity=1, parameters=None, recorded=()):
        """Slab scales are gamma with `slab_shape` and `slab_mean`. With a negative shape their
        inverses are, with the opposite shape and the inverse mean. With 0 they are fixed.
        """
        factor_price += BONUS_FREE_SIZE * cross_price - marker_price
        rank_prices = np.zeros(max_factors) + rank_prices
        rank_prices[0] += marker_price
        loading_bonus -= cross_price + loading_price
        self.variables = variables
        self.n_variables = len(variables)
        self.max_factors = max_factors
        self.max_spurious = max_spurious
        self.stride = sbfa_padded(max_factors)
        self.concentration = concentration
        self.correlated = concentration > 0
        self.rule = SBFA_OBLIQUE if self.correlated else _RULES[leader_rule]
        self.a0 = a0
        self.b0 = b0
        self.variance_shape = variance_shape
        self.variance_scales = np.array(variance_scales, dtype=float).reshape(self.n_variables)
        self.slab_adapts = slab_shape != 0
        self.slab_order = slab_shape
        self.slab_a = 2 * max(slab_shape, 0) / slab_mean
        self.slab_b = 2 * max(-slab_shape, 0) * slab_mean
        self.slab_mean = slab_mean
        self.fraction = fraction
        self.short_weight = short_weight
        self.two_loading_weight = two_loading_weight or short_weight
        self.rank_prices = rank_prices
        self.marker_price = marker_price
        self.loading_price = loading_price
        self.cross_price = cross_price
        self.factor_price = factor_price
        self.loading_bonus = loading_bonus
        self.has_pairs = pair_units is not None
        self.pair_units = np.ones(self.n_variables) * (pair_units if self.has_pairs else 1)
        self.pair_scale = pair_scale
        self.pair_rarity = pair_rarity
        self.parameters = {name: np.ravel(start) for name, start in (parameters or {}).items()}
        self.recorded = tuple(recorded)

        others = np.arange(self.n_variables)
        log_weights = np.full(self.n_variables + 1, -factor_price)
        log_weights[:FACTOR_SIZE] = [self.log_weight(size) for size in range(FACTOR_SIZE)]
        weight_odds = np.exp(np.diff(log_weights))
        self.squared_weight_odds = weight_odds**2
        prior_odds = np.exp(loading_bonus) * (a0 + others) / (b0 + others[::-1])
        self.squared_size_odds = (weight_odds * prior_odds)**2
        steps = np.log(weight_odds * prior_odds)
        self.log_column_priors = np.r_[0, steps.cumsum()] + self.log_bonus(0)

    def place(self, name):
        """Where a further parameter lies in State.parameters."""
        start = 0
        for other, values in self.parameters.items():
            if other == name:
                return slice(start, start + len(values))
            start += len(values)
        raise KeyError(name)

    cdef double log_weight(self, int column_size) noexcept nogil:
        if column_size >= FACTOR_SIZE:
            return -self.factor_price
        if column_size == 0:
            return 0
        cdef double weight = self.two_loading_weight if column_size == 2 else self.short_weight
        # Through the bonus, a short column would gain the price of the loadings that it lacks.
        return log(weight) - self.loading_price * (BONUS_FREE_SIZE - column_size)

    cdef double places(self, int n_other_columns) noexcept nogil:
        """What one more nonzero column does to the prior: it may be any of the zero ones."""
        return (self.max_factors - n_other_columns) * exp(-self.rank_prices[n_other_columns])

    cdef double log_bonus(self, int column_size) noexcept nogil:
        return self.loading_bonus * (column_size - BONUS_FREE_SIZE)

    cdef double draw_slab_scale(self, sbfa_random *random) noexcept nogil:
        if not self.slab_adapts:
            return self.slab_mean
        cdef double ratio = sbfa_gamma(random, fabs(self.slab_order)) / fabs(self.slab_order)
        return self.slab_mean * ratio if self.slab_order > 0 else self.slab_mean / ratio

    cdef double log_slab_prior(self, double slab_scale) noexcept nogil:
        """The density of its logarithm, but for a factor of shape^shape / Gamma(shape)."""
        return (
            self.slab_order * log(slab_scale / self.slab_mean)
            - (self.slab_a * slab_scale + self.slab_b / slab_scale) / 2
        )

    cdef double draw_log_odds(self, sbfa_random *random, int column_size) noexcept nogil:
        """Of tau given the column, plus the bonus. Tau itself can round to 1."""
        cdef double on = sbfa_log_of_gamma(random, self.a0 + column_size)
        cdef double off = sbfa_log_of_gamma(random, self.b0 + self.n_variables - column_size)
        return on - off + self.loading_bonus

    cdef double log_pair_odds(self, int n_other_pairs) noexcept nogil:
        cdef double possible = self.n_variables * (self.n_variables - 1.0) / 2
        return log((1 + n_other_pairs) / (self.pair_rarity + possible - n_other_pairs - 1))

    cdef double log_strength_prior(self, double strength) noexcept nogil:
        return log(self.pair_scale / (2 * strength * strength)) - self.pair_scale / fabs(strength)
