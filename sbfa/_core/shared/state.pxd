from libc.stdint cimport int32_t, uint8_t

from sbfa._core.shared.factor_prior cimport FactorPrior
from sbfa._core.shared.kernels cimport sbfa_pattern
from sbfa._core.shared.model cimport Model


cdef class State:
    # Arrays by column are Model.stride long, and the nonzero columns come first. The rest are
    # integrated out. No move may depend on the columns' order.
    cdef readonly double[:, ::1] loadings  # (variable, column); zero outside the pattern
    cdef readonly double[::1] variances
    cdef readonly double[::1] slab_scales  # theta
    cdef readonly double[::1] log_odds     # of tau, plus Model.loading_bonus
    cdef readonly FactorPrior factor_prior
    cdef readonly double[::1] parameters   # the further ones: see Model.place

    # The two variables of a pair load on a factor of their own, which `variances` leave out.
    # Change them only with `join` and `part`.
    cdef readonly int32_t[::1] partners      # by variable; -1 for none
    cdef readonly double[::1] pair_loadings  # by variable; 0 for none
    cdef readonly int n_pairs
    # While GivenPairs has taken those factors out of the data, the errors are uncorrelated.
    cdef bint pairs_given

    # Views of the pattern. Change it only with sbfa_flip.
    cdef sbfa_pattern pattern
    cdef readonly uint8_t[:, ::1] included
    cdef readonly int32_t[:, ::1] row_columns
    cdef readonly int32_t[::1] row_sizes, column_sizes, leaders
    cdef uint8_t[::1] _witnesses
    cdef int32_t[::1] _markers, _work
    cdef Model _model

    cdef int add_column(self, double slab_scale, double log_odds) noexcept nogil
    cdef void drop_column(self, int column) noexcept nogil
    cdef void swap_columns(self, int first, int second) noexcept nogil
    cdef void join(self, int row, int partner, double strength) noexcept nogil
    cdef void part(self, int row) noexcept nogil
    cdef double pair_strength(self, int row) noexcept nogil
    cdef double marker_cost(self) noexcept nogil
    cdef double row_penalty(self, int row) noexcept nogil
    cdef void column_penalties(self, double[::1] out) noexcept nogil


# A variable's row of the errors' precision has `own` on the diagonal and `shared` at its partner.
cdef struct ErrorPrecision:
    int partner
    double own, shared


cdef inline ErrorPrecision error_precision(State state, int row) noexcept nogil:
    cdef int partner = state.partners[row]
    if partner < 0 or state.pairs_given:
        return ErrorPrecision(-1, 1 / state.variances[row], 0)
    cdef double own = state.pair_loadings[row], other = state.pair_loadings[partner]
    cdef double other_whole = state.variances[partner] + other * other
    cdef double inverse = 1 / (
        state.variances[row] * other_whole + own * own * state.variances[partner]
    )
    return ErrorPrecision(partner, other_whole * inverse, -own * other * inverse)


cdef inline int count_columns_of_two(State state) noexcept nogil:
    cdef int column, count = 0
    for column in range(state.pattern.n_columns):
        count += state.column_sizes[column] == 2
    return count
