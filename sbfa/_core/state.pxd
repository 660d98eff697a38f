from libc.stdint cimport int32_t, uint8_t

from sbfa._core.kernels cimport sbfa_pattern


cdef class State:
    # Arrays by column are Model.stride long, and the nonzero columns come first. The rest are
    # integrated out. No move may depend on the columns' order.
    cdef readonly double[:, ::1] loadings  # (variable, column); zero outside the pattern
    cdef readonly double[::1] variances
    cdef readonly double[::1] slab_scales  # theta
    cdef readonly double[::1] log_odds     # of tau, plus Model.loading_bonus

    # Views of the pattern. Change it only with sbfa_flip.
    cdef sbfa_pattern pattern
    cdef readonly uint8_t[:, ::1] included
    cdef readonly int32_t[:, ::1] row_columns
    cdef readonly int32_t[::1] row_sizes, column_sizes, leaders

    cdef int add_column(self, double slab_scale, double log_odds) noexcept nogil
    cdef void drop_column(self, int column) noexcept nogil
    cdef double row_penalty(self, int row) noexcept nogil
    cdef void column_penalties(self, double[::1] out) noexcept nogil
