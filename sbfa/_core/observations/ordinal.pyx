"""Ordinal items: each is a normal variable that is only seen between two of its thresholds.

Two thresholds of an item are held, and its mean and variance move in their place, so the other
steps treat it like any variable. A binary item has one, at zero, and the prior sets its scale.
"""

import numpy as np

from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport int16_t, int32_t, uint8_t
from libc.string cimport memcpy, memset

from sbfa._core.observations.table cimport Table, TableStep
from sbfa._core.shared.kernels cimport (
    sbfa_add_multiple, sbfa_add_normals, sbfa_below, sbfa_gamma, sbfa_normal, sbfa_random,
    sbfa_scale_rows, sbfa_solve_lower, sbfa_solve_upper,
)
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision
from sbfa._core.shared.step cimport Context, Step


cdef extern from "sbfa_cells.h" nogil:
    double sbfa_truncated_normal(sbfa_random *random, double low, double high)


# Sums over a category's cells, of 1 and then, each times the cell's precision, of 1, v, v^2, e and
# e v. v is a latent value less the category's base, and e is its error.
cdef enum:
    COUNT, WEIGHT, OFFSET, SQUARED_OFFSET, ERROR, PRODUCT, N_SUMS

cdef int ATTEMPTS_PER_THRESHOLD = 3
cdef double LOOSE_BOUND = 0.5  # deviations from the mean
cdef double RELAXATION = 0.8


