from sbfa._core.kernels cimport sbfa_random

cdef enum:
    BONUS_FREE_SIZE = 3


cdef class Model:
    cdef readonly object variables
    cdef readonly int n_variables, max_factors, max_spurious
    cdef readonly int stride  # max_factors, padded for the vector kernels
    cdef readonly bint glt_ts
    cdef readonly double a0, b0
    cdef readonly double variance_shape
    cdef readonly const double[::1] variance_scales  # by variable

    # A column's slab scale is Gamma(slab_shape) with mean slab_mean, or slab_mean itself where
    # the shape is 0. A fraction above 0 selects the fractional slab, which ignores both.
    cdef readonly double slab_shape, slab_mean, fraction

    # Multiplies the target for each column with one or two loadings.
    cdef readonly double short_weight

    # On a hot rung, added to the log target for each of a column's loadings beyond the third.
    cdef readonly double loading_bonus

    # By the number of other loadings in the column, the squared factor that one more brings:
    cdef const double[::1] squared_weight_odds  # to the weight
    cdef const double[::1] squared_size_odds    # to the weight, bonus and prior, without tau

    cdef double log_weight(self, int column_size) noexcept nogil
    cdef double log_bonus(self, int column_size) noexcept nogil
    cdef double draw_slab_scale(self, sbfa_random *random) noexcept nogil
    cdef double draw_log_odds(self, sbfa_random *random, int column_size) noexcept nogil
