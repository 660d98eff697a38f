cimport cython
from libc.stdint cimport int32_t, uint8_t

from sbfa._core.correlated.block cimport MOST_ROWS, Frame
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

    # The splits that warm-up has met. Number s has the entries starts[s] to starts[s + 1].
    cdef int n_splits, split  # the one that the frame is for, or -1
    cdef int32_t[::1] starts, split_rows
    cdef double[:, ::1] split_loadings  # (entry, part)
    cdef double[::1] split_correlations, lengths
    cdef double[:, ::1] likeness        # (part, column)
    cdef double parts[2][MOST_ROWS]     # its loadings, by the frame's rows

    # Set `frame`, and move its inner columns to the end. A host is an inner column that is there
    # before and after the move. False if there is no such frame, or if it is left for its cost.
    cdef int choose(self, State state, int n_inner, bint has_host) except -1 nogil

    # The same for a known split. The frame has the one or two columns that are most like its parts.
    cdef int choose_known(self, State state) except -1 nogil

    # The log chance of choosing `frame` from this state, but for what does not depend on the state.
    cdef double log_chance(self, State state) except? -1 nogil
    cdef double log_chance_as_chosen(self, State state) noexcept nogil

    cdef int _choose_rows(self, State state) except -1 nogil
    cdef void _recognise(self, State state, int *found) noexcept nogil
    cdef bint _choose_columns(self, State state, int n_inner) noexcept nogil
    cdef double _total_weight(self, State state, int n_inner, double target,
                              int *found) noexcept nogil
    cdef int _count_anchors(self, State state, int target) noexcept nogil
    cdef int _weigh_rows(self, State state) except -1 nogil
