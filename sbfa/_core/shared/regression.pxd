from sbfa._core.shared.kernels cimport sbfa_regression
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef class RegressionStep(Step):
    cdef sbfa_regression *regression
    cdef double[::1] first_bonuses  # by variable

    cdef void count_rows(self) noexcept nogil
    cdef void refresh_bonuses(self) noexcept nogil
    cdef void begin(self, State state) noexcept nogil
    cdef void select(self, int row) noexcept nogil
    cdef int fit(self, State state, int row, int without, int also_without) except -1 nogil
    cdef double slab_penalty(self, State state, int column) noexcept nogil
    cdef double fitted_log_ratio(self, State state, int column) noexcept nogil
    cdef double log_ratio(self, State state, int row, int column) except? -1 nogil
