"""Step P: draw the variances and loadings jointly, given the factors and the pattern."""

import numpy as np

from libc.math cimport INFINITY, isfinite, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from sbfa._core.shared.kernels cimport sbfa_gamma, sbfa_normal
from sbfa._core.shared.lapack cimport band_cholesky, band_solve
from sbfa._core.shared.regression cimport RegressionStep
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context

# A band of this many entries stays in the processor's cache.
cdef int BAND_ENTRIES = 16384


cdef class DrawLoadings(RegressionStep):
    """The loadings' precision is block diagonal, so one band Cholesky serves many rows.

    Rows of equal size share a band: one dense row would otherwise widen it for all.
    """

    name = "loading"
    needs = frozenset({"factors"})
    draws = frozenset({"loadings"})

    cdef double[::1] band, vector
    cdef int32_t[::1] rows, ends  # rows sorted by size, and where each size ends

    def __init__(self, Context context):
        super().__init__(context)
        self.band = np.zeros(max(BAND_ENTRIES, self.model.max_factors**2))
        self.vector = np.zeros_like(self.band)
        self.rows = np.zeros(self.model.n_variables, dtype=np.int32)
        self.ends = np.zeros(self.model.max_factors + 2, dtype=np.int32)

    cdef int apply(self, State state) except -1 nogil:
        cdef int size, count, start = 0
        if not self.scratch.has_factors:
            return 0
        self.begin(state)
        self.sort_rows(state)
        for size in range(state.pattern.n_columns + 1):
            while start < self.ends[size]:
                count = min(self.ends[size] - start, self.band.shape[0] // max(size * size, 1))
                self.draw_rows(state, &self.rows[start], count, size)
                start += count
        return 0

    cdef void sort_rows(self, State state) noexcept nogil:
        cdef int row, size
        memset(&self.ends[0], 0, (state.pattern.n_columns + 2) * sizeof(int32_t))
        for row in range(self.model.n_variables):
            self.ends[state.row_sizes[row] + 1] += 1
        for size in range(state.pattern.n_columns):
            self.ends[size + 1] += self.ends[size]
        for row in range(self.model.n_variables):
            self.rows[self.ends[state.row_sizes[row]]] = row
            self.ends[state.row_sizes[row]] += 1

    cdef int draw_rows(self, State state, const int32_t *rows, int count,
                       int size) except -1 nogil:
        cdef int at, pivot, order = count * size
        for at in range(count):
            self.fill_block(state, rows[at], at * size)
        if size:
            pivot = band_cholesky(order, size - 1, &self.band[0])
            if pivot >= 0:
                self.fail("its factors are collinear", rows[pivot // size])
            band_solve(order, size - 1, &self.band[0], False, &self.vector[0])
        for at in range(count):
            self.draw_variance(state, rows[at], &self.vector[at * size])
        if size:
            band_solve(order, size - 1, &self.band[0], True, &self.vector[0])
        for at in range(count):
            self.store(state, rows[at], &self.vector[at * size])
        return 0

    cdef inline void fill_block(self, State state, int row, int start) noexcept nogil:
        cdef int a, b, size = state.row_sizes[row]
        cdef const int32_t *columns = &state.row_columns[row, 0]
        cdef double *entries
        for a in range(size):
            self.vector[start + a] = self.scratch.cross[row, columns[a]]
            entries = &self.band[(start + a) * size]
            entries[0] = self.scratch.diagonal[columns[a]]
            for b in range(1, size):
                entries[b] = self.scratch.gram[columns[a], columns[a + b]] if a + b < size else 0

    cdef inline int draw_variance(self, State state, int row, double *solved) except -1 nogil:
        """Also adds the loadings' noise to the half-solved system."""
        cdef int a, size = state.row_sizes[row]
        cdef double residual = self.data.sum_squares[row]
        cdef double weight = self.regression.weight if size else 0.5
        for a in range(size):
            residual -= solved[a] * solved[a]
        cdef double variance = (
            (self.model.variance_scales[row] + weight * (0 if residual < 0 else residual))
            / sbfa_gamma(self.random, self.model.variance_shape + weight * self.data.n_obs)
        )
        if not 0 < variance < INFINITY:
            self.fail("its variance is not finite", row)
        state.variances[row] = variance
        cdef double deviation = sqrt(variance)
        for a in range(size):
            solved[a] += deviation * sbfa_normal(self.random)
        return 0

    cdef inline int store(self, State state, int row, const double *loadings) except -1 nogil:
        cdef int a
        memset(&state.loadings[row, 0], 0, state.pattern.n_columns * sizeof(double))
        for a in range(state.row_sizes[row]):
            if not isfinite(loadings[a]):
                self.fail("a loading is not finite", row)
            state.loadings[row, state.row_columns[row, a]] = loadings[a]
        return 0
