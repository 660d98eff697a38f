"""The covariances that a state leaves unexplained, one variable's at a time."""

import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memset

from sbfa._core.shared.kernels cimport sbfa_invert, sbfa_padded, sbfa_weighted_sum
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision
from sbfa._core.shared.step cimport Context, Step


cdef class Residuals(Step):
    """Measures a state and leaves it unchanged. Apply it, then `compare` any number of anchors."""

    name = "residual"

    def __init__(self, Context context):
        super().__init__(context)
        self.shifts, self.informations, self.diagonal, self.anchor_row, self.through_data = (
            np.zeros((5, self.model.n_variables))
        )
        self.errors = np.zeros(self.model.n_variables)
        self.sums, self.means = np.zeros((2, self.model.stride))
        self.covariance = np.zeros_like(self.scratch.precision)

    cdef int apply(self, State state) except -1 nogil:
        cdef int row
        cdef ErrorPrecision errors
        self.sum_precision(state, self.scratch.precision)
        self.factorise(state, self.scratch.precision)
        sbfa_invert(state.pattern.n_columns, &self.scratch.precision[0, 0], self.model.stride,
                    &self.covariance[0, 0])
        for row in range(self.model.n_variables):
            errors = error_precision(state, row)
            self.diagonal[row] = errors.own - errors.own**2 * self.shared(state, row, row)
            if errors.partner >= 0:
                self.diagonal[row] -= errors.shared * (
                    2 * errors.own * self.shared(state, row, errors.partner)
                    + errors.shared * self.shared(state, errors.partner, errors.partner)
                )
        return 0

    cdef double shared(self, State state, int row, int other) noexcept nogil:
        """The covariance of two variables' common parts, given all variables."""
        cdef int a, b, column
        cdef double inner, total = 0
        cdef const int32_t *columns = &state.row_columns[other, 0]
        for a in range(state.row_sizes[row]):
            inner, column = 0, state.row_columns[row, a]
            for b in range(state.row_sizes[other]):
                inner += self.covariance[column, columns[b]] * state.loadings[other, columns[b]]
            total += inner * state.loadings[row, column]
        return total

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
            weight = weighted(state, row, &vector[0])
            if weight != 0:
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
            self.errors[row] = weight
        for row in range(self.model.n_variables):
            vector[row] = weighted(state, row, &self.errors[0])


cdef inline double weighted(State state, int row, const double *vector) noexcept nogil:
    """One entry of the errors' precision times a vector."""
    cdef ErrorPrecision errors = error_precision(state, row)
    if errors.partner < 0:
        return errors.own * vector[row]
    return errors.own * vector[row] + errors.shared * vector[errors.partner]
