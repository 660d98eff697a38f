from sbfa._core.shared.kernels cimport sbfa_random

cdef enum:
    BONUS_FREE_SIZE = 3
    FACTOR_SIZE = 3  # the fewest loadings of a factor


cdef class Model:
    cdef readonly object variables
    cdef readonly int n_variables, max_factors, max_spurious
    cdef readonly int stride  # max_factors, padded for the vector kernels
    cdef int rule             # one of those in sbfa_indicators.h
    cdef readonly double a0, b0
    cdef readonly double variance_shape
    cdef readonly const double[::1] variance_scales  # by variable

    # A column's slab scale has the density x^(slab_order - 1) exp(-(slab_a x + slab_b / x) / 2),
    # with one of a and b zero, or is slab_mean where it does not adapt. A fraction above 0 selects
    # the fractional slab, which ignores them all.
    cdef readonly bint slab_adapts
    cdef readonly double slab_order, slab_a, slab_b, slab_mean, fraction

    # The target is multiplied by short_weight for each column with one or two loadings, by
    # exp(-factor_price) for each longer one, and by exp(-rank_prices[j]) if there are more than j.
    cdef readonly double short_weight, factor_price
    cdef readonly const double[::1] rank_prices

    # Of columns with two loadings. It is short_weight, but in some runs of release 0.2.0.
    cdef readonly double two_loading_weight

    # Added to the log target for each of a column's loadings beyond the third: a hot rung's bonus.
    cdef readonly double loading_bonus

    # Of each of those loadings. It is charged through loading_bonus.
    cdef readonly double loading_price

    # Of each of a row's loadings after its first, for correlated factors. It is charged for all,
    # through loading_bonus and factor_price, and given back to each row that has any.
    cdef readonly double cross_price
    # Of each variable that such a factor lacks to have three that load on it alone. Each factor
    # but the first is forgiven one, through factor_price and rank_prices.
    cdef readonly double marker_price

    # By the number of other loadings in the column, the squared factor that one more brings:
    cdef const double[::1] squared_weight_odds  # to the weight
    cdef const double[::1] squared_size_odds    # to the weight, bonus and prior, without tau

    # By size, of a nonzero column against a zero one: without tau, and with the weight and bonus.
    cdef readonly const double[::1] log_column_priors

    # The factors' correlations are LKJ with this concentration, or zero where it is 0.
    cdef readonly double concentration
    cdef readonly bint correlated

    # A pair of strength b adds |b| v v' to the errors' covariance, where v has the two variables'
    # pair_units, the second with the sign of b. |b| is inverse gamma with shape 1 and pair_scale.
    # The pairs are beta-binomial among all that there could be, where none share a variable.
    cdef readonly bint has_pairs
    cdef readonly const double[::1] pair_units
    cdef readonly double pair_scale, pair_rarity

    # The further parameters: their starting values by name, and which of them a draw stores.
    cdef readonly dict parameters
    cdef readonly tuple recorded

    cdef double log_weight(self, int column_size) noexcept nogil
    cdef double places(self, int n_other_columns) noexcept nogil
    cdef double log_bonus(self, int column_size) noexcept nogil
    cdef double draw_slab_scale(self, sbfa_random *random) noexcept nogil
    cdef double log_slab_prior(self, double slab_scale) noexcept nogil
    cdef double draw_log_odds(self, sbfa_random *random, int column_size) noexcept nogil
    cdef double log_pair_odds(self, int n_other_pairs) noexcept nogil
    cdef double log_strength_prior(self, double strength) noexcept nogil