cdef class DrawLatent(TableStep):
    """Draws the factors, then each item's latent values given them, and moves its thresholds.

    Thousands of latent values leave a threshold no room between them. So the values move with it:
    a category that changes its width stretches them, and one at an end shifts them. The ratio needs
    only a few sums, and steps are as long as the posterior is wide, however many rows there are.
    """

    name = "latent-value"
    moves = ("thresholds",)

    cdef const int32_t[::1] items, starts  # item i has thresholds starts[i] to starts[i + 1]
    cdef const int16_t[:, ::1] codes       # (item, row); -1 for none
    cdef const uint8_t[::1] is_free
    cdef const double[::1] stiffness       # by category, item after item
    cdef double prior_precision
    cdef Py_ssize_t place

    cdef double[:, ::1] factors
    cdef double[::1] errors, deviations, drawn
    cdef int32_t[::1] waiting
    # Of the item at hand. Category c lies between bounds c and c + 1.
    cdef double[::1] bounds, moved, bases, shifts, stretches
    cdef double[:, ::1] sums

    def __init__(self, Context context, Table table, items, starts, codes, is_free, stiffness,
                 double prior_deviation):
        """`stiffness` is roughly the precision of a category's width, and sets the steps' lengths.

        The free thresholds are normal with `prior_deviation`, and in order.
        """
        super().__init__(context, table)
        self.items, self.starts = np.array(items, np.int32), np.array(starts, np.int32)
        self.codes = np.ascontiguousarray(codes, np.int16)
        self.is_free, self.stiffness = np.array(is_free, np.uint8), np.array(stiffness, float)
        self.prior_precision = 1 / prior_deviation**2
        self.place = self.model.place("thresholds").start
        self.factors = np.zeros((self.model.stride, table.width))
        self.errors, self.deviations, self.drawn = np.zeros((3, table.width))
        self.waiting = np.zeros(table.width, np.int32)
        most = np.diff(starts).max() + 2
        self.bounds, self.moved, self.bases, self.shifts, self.stretches = np.zeros((5, most))
        self.sums = np.zeros((most, N_SUMS))

    cdef int apply(self, State state) except -1 nogil:
        cdef int item, row, size
        for row in range(self.table.n_rows):
            self.deviations[row] = 1 / self.table.roots[row]
        self.draw_factors(state)
        for item in range(self.items.shape[0]):
            size = self.starts[item + 1] - self.starts[item]
            self.bounds[0], self.bounds[size + 1] = -INFINITY, INFINITY
            memcpy(&self.bounds[1], &state.parameters[self.place + self.starts[item]],
                   size * sizeof(double))
            self.find_errors(state, self.items[item])
            self.draw_values(state, item)
            if size > 2:
                self.move_thresholds(state, item, size)
            elif size == 1 and state.partners[self.items[item]] < 0:
                self.draw_scale(state, self.items[item])
        return 0

    cdef int draw_factors(self, State state) except -1 nogil:
        cdef int column, row, n_columns = state.pattern.n_columns, width = self.table.width
        cdef double *precision = &self.scratch.precision[0, 0]
        self.sum_precision(state, self.scratch.precision)
        self.factorise(state, self.scratch.precision)
        self.table.residuals.project(state, width, self.factors)
        sbfa_solve_lower(n_columns, precision, self.model.stride, width, &self.factors[0, 0], width)
        for column in range(n_columns):
            for row in range(self.table.n_rows):
                self.factors[column, row] += self.deviations[row] * sbfa_normal(self.random)
        sbfa_solve_upper(n_columns, precision, self.model.stride, width, &self.factors[0, 0], width)
        return 0

    cdef void find_errors(self, State state, int variable) noexcept nogil:
        """The residuals less their means given the factors and any partner."""
        cdef ErrorPrecision errors = error_precision(state, variable)
        memset(&self.errors[0], 0, self.table.width * sizeof(double))
        self.add_errors(state, variable, 1)
        if errors.partner >= 0:
            self.add_errors(state, errors.partner, errors.shared / errors.own)

    cdef void add_errors(self, State state, int variable, double weight) noexcept nogil:
        cdef int at, column, width = self.table.width
        sbfa_add_multiple(width, weight, &self.table.residuals.values[variable, 0], &self.errors[0])
        for at in range(state.row_sizes[variable]):
            column = state.row_columns[variable, at]
            sbfa_add_multiple(width, -weight * state.loadings[variable, column],
                              &self.factors[column, 0], &self.errors[0])

    cdef void draw_values(self, State state, int item) noexcept nogil:
        """Each cell first tries one normal, in a loop without branches. Most are then done.

        Where the bounds hardly bind, a fresh draw would only echo the present parameters. There
        the try is overrelaxed (Adler, 1981), and a cell that it takes out of bounds stays put.
        """
        cdef int at, row, code, n_waiting = 0, variable = self.items[item]
        cdef double *latent = &state.parameters[self.table.latent[variable]]
        cdef double *errors = &self.errors[0]
        cdef double *drawn = &self.drawn[0]
        cdef const double *bounds = &self.bounds[0]
        cdef const double *deviations = &self.deviations[0]
        cdef const int16_t *codes = &self.codes[item, 0]
        cdef int32_t *waiting = &self.waiting[0]
        cdef double own = 1 / sqrt(error_precision(state, variable).own)
        cdef double mean, deviation, low, high, tried
        cdef double[2] kept = [0, -RELAXATION]
        cdef double[2] fresh = [1, sqrt(1 - RELAXATION**2)]
        cdef double[2] outcomes
        cdef int is_loose, is_inside, is_seen
        memset(drawn, 0, self.table.n_rows * sizeof(double))
        sbfa_add_normals(self.random, self.table.n_rows, drawn)
        for row in range(self.table.n_rows):
            is_seen, code = codes[row] >= 0, max(codes[row], 0)
            mean, deviation = latent[row] - errors[row], own * deviations[row]
            low, high = bounds[code] - mean, bounds[code + 1] - mean
            is_loose = (low < -LOOSE_BOUND * deviation) & (high > LOOSE_BOUND * deviation)
            tried = kept[is_loose] * errors[row] + fresh[is_loose] * deviation * drawn[row]
            is_inside = is_seen & (low < tried) & (tried < high)
            outcomes[0], outcomes[1] = errors[row], tried
            drawn[row], waiting[n_waiting] = outcomes[is_inside], row
            n_waiting += is_seen & ((is_loose | is_inside) ^ 1)
        for at in range(n_waiting):
            row = waiting[at]
            mean, deviation, code = latent[row] - errors[row], own * deviations[row], codes[row]
            drawn[row] = deviation * sbfa_truncated_normal(
                self.random, (bounds[code] - mean) / deviation,
                (bounds[code + 1] - mean) / deviation,
            )
        for row in range(self.table.n_rows):
            latent[row] += drawn[row] - errors[row]
            self.table.residuals.values[variable, row] += drawn[row] - errors[row]
            errors[row] = drawn[row]

    cdef void move_thresholds(self, State state, int item, int size) noexcept nogil:
        cdef int row, code, variable = self.items[item]
        cdef double *latent = &state.parameters[self.table.latent[variable]]
        cdef double change
        memcpy(&self.moved[0], &self.bounds[0], (size + 2) * sizeof(double))
        for code in range(size + 1):
            self.bases[code] = self.bounds[max(code, 1)]
        self.add_up(state, item, size)
        for _ in range(ATTEMPTS_PER_THRESHOLD * size):
            self.shift_run(item, size)
        for code in range(size + 1):
            self.find_map(code, size)
        for row in range(self.table.n_rows):
            code = self.codes[item, row]
            if code >= 0:
                change = self.shifts[code] + self.stretches[code] * (latent[row] - self.bases[code])
                latent[row] += change
                self.table.residuals.values[variable, row] += change
        memcpy(&state.parameters[self.place + self.starts[item]], &self.moved[1],
               size * sizeof(double))

    cdef void add_up(self, State state, int item, int size) noexcept nogil:
        cdef int row, code, variable = self.items[item]
        cdef const double *latent = &state.parameters[self.table.latent[variable]]
        cdef double weight, offset, own = error_precision(state, variable).own
        cdef double *sums
        memset(&self.sums[0, 0], 0, (size + 1) * N_SUMS * sizeof(double))
        for row in range(self.table.n_rows):
            code = self.codes[item, row]
            if code >= 0:
                weight, offset = own * self.table.roots[row]**2, latent[row] - self.bases[code]
                sums = &self.sums[code, 0]
                sums[<int>COUNT] += 1
                sums[<int>WEIGHT] += weight
                sums[<int>OFFSET] += weight * offset
                sums[<int>SQUARED_OFFSET] += weight * offset * offset
                sums[<int>ERROR] += weight * self.errors[row]
                sums[<int>PRODUCT] += weight * offset * self.errors[row]

    cdef void shift_run(self, int item, int size) noexcept nogil:
        """Of neighbouring free thresholds. Those around a rare category can only move together."""
        cdef const uint8_t *is_free = &self.is_free[self.starts[item]]
        cdef const double *stiffness = &self.stiffness[self.starts[item] + item]
        cdef int at, first = sbfa_below(self.random, size), last = first
        if not is_free[first]:
            return
        while last + 1 < size and is_free[last + 1] and sbfa_below(self.random, 2):
            last += 1
        cdef double shift = 2 * sbfa_normal(self.random) / sqrt(
            stiffness[first] + stiffness[last + 1]
        )
        if not (self.moved[first] < self.moved[first + 1] + shift
                and self.moved[last + 1] + shift < self.moved[last + 2]):
            self.accept(0, -INFINITY)
            return
        cdef double before = self.log_target(first, last + 1, size)
        for at in range(first + 1, last + 2):
            self.moved[at] += shift
        if not self.accept(0, self.log_target(first, last + 1, size) - before):
            for at in range(first + 1, last + 2):
                self.moved[at] -= shift

    cdef void find_map(self, int code, int size) noexcept nogil:
        self.shifts[code] = self.moved[max(code, 1)] - self.bases[code]
        self.stretches[code] = 0 if code == 0 or code == size else (
            (self.moved[code + 1] - self.moved[code]) / (self.bounds[code + 1] - self.bounds[code])
            - 1
        )

    cdef double log_target(self, int first, int last, int size) noexcept nogil:
        """The part that categories `first` to `last` have in it, with the maps' Jacobians."""
        cdef int code
        cdef double shift, stretch, total = 0
        cdef const double *sums
        for code in range(first, last + 1):
            self.find_map(code, size)
            shift, stretch, sums = self.shifts[code], self.stretches[code], &self.sums[code, 0]
            total += sums[<int>COUNT] * log(1 + stretch) - (
                shift * (sums[<int>ERROR] + shift * sums[<int>WEIGHT] / 2)
                + stretch * (sums[<int>PRODUCT] + stretch * sums[<int>SQUARED_OFFSET] / 2)
                + shift * stretch * sums[<int>OFFSET]
            )
            if code > first:
                total -= self.prior_precision * self.moved[code]**2 / 2
        return total

    cdef void draw_scale(self, State state, int variable) noexcept nogil:
        """Nothing observed depends on it, and all the item's other priors scale with it."""
        cdef int row
        cdef double *latent = &state.parameters[self.table.latent[variable]]
        cdef double scale = sqrt(
            self.model.variance_scales[variable] / state.variances[variable]
            / sbfa_gamma(self.random, self.model.variance_shape)
        )
        rescale(state, self.table, variable, scale)
        sbfa_scale_rows(self.table.width, 1, &scale, &self.table.residuals.values[variable, 0], 0)
        for row in range(self.table.n_rows):
            latent[row] *= scale


