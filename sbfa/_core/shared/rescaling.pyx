"""The base of steps that trade a factor's scale against that of its loadings."""

import numpy as np

from libc.math cimport INFINITY, sqrt

from sbfa._core.shared.kernels cimport sbfa_padded, sbfa_scale_columns
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step, strongest_row


cdef class RescalingStep(Step):
    def __init__(self, Context context):
        super().__init__(context)
        self.penalties = np.zeros(self.model.stride)

    cdef double draw_growth(self, State state, int column) noexcept nogil:
        """What the column's squared loadings are multiplied by. Subclasses override this."""
        return 1

    cdef int apply(self, State state) except -1 nogil:
        cdef int column, n_columns = state.pattern.n_columns, width = sbfa_padded(n_columns)
        cdef double growth
        if not self.scratch.has_factors:
            return 0
        state.column_penalties(self.penalties)
        for column in range(width):
            growth = self.draw_growth(state, column) if column < n_columns else 1
            if not 0 < growth < INFINITY:
                self.fail("a factor's scale is not finite", strongest_row(state, column))
            self.scratch.by_column[column] = sqrt(growth)
        sbfa_scale_columns(width, self.model.n_variables, &self.scratch.by_column[0],
                           &state.loadings[0, 0], self.model.stride)
        for column in range(n_columns):
            self.scratch.by_column[column] = 1 / self.scratch.by_column[column]
        self.scratch.rescale(n_columns, self.scratch.by_column)
        return 0
