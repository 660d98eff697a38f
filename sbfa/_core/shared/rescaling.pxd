from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef class RescalingStep(Step):
    cdef double[::1] penalties  # State.column_penalties, before the step

    cdef double draw_growth(self, State state, int column) noexcept nogil