cdef class Standardised(TableStep):
    """Applies a step that only looks, to the state with latent means of 0 and variances of 1."""

    name = "standardising"

    cdef Step inner
    cdef const int32_t[::1] items, starts
    cdef Py_ssize_t place
    cdef double[:, ::1] loadings
    cdef double[::1] variances, pair_loadings, coefficients, thresholds

    def __init__(self, Context context, Table table, items, starts, Step inner):
        super().__init__(context, table)
        self.inner, self.place = inner, self.model.place("thresholds").start
        self.items, self.starts = np.array(items, np.int32), np.array(starts, np.int32)
        self.loadings = np.zeros((table.n_variables, self.model.stride))
        self.variances, self.pair_loadings = np.zeros((2, table.n_variables))
        self.coefficients = np.zeros(table.n_terms * table.n_variables)
        self.thresholds = np.zeros(self.starts[len(items)])

    cdef int apply(self, State state) except -1 nogil:
        cdef int item, at, variable
        cdef double scale
        cdef double *intercepts = &state.parameters[self.table.coefficients]
        self.copy(state, False)
        for item in range(self.items.shape[0]):
            variable = self.items[item]
            scale = 1 / sqrt(total_variance(state, variable))
            for at in range(self.starts[item], self.starts[item + 1]):
                state.parameters[self.place + at] = scale * (
                    self.thresholds[at] - intercepts[variable]
                )
            intercepts[variable] = 0
            rescale(state, self.table, variable, scale)
        self.inner.apply(state)
        self.copy(state, True)
        return 0

    cdef void copy(self, State state, bint back) noexcept nogil:
        """Dividing again would round, and recording must not change the chain."""
        keep(&state.loadings[0, 0], &self.loadings[0, 0],
             self.loadings.shape[0] * self.loadings.shape[1], back)
        keep(&state.variances[0], &self.variances[0], self.variances.shape[0], back)
        keep(&state.pair_loadings[0], &self.pair_loadings[0], self.variances.shape[0], back)
        keep(&state.parameters[self.table.coefficients], &self.coefficients[0],
             self.coefficients.shape[0], back)
        keep(&state.parameters[self.place], &self.thresholds[0], self.thresholds.shape[0], back)


cdef inline void keep(double *own, double *kept, Py_ssize_t count, bint back) noexcept nogil:
    memcpy(own if back else kept, kept if back else own, count * sizeof(double))


cdef void rescale(State state, Table table, int variable, double scale) noexcept nogil:
    cdef int at
    state.variances[variable] *= scale * scale
    state.pair_loadings[variable] *= scale
    for at in range(state.pattern.n_columns):
        state.loadings[variable, at] *= scale
    for at in range(table.n_terms):
        state.parameters[table.coefficients + at * table.n_variables + variable] *= scale


cdef double total_variance(State state, int variable) noexcept nogil:
    cdef int a, b, first, second
    cdef double total = state.variances[variable] + state.pair_loadings[variable]**2
    for a in range(state.row_sizes[variable]):
        first = state.row_columns[variable, a]
        for b in range(state.row_sizes[variable]):
            second = state.row_columns[variable, b]
            total += (
                state.loadings[variable, first] * state.loadings[variable, second]
                * state.factor_prior.correlations[first, second]
            )
    return total
