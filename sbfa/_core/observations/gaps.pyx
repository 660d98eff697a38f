"""Rows with missing cells: the likelihood of the observed cells, and draws of the others.

A group of rows is conditioned on through the precision of its missing cells, or through that of
its factors, whichever is smaller. Both are exact, and integrate the factors out.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, lgamma, log, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from sbfa._core.observations.table cimport Table, TableStep, sbfa_add_products
from sbfa._core.shared.kernels cimport (
    sbfa_cholesky, sbfa_cholesky_log_det, sbfa_dot, sbfa_normal, sbfa_padded,
    sbfa_solve_lower, sbfa_solve_upper, sbfa_sum_of_logs, sbfa_weighted_sum,
)
from sbfa._core.shared.likelihood cimport Likelihood
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision
from sbfa._core.shared.step cimport Context, add_precision


cdef class FillGaps(TableStep):
    name = "missing-value"

    cdef ObservedLikelihood observed

    def __init__(self, Context context, Table table):
        super().__init__(context, table)
        self.observed = ObservedLikelihood(context, table)

    cdef int apply(self, State state) except -1 nogil:
        return self.observed.fill(state)


cdef class ObservedLikelihood(Likelihood):
    """Of normal or t rows. Applying it resets the table's residuals."""

    def __init__(self, Context context, Table table):
        super().__init__(context)
        cdef int stride = self.model.stride, length = table.values.shape[1]
        self.table = table
        self.distances, self.by_row = np.zeros((2, length))
        self.log_dets = np.zeros(table.n_groups)
        self.pulls, self.whitened = np.zeros((2, stride, length))
        self.effects = np.zeros((stride, sbfa_padded(table.n_variables)))
        self.by_variable = np.zeros((table.n_variables, stride))
        self.precision, self.factor = np.zeros((2, stride, stride))
        self.block = np.zeros((stride, sbfa_padded(np.diff(table.group_rows).max())))
        self.by_gap = np.zeros(table.n_variables)
        self.is_missing = np.zeros(table.n_variables, dtype=np.uint8)

    cdef int apply(self, State state) except -1 nogil:
        cdef Py_ssize_t place = self.table.freedom
        self.table.subtract(state)
        self.measure(state)
        self.log_likelihood = (
            self.log_kernel(state.parameters[place] if place >= 0 else INFINITY, 1)
            - sbfa_dot(self.table.n_groups, &self.table.group_counts[0], &self.log_dets[0]) / 2
        )
        return 0

    cdef double log_kernel(self, double freedom, double scale) noexcept nogil:
        cdef int group, row, first, count, n_seen, n_seen_before = -1
        cdef double total = 0, constant = 0, normal = log(2 * M_PI * scale) / 2
        cdef double inverse = 1 / (freedom * scale)
        for group in range(self.table.n_groups):
            first, count = self.table.group_rows[group], n_rows(self.table, group)
            n_seen = self.table.n_variables - n_gaps(self.table, group)
            if group == 0 or freedom == INFINITY:
                total -= self.table.group_counts[group] * n_seen * normal
                total -= sum_of(count, &self.distances[first]) / (2 * scale)
                continue
            if n_seen != n_seen_before:
                n_seen_before = n_seen
                constant = (
                    lgamma((freedom + n_seen) / 2) - lgamma(freedom / 2)
                    - n_seen * log(M_PI * freedom * scale) / 2
                )
            for row in range(count):
                self.by_row[row] = 1 + self.distances[first + row] * inverse
            total += count * constant
            total -= (freedom + n_seen) / 2 * sbfa_sum_of_logs(count, &self.by_row[0], 1)
        return total

    cdef int begin(self, State state) except -1 nogil:
        cdef int variable, column, n_columns = state.pattern.n_columns, stride = self.model.stride
        cdef double *factor = &self.scratch.precision[0, 0]
        cdef ErrorPrecision errors
        self.factorise_state(state)
        self.table.residuals.project(state, self.table.width, self.pulls)
        memcpy(&self.whitened[0, 0], &self.pulls[0, 0],
               n_columns * self.pulls.shape[1] * sizeof(double))
        sbfa_solve_lower(n_columns, factor, stride, self.table.width, &self.whitened[0, 0],
                         self.whitened.shape[1])
        if self.table.group_missing[self.table.n_groups] == 0:
            return 0
        self.sum_precision(state, self.precision)
        for variable in range(self.table.n_variables):
            errors = error_precision(state, variable)
            for column in range(n_columns):
                self.effects[column, variable] = errors.own * state.loadings[variable, column]
                if errors.partner >= 0:
                    self.effects[column, variable] += (
                        errors.shared * state.loadings[errors.partner, column]
                    )
        sbfa_solve_lower(n_columns, factor, stride, self.effects.shape[1], &self.effects[0, 0],
                         self.effects.shape[1])
        for variable in range(self.table.n_variables):
            for column in range(n_columns):
                self.by_variable[variable, column] = self.effects[column, variable]
        return 0

    cdef int measure(self, State state) except -1 nogil:
        cdef int variable, column, group, order, row, first, width = self.table.width
        cdef int n_columns = state.pattern.n_columns, stride = self.model.stride
        cdef double *distances = &self.distances[0]
        cdef double *own
        cdef ErrorPrecision errors
        self.begin(state)
        cdef double complete = sbfa_cholesky_log_det(n_columns, &self.scratch.precision[0, 0],
                                                     stride)
        memset(distances, 0, width * sizeof(double))
        for variable in range(self.table.n_variables):
            errors = error_precision(state, variable)
            own = &self.table.residuals.values[variable, 0]
            sbfa_add_products(width, errors.own, own, own, distances)
            if errors.partner > variable:
                sbfa_add_products(width, 2 * errors.shared, own,
                                  &self.table.residuals.values[errors.partner, 0], distances)
        for column in range(n_columns):
            own = &self.whitened[column, 0]
            sbfa_add_products(width, -1, own, own, distances)
        for group in range(self.table.n_groups):
            first, order = self.table.group_rows[group], n_gaps(self.table, group)
            self.log_dets[group] = self.log_det
            if order == 0:
                continue
            if order <= n_columns:
                self.by_cells(state, group)
            else:
                order = n_columns
                self.by_factors(state, group)
                self.add_own_terms(state, group)
                self.log_dets[group] -= complete
            self.log_dets[group] += sbfa_cholesky_log_det(order, &self.factor[0, 0], stride)
            for column in range(order):
                for row in range(n_rows(self.table, group)):
                    distances[first + row] -= self.block[column, row]**2
        return 0

    cdef int fill(self, State state) except -1 nogil:
        cdef int group, order, at
        self.begin(state)
        for group in range(self.table.n_groups):
            order = n_gaps(self.table, group)
            if order > state.pattern.n_columns:
                self.by_factors(state, group)
                self.add_noise(group, state.pattern.n_columns)
                self.draw_errors(state, group)
            elif order:
                self.by_cells(state, group)
                self.add_noise(group, order)
                for at in range(order):
                    memcpy(cells(self.table, gaps(self.table, group)[at], group),
                           &self.block[at, 0], n_rows(self.table, group) * sizeof(double))
        return 0

    cdef int by_cells(self, State state, int group) except -1 nogil:
        """The missing cells' block of the inverse covariance, and the pull on them."""
        cdef int a, b, row, n_columns = state.pattern.n_columns, stride = self.model.stride
        cdef int order = n_gaps(self.table, group), count = n_rows(self.table, group)
        cdef const int32_t *missing = gaps(self.table, group)
        cdef double *effect
        cdef ErrorPrecision errors
        for a in range(order):
            errors, effect = error_precision(state, missing[a]), &self.by_variable[missing[a], 0]
            for b in range(a + 1):
                self.factor[a, b] = -sbfa_dot(n_columns, effect, &self.by_variable[missing[b], 0])
                if missing[b] == errors.partner:
                    self.factor[a, b] += errors.shared
            self.factor[a, a] += errors.own
            sbfa_weighted_sum(sbfa_padded(count), n_columns, effect,
                              &self.whitened[0, self.table.group_rows[group]],
                              self.whitened.shape[1], &self.block[a, 0])
            for row in range(count if errors.partner >= 0 else 0):
                self.block[a, row] -= errors.shared * cells(self.table, errors.partner, group)[row]
        a = sbfa_cholesky(order, &self.factor[0, 0], stride)
        if a >= 0:
            self.fail("the precision of its missing cells is not positive", missing[a])
        sbfa_solve_lower(order, &self.factor[0, 0], stride, sbfa_padded(count), &self.block[0, 0],
                         self.block.shape[1])
        return 0

    cdef int by_factors(self, State state, int group) except -1 nogil:
        """The factors' precision given the observed cells, and the pull on them."""
        cdef int at, a, b, variable, partner, n_columns = state.pattern.n_columns
        cdef int count = n_rows(self.table, group), width = sbfa_padded(count)
        cdef int stride = self.model.stride
        cdef double alone, change
        cdef ErrorPrecision errors
        memcpy(&self.factor[0, 0], &self.precision[0, 0], n_columns * stride * sizeof(double))
        for a in range(n_columns):
            memcpy(&self.block[a, 0], &self.pulls[a, self.table.group_rows[group]],
                   width * sizeof(double))
        self.mark(group, True)
        for at in range(n_gaps(self.table, group)):
            variable = gaps(self.table, group)[at]
            partner = state.partners[variable]
            add_precision(state, variable, -1, &self.factor[0, 0], stride)
            if partner < 0 or self.is_missing[partner]:
                continue
            # The partner leaves its pair, and comes back alone.
            errors, alone = error_precision(state, partner), 1 / whole_variance(state, partner)
            add_precision(state, partner, -1, &self.factor[0, 0], stride)
            for a in range(n_columns):
                change = alone * state.loadings[partner, a]
                for b in range(a + 1):
                    self.factor[a, b] += change * state.loadings[partner, b]
                change -= errors.own * state.loadings[partner, a]
                change -= errors.shared * state.loadings[variable, a]
                for b in range(count):
                    self.block[a, b] += change * cells(self.table, partner, group)[b]
        self.mark(group, False)
        self.factorise(state, self.factor)
        sbfa_solve_lower(n_columns, &self.factor[0, 0], stride, width, &self.block[0, 0],
                         self.block.shape[1])
        return 0

    cdef void add_own_terms(self, State state, int group) noexcept nogil:
        """Turn a complete row's distance and determinant into those of the observed errors."""
        cdef int at, row, variable, order = n_gaps(self.table, group)
        cdef double *distances = &self.distances[self.table.group_rows[group]]
        cdef double change
        cdef ErrorPrecision errors
        for at in range(state.pattern.n_columns):
            for row in range(n_rows(self.table, group)):
                distances[row] += self.whitened[at, self.table.group_rows[group] + row]**2
        self.mark(group, True)
        for at in range(order):
            variable = gaps(self.table, group)[at]
            errors = error_precision(state, variable)
            self.by_gap[at] = errors.own
            if errors.partner >= 0 and not self.is_missing[errors.partner]:
                change = -errors.shared**2 / errors.own
                for row in range(n_rows(self.table, group)):
                    distances[row] += change * cells(self.table, errors.partner, group)[row]**2
            elif errors.partner > variable:
                self.by_gap[at] = 1 / whole_variance(state, variable)
        self.mark(group, False)
        self.log_dets[group] += sbfa_sum_of_logs(order, &self.by_gap[0], 1)

    cdef void mark(self, int group, bint flag) noexcept nogil:
        cdef int at
        for at in range(n_gaps(self.table, group)):
            self.is_missing[gaps(self.table, group)[at]] = flag

    cdef void add_noise(self, int group, int order) noexcept nogil:
        """Make a draw of the block."""
        cdef int at, row, count = n_rows(self.table, group)
        cdef const double *roots = &self.table.roots[self.table.group_rows[group]]
        for at in range(order):
            for row in range(count):
                self.block[at, row] += sbfa_normal(self.random) / roots[row]
        sbfa_solve_upper(order, &self.factor[0, 0], self.model.stride, sbfa_padded(count),
                         &self.block[0, 0], self.block.shape[1])

    cdef void draw_errors(self, State state, int group) noexcept nogil:
        """The missing cells given the factors in the block, and a partner's cell once known."""
        cdef int at, row, variable
        cdef const double *roots = &self.table.roots[self.table.group_rows[group]]
        cdef double deviation, cell
        cdef bint has_partner
        cdef ErrorPrecision errors
        self.mark(group, True)
        for at in range(n_gaps(self.table, group)):
            variable = gaps(self.table, group)[at]
            errors = error_precision(state, variable)
            has_partner = errors.partner >= 0 and not self.is_missing[errors.partner]
            deviation = sqrt(1 / errors.own if has_partner else whole_variance(state, variable))
            for row in range(n_rows(self.table, group)):
                cell = common(state, variable, self.block, row)
                cell += deviation * sbfa_normal(self.random) / roots[row]
                if has_partner:
                    cell -= errors.shared / errors.own * (
                        cells(self.table, errors.partner, group)[row]
                        - common(state, errors.partner, self.block, row)
                    )
                cells(self.table, variable, group)[row] = cell
            self.is_missing[variable] = False


cdef inline int n_rows(Table table, int group) noexcept nogil:
    return table.group_rows[group + 1] - table.group_rows[group]


cdef inline int n_gaps(Table table, int group) noexcept nogil:
    return table.group_missing[group + 1] - table.group_missing[group]


cdef inline const int32_t *gaps(Table table, int group) noexcept nogil:
    return &table.missing[table.group_missing[group]]


cdef inline double *cells(Table table, int variable, int group) noexcept nogil:
    return &table.residuals.values[variable, table.group_rows[group]]


cdef inline double whole_variance(State state, int variable) noexcept nogil:
    return state.variances[variable] + state.pair_loadings[variable]**2


cdef inline double common(State state, int variable, double[:, ::1] factors,
                          int row) noexcept nogil:
    cdef int at, column
    cdef double total = 0
    for at in range(state.row_sizes[variable]):
        column = state.row_columns[variable, at]
        total += state.loadings[variable, column] * factors[column, row]
    return total


cdef inline double sum_of(int count, const double *values) noexcept nogil:
    cdef int at
    cdef double total = 0
    for at in range(count):
        total += values[at]
    return total
