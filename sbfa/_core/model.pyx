"""The prior, in numbers. It never changes."""

import numpy as np

from libc.math cimport log

from sbfa._core.kernels cimport sbfa_gamma, sbfa_log_of_gamma, sbfa_padded, sbfa_random


cdef class Model:
    def __init__(self, *, variables, int max_factors, int max_spurious, bint glt_ts, double a0,
                 double b0, double variance_shape, variance_scales, double slab_shape=0,
                 double slab_mean=1, double fraction=0, double short_weight=1,
                 double loading_bonus=0):
        self.variables = variables
        self.n_variables = len(variables)
        self.max_factors = max_factors
        self.max_spurious = max_spurious
        self.stride = sbfa_padded(max_factors)
        self.glt_ts = glt_ts
        self.a0 = a0
        self.b0 = b0
        self.variance_shape = variance_shape
        self.variance_scales = np.array(variance_scales, dtype=float).reshape(self.n_variables)
        self.slab_shape = slab_shape
        self.slab_mean = slab_mean
        self.fraction = fraction
        self.short_weight = short_weight
        self.loading_bonus = loading_bonus

        others = np.arange(self.n_variables)
        weight_odds = np.select([others == 0, others == 2], [short_weight, 1 / short_weight], 1.0)
        self.squared_weight_odds = weight_odds**2
        prior_odds = np.exp(loading_bonus) * (a0 + others) / (b0 + others[::-1])
        self.squared_size_odds = (weight_odds * prior_odds)**2

    cdef double log_weight(self, int column_size) noexcept nogil:
        return log(self.short_weight) if 0 < column_size < 3 else 0

    cdef double log_bonus(self, int column_size) noexcept nogil:
        return self.loading_bonus * (column_size - BONUS_FREE_SIZE)

    cdef double draw_slab_scale(self, sbfa_random *random) noexcept nogil:
        if self.slab_shape == 0:
            return self.slab_mean
        return sbfa_gamma(random, self.slab_shape) * self.slab_mean / self.slab_shape

    cdef double draw_log_odds(self, sbfa_random *random, int column_size) noexcept nogil:
        """Of tau given the column, plus the bonus. Tau itself can round to 1."""
        cdef double on = sbfa_log_of_gamma(random, self.a0 + column_size)
        cdef double off = sbfa_log_of_gamma(random, self.b0 + self.n_variables - column_size)
        return on - off + self.loading_bonus
