cimport cython
from libc.stdint cimport int32_t

from sbfa._core.shared.state cimport State


@cython.final
cdef class Data:
    # n_obs normal observations without gaps, turned so that only n_rows of them are nonzero.
    cdef readonly int n_variables, n_rows
    cdef readonly double n_obs
    cdef readonly double[:, ::1] values  # (variable, row), padded with zeros
    cdef int width                       # n_rows, padded
    cdef int32_t[::1] widths             # by variable: padded, and only zeros lie beyond
    cdef readonly double[::1] sum_squares
    cdef double[::1] _by_row

    # The observations from which each sweep makes the values anew, or None where they are fixed.
    cdef readonly object source

    # out = loadings' inverse(errors' covariance) values, zero up to `width`.
    cdef void project(self, State state, int width, double[:, ::1] out) noexcept nogil

    cdef void add_projection(self, State state, int row, int width,
                             double[:, ::1] out) noexcept nogil

    # out = values factors', for the first n_columns or for one.
    cdef void cross(self, int n_columns, double[:, ::1] factors, double[:, ::1] out) noexcept nogil
    cdef void cross_column(self, int column, double[:, ::1] factors,
                           double[:, ::1] out) noexcept nogil

    # out = values values' weights
    cdef void scatter_times(self, double[::1] weights, double[::1] out) noexcept nogil
