from libc.stdint cimport int32_t

from sbfa._core.shared.kernels cimport sbfa_regression


cdef class Scratch:
    # The factors, turned like the data's rows, and their cross-products. They are drawn afresh in
    # each sweep. A step that integrates them out clears has_factors; one that needs them does
    # nothing without.
    cdef readonly bint has_factors
    cdef int n_rows                       # in use; beyond them every factor is zero
    cdef readonly double[:, ::1] factors  # (column, row)
    cdef readonly double[:, ::1] gram     # F'F
    cdef readonly double[:, ::1] cross    # Y'F

    # Free for any step to overwrite.
    cdef double[:, ::1] projected  # like factors
    cdef double[:, ::1] precision  # like gram
    cdef double[::1] diagonal, by_column
    cdef int32_t[::1] order, flipped
    cdef sbfa_regression regression
    cdef double[:, ::1] _regression_space
    cdef int32_t[::1] _active

    cdef void rescale(self, int n_columns, double[::1] scales) noexcept nogil
    cdef void rotate(self, int n_columns, int first, int second, double angle) noexcept nogil
    cdef void refresh_gram(self, int n_columns, int column) noexcept nogil
    cdef void move_column(self, int source, int target) noexcept nogil
