cimport cython
from libc.stdint cimport uint8_t

from sbfa._core.correlated.block cimport Frame
from sbfa._core.shared.residuals cimport Residuals
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


@cython.final
cdef class FrameChooser(Step):
    cdef Frame frame
    cdef Residuals residuals
    cdef bint takes_all, has_host
    cdef int anchor
    cdef double[::1] chances  # by variable, of being in the frame
    cdef uint8_t[::1] chosen

    # Set `frame`, and move its inner columns to the end. A host is an inner column that is there
    # before and after the move. False if there is no such frame, or if it is left for its cost.
    cdef int choose(self, State state, int n_inner, bint has_host) except -1 nogil

    # The log chance of choosing `frame` from this state, but for what does not depend on the state.
    cdef double log_chance(self, State state) except? -1 nogil
    cdef double log_chance_as_chosen(self, State state) noexcept nogil

    cdef int _choose_rows(self, State state) except -1 nogil
    cdef bint _choose_columns(self, State state, int n_inner) noexcept nogil
    cdef double _total_weight(self, State state, int n_inner, double target,
                              int *found) noexcept nogil
    cdef int _count_anchors(self, State state, int target) noexcept nogil
    cdef int _weigh_rows(self, State state) except -1 nogil
