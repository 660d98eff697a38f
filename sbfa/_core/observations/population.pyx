"""Gaps under model error, where the rows come from a population that the model only comes near.

The T completed rows have a covariance S that is Wishart with n <= T degrees of freedom. Beside
their normal likelihood to the power n / T, that leaves the factor det(S)^((n - T) / 2), which
T - n auxiliary rows with the covariance inverse(S) cancel. Given those, the rows are normal.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from sbfa._core.observations.gaps cimport ObservedLikelihood
from sbfa._core.observations.table cimport Table, TableStep
from sbfa._core.shared.kernels cimport (
    sbfa_add_multiple, sbfa_add_normals, sbfa_cholesky, sbfa_dot, sbfa_gamma, sbfa_gram,
    sbfa_invert, sbfa_padded, sbfa_solve_upper,
)
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision
from sbfa._core.shared.step cimport Context, Step


cdef class FillFromPopulation(TableStep):
    """Gibbs draws of the population's precision, the gaps and the means. It has no covariates."""

    name = "missing-value"

    cdef ObservedLikelihood observed
    cdef double[:, ::1] precision, covariance, whole_factor, factor, auxiliary
    cdef double[::1] cells, noise, part
    cdef int32_t[::1] seen
    cdef Py_ssize_t completed, size_place
    cdef double n_obs
    cdef bint has_sparse_rows

    def __init__(self, Context context, Table table):
        super().__init__(context, table)
        order = sbfa_padded(table.n_variables)
        self.observed = ObservedLikelihood(context, table)
        self.precision, self.covariance, self.whole_factor, self.factor, self.auxiliary = np.zeros(
            (5, order, order)
        )
        self.cells, self.noise, self.part = np.zeros((3, order))
        self.seen = np.zeros(order, dtype=np.int32)
        self.completed = self.model.place("completed").start
        self.size_place = self.model.place("effective_rows").start
        self.n_obs = np.sum(table.group_counts)
        self.has_sparse_rows = 2 * np.diff(table.group_missing).max() > table.n_variables

    cdef int apply(self, State state) except -1 nogil:
        cdef int group, n_gaps
        self.draw_precision(state)
        for group in range(1, self.table.n_groups):
            n_gaps = self.table.group_missing[group + 1] - self.table.group_missing[group]
            if 2 * n_gaps > self.table.n_variables:
                self.fill_by_seen(group, n_gaps)
            else:
                self.fill_by_gaps(group, n_gaps)
        if self.table.n_terms:
            self.draw_means(state)
        return 0

    cdef int draw_precision(self, State state) except -1 nogil:
        cdef int a, b, order = self.table.n_variables, stride = self.precision.shape[1]
        cdef double size = state.parameters[self.size_place], share = size / self.n_obs
        cdef int n_auxiliary = <int>min(self.n_obs - size, order)
        cdef ErrorPrecision errors
        # Bartlett's triangle, which is cut short where there are fewer rows than variables.
        memset(&self.auxiliary[0, 0], 0, stride * stride * sizeof(double))
        for a in range(order):
            sbfa_add_normals(self.random, min(a, n_auxiliary), &self.auxiliary[a, 0])
            if a < n_auxiliary:
                self.auxiliary[a, a] = sqrt(
                    2 * sbfa_gamma(self.random, (self.n_obs - size - a) / 2)
                )
            memcpy(&self.factor[a, 0], &state.parameters[self.completed + a * order],
                   order * sizeof(double))
            self.factor[a, a] = 1 / self.factor[a, a]
        sbfa_solve_upper(order, &self.factor[0, 0], stride, stride, &self.auxiliary[0, 0], stride)
        sbfa_gram(stride, order, &self.auxiliary[0, 0], stride, &self.precision[0, 0], stride)
        self.observed.begin(state)
        for a in range(order):
            errors = error_precision(state, a)
            self.precision[a, a] += share * errors.own
            if 0 <= errors.partner < a:
                self.precision[a, errors.partner] += share * errors.shared
            for b in range(a + 1):
                self.precision[a, b] -= share * sbfa_dot(
                    state.pattern.n_columns, &self.observed.by_variable[a, 0],
                    &self.observed.by_variable[b, 0],
                )
                self.precision[b, a] = self.whole_factor[a, b] = self.precision[a, b]
        a = sbfa_cholesky(order, &self.whole_factor[0, 0], stride)
        if a >= 0:
            self.fail("the population's precision is not positive", a)
        if self.has_sparse_rows:
            sbfa_invert(order, &self.whole_factor[0, 0], stride, &self.covariance[0, 0])
        return 0

    cdef int fill_by_gaps(self, int group, int n_gaps) except -1 nogil:
        """Through the missing cells' block of the precision."""
        cdef int at, row, order = self.table.n_variables
        cdef const int32_t *gaps = &self.table.missing[self.table.group_missing[group]]
        self.factorise_among(self.precision, n_gaps, gaps)
        for row in range(self.table.group_rows[group], self.table.group_rows[group + 1]):
            for at in range(order):
                self.cells[at] = self.table.residuals.values[at, row]
            for at in range(n_gaps):
                self.part[at] = -sbfa_dot(order, &self.precision[gaps[at], 0], &self.cells[0])
            solve_lower(n_gaps, self.factor, &self.part[0])
            sbfa_add_normals(self.random, n_gaps, &self.part[0])
            solve_upper(n_gaps, self.factor, &self.part[0])
            for at in range(n_gaps):
                self.table.residuals.values[gaps[at], row] = self.part[at]
        return 0

    cdef int fill_by_seen(self, int group, int n_gaps) except -1 nogil:
        """Through the covariance of the few observed cells: a free draw is corrected to them."""
        cdef int at, row, n_seen = 0, order = self.table.n_variables
        cdef const int32_t *gaps = &self.table.missing[self.table.group_missing[group]]
        for at in range(order):
            if at - n_seen == n_gaps or gaps[at - n_seen] != at:
                self.seen[n_seen] = at
                n_seen += 1
        self.factorise_among(self.covariance, n_seen, &self.seen[0])
        for row in range(self.table.group_rows[group], self.table.group_rows[group + 1]):
            self.draw_row()
            for at in range(n_seen):
                self.part[at] = (
                    self.table.residuals.values[self.seen[at], row] - self.noise[self.seen[at]]
                )
            solve_lower(n_seen, self.factor, &self.part[0])
            solve_upper(n_seen, self.factor, &self.part[0])
            for at in range(n_seen):
                sbfa_add_multiple(self.noise.shape[0], self.part[at],
                                  &self.covariance[self.seen[at], 0], &self.noise[0])
            for at in range(n_gaps):
                self.table.residuals.values[gaps[at], row] = self.noise[gaps[at]]
        return 0

    cdef void draw_means(self, State state) noexcept nogil:
        cdef int variable, width = self.table.width
        cdef double *ones = &self.table.design[0, 0]
        cdef double change, count = sbfa_dot(width, ones, ones)
        self.draw_row()
        for variable in range(self.table.n_variables):
            change = sbfa_dot(width, ones, &self.table.residuals.values[variable, 0]) / count
            change += self.noise[variable] / sqrt(count)
            state.parameters[self.table.coefficients + variable] += change
            sbfa_add_multiple(width, -change, ones, &self.table.residuals.values[variable, 0])

    cdef void draw_row(self) noexcept nogil:
        memset(&self.noise[0], 0, self.noise.shape[0] * sizeof(double))
        sbfa_add_normals(self.random, self.table.n_variables, &self.noise[0])
        solve_upper(self.table.n_variables, self.whole_factor, &self.noise[0])

    cdef int factorise_among(self, double[:, ::1] matrix, int order,
                             const int32_t *variables) except -1 nogil:
        cdef int a, b
        for a in range(order):
            for b in range(a + 1):
                self.factor[a, b] = matrix[variables[a], variables[b]]
        a = sbfa_cholesky(order, &self.factor[0, 0], self.factor.shape[1])
        if a >= 0:
            self.fail("the population makes it a combination of others", variables[a])
        return 0


cdef class KeepCompleted(Step):
    """Hands the triangle of the completed rows to later sweeps."""

    name = "completion"

    cdef Py_ssize_t place

    def __init__(self, Context context):
        super().__init__(context)
        self.place = self.model.place("completed").start

    cdef int apply(self, State state) except -1 nogil:
        cdef int variable, order = self.model.n_variables
        for variable in range(order):
            memcpy(&state.parameters[self.place + variable * order], &self.data.values[variable, 0],
                   (variable + 1) * sizeof(double))
        return 0


# For one vector, with a factor from sbfa_cholesky.
cdef inline void solve_lower(int order, double[:, ::1] factor, double *vector) noexcept nogil:
    cdef int a, b
    for a in range(order):
        for b in range(a):
            vector[a] -= factor[a, b] * vector[b]
        vector[a] *= factor[a, a]


cdef inline void solve_upper(int order, double[:, ::1] factor, double *vector) noexcept nogil:
    cdef int a, b
    cdef double solved
    for a in range(order - 1, -1, -1):
        solved = vector[a] = vector[a] * factor[a, a]
        for b in range(a):
            vector[b] -= factor[a, b] * solved
