"""The covariances that a state leaves unexplained, one variable's at a time."""

import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memset

from sbfa._core.kernels cimport sbfa_invert, sbfa_padded, sbfa_weighted_sum
from sbfa._core.state cimport State
from sbfa._core.step cimport Context, Step


cdef class Residuals(Step):
    """Measures a state and leaves it unchanged. Apply it, then `compare` any number of anchors."""

    name = "residual"

    def __init__(self, Context context):
        super().__init__(context)
        self.shifts, self.informations, self.diagonal, self.anchor_row, self.through_data = (
            np.zeros((5, self.model.n_variables))
        )
        self.sums, self.means = np.zeros((2, self.model.stride))
        self.covariance = np.zeros_like(self.scratch.precision)

    cdef int apply(self, State state) except -1 nogil:
        cdef int row, a, b
        cdef double explained, inner
        cdef const int32_t *columns
        self.sum_precision(state, self.scratch.precision)
        self.factorise(state, self.scratch.precision)
        sbfa_invert(state.pattern.n_columns, &self.scratch.precision[0, 0], self.model.stride,
                    &self.covariance[0, 0])
        for row in range(self.model.n_variables):
            explained, columns = 0, &state.row_columns[row, 0]
            for a in range(state.row_sizes[row]):
                inner = 0
                for b in range(state.row_sizes[row]):
                    inner += (
                        self.covariance[columns[a], columns[b]] * state.loadings[row, columns[b]]
                    )
                explained += inner * state.loadings[row, columns[a]]
            self.diagonal[row] = (1 - explained / state.variances[row]) / state.variances[row]
        return 0

    cdef void compare(self, State state, int anchor) noexcept nogil:
        cdef int row
        memset(&self.anchor_row[0], 0, self.model.n_variables * sizeof(double))
        self.anchor_row[anchor] = 1
        self.apply_inverse(state, self.anchor_row)
        self.data.scatter_times(self.anchor_row, self.through_data)
        self.apply_inverse(state, self.through_data)
        for row in range(self.model.n_variables):
            self.informations[row] = self.data.n_obs * (
                self.diagonal[anchor] * self.diagonal[row] + self.anchor_row[row]**2
            )
            self.shifts[row] = (
                self.through_data[row] - self.data.n_obs * self.anchor_row[row]
            ) / self.informations[row]

    cdef void apply_inverse(self, State state, double[::1] vector) noexcept nogil:
        """Multiply by the inverse of the implied covariance, by Woodbury's identity."""
        cdef int row, at, column, n_columns = state.pattern.n_columns
        cdef double weight
        memset(&self.sums[0], 0, n_columns * sizeof(double))
        for row in range(self.model.n_variables):
            if vector[row] != 0:
                weight = vector[row] / state.variances[row]
                for at in range(state.row_sizes[row]):
                    column = state.row_columns[row, at]
                    self.sums[column] += weight * state.loadings[row, column]
        sbfa_weighted_sum(sbfa_padded(n_columns), n_columns, &self.sums[0], &self.covariance[0, 0],
                          self.model.stride, &self.means[0])
        for row in range(self.model.n_variables):
            weight = vector[row]
            for at in range(state.row_sizes[row]):
                column = state.row_columns[row, at]
                weight -= self.means[column] * state.loadings[row, column]
            vector[row] = weight / state.variances[row]
