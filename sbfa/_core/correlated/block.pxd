cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, uint8_t

from sbfa._core.shared.state cimport State

cdef enum:
    MOST_ROWS = 48


# Some of the variables, closed under pairs, and a split of the columns: the first n_outer, and the
# inner ones after them, on which no other variable loads.
cdef struct Frame:
    int n_rows, n_outer
    int32_t rows[MOST_ROWS]  # ascending
    double units[MOST_ROWS]  # Model.pair_units


@cython.final
cdef class Block:
    # The parameters of a frame's variables and of its inner factors. Rows count within the frame.
    cdef const Frame *frame
    cdef int n_columns
    cdef double[:, ::1] loadings, correlations
    cdef uint8_t[:, ::1] included
    cdef double[::1] slab_scales
    cdef int partners[MOST_ROWS]
    cdef double wholes[MOST_ROWS]       # the errors' variances, with their pair's part
    cdef double covariances[MOST_ROWS]  # with the partner

    cdef void load(self, State state, const Frame *frame) noexcept nogil
    # False if that leaves the prior's support. The state must then be given another block.
    cdef bint store(self, State state) noexcept nogil
    cdef void copy(self, Block other) noexcept nogil

    cdef void set_loading(self, int row, int column, double loading) noexcept nogil
    cdef void set_pair(self, int row, int partner, double covariance) noexcept nogil
    cdef void end_pair(self, int row) noexcept nogil
    cdef void set_correlation(self, int first, int second, double value) noexcept nogil
    cdef int add_column(self) noexcept nogil
    cdef void negate(self, int column) noexcept nogil
    cdef void swap_last_columns(self) noexcept nogil
    cdef int column_size(self, int column) noexcept nogil
    cdef double common_variance(self, int row) noexcept nogil


cdef inline double own_variance(Block block, int row) noexcept nogil:
    """As in State.variances."""
    cdef int partner = block.partners[row]
    if partner < 0:
        return block.wholes[row]
    return block.wholes[row] - (
        fabs(block.covariances[row]) * block.frame.units[row] / block.frame.units[partner]
    )
