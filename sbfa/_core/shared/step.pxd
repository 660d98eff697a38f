from libc.stdint cimport int32_t, int64_t

from sbfa._core.shared.data cimport Data
from sbfa._core.shared.kernels cimport sbfa_below, sbfa_leads_another, sbfa_random
from sbfa._core.shared.model cimport Model
from sbfa._core.shared.scratch cimport Scratch
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision
from sbfa._core.shared.stream cimport Stream


cdef class Context:
    cdef readonly Model model
    cdef readonly Data data
    cdef readonly Scratch scratch
    cdef readonly Stream stream


cdef class Step:
    cdef Model model
    cdef Data data
    cdef Scratch scratch
    cdef Stream stream
    cdef sbfa_random *random
    cdef int64_t[:, ::1] counts  # by move: accepted, proposed

    cdef int apply(self, State state) except -1 nogil

    cdef bint accept(self, int move, double log_ratio) noexcept nogil
    cdef bint accept_if_allowed(self, int move, double log_ratio, State state) noexcept nogil
    cdef int repeats(self, double expected) noexcept nogil
    cdef int fail(self, const char *cause, int row) except -1 nogil
    cdef void sum_precision(self, State state, double[:, ::1] out) noexcept nogil
    cdef int factorise(self, State state, double[:, ::1] precision) except -1 nogil


cdef inline void add_precision(State state, int row, double sign, double *precision,
                               Py_ssize_t stride) noexcept nogil:
    """Add a variable's part to the lower triangle of the factors' precision, or take it away.

    The two variables of a pair must come and go together.
    """
    cdef ErrorPrecision errors = error_precision(state, row)
    cdef const int32_t *columns = &state.row_columns[row, 0]
    cdef const double *loadings = &state.loadings[row, 0]
    cdef double weight, inverse = sign * errors.own
    cdef int a, b
    for a in range(state.row_sizes[row]):
        weight = loadings[columns[a]] * inverse
        for b in range(a + 1):
            precision[columns[a] * stride + columns[b]] += weight * loadings[columns[b]]
    if errors.partner < 0:
        return
    for a in range(state.row_sizes[row]):
        weight = loadings[columns[a]] * sign * errors.shared
        for b in range(columns[a] + 1):
            precision[columns[a] * stride + b] += weight * state.loadings[errors.partner, b]


cdef inline int strongest_row(State state, int column) noexcept nogil:
    """The row with the largest signal in a column, or one that is not finite."""
    cdef int row, strongest = state.leaders[column]
    cdef double signal, largest = 0
    for row in range(state.pattern.n_rows):
        if state.included[row, column]:
            signal = state.loadings[row, column]**2 / state.variances[row]
            if signal != signal:
                return row
            if signal > largest:
                strongest, largest = row, signal
    return strongest


cdef inline int draw_free_row(State state, sbfa_random *random, int column,
                              int limit) noexcept nogil:
    """One of the rows that sbfa_free_rows counts. There must be one."""
    cdef int row = sbfa_below(random, limit)
    while sbfa_leads_another(&state.pattern, row, column):
        row = sbfa_below(random, limit)
    return row
