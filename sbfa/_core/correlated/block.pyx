"""A part of a state, taken out to be changed as a whole."""

import numpy as np

cimport cython
from libc.string cimport memcpy

from sbfa._core.shared.kernels cimport sbfa_flip, sbfa_pattern_allowed
from sbfa._core.shared.state cimport State

LARGEST_FRAME = MOST_ROWS


@cython.final
cdef class Block:
    def __init__(self, int stride):
        self.loadings = np.zeros((MOST_ROWS, stride))
        self.included = np.zeros((MOST_ROWS, stride), dtype=np.uint8)
        self.correlations = np.zeros((stride, stride))
        self.slab_scales = np.ones(stride)

    cdef void load(self, State state, const Frame *frame) noexcept nogil:
        cdef int at, other, row, stride = self.loadings.shape[1]
        self.frame, self.n_columns = frame, state.pattern.n_columns
        for at in range(frame.n_rows):
            row = frame.rows[at]
            memcpy(&self.loadings[at, 0], &state.loadings[row, 0], stride * sizeof(double))
            memcpy(&self.included[at, 0], &state.included[row, 0], stride)
            self.wholes[at] = state.variances[row] + state.pair_loadings[row]**2
            self.partners[at], self.covariances[at] = -1, 0
            for other in range(at):
                if frame.rows[other] == state.partners[row]:
                    self.set_pair(
                        at, other, state.pair_loadings[row] * state.pair_loadings[frame.rows[other]]
                    )
        memcpy(&self.correlations[0, 0], &state.factor_prior.correlations[0, 0],
               self.n_columns * stride * sizeof(double))
        memcpy(&self.slab_scales[0], &state.slab_scales[0], stride * sizeof(double))

    cdef bint store(self, State state) noexcept nogil:
        cdef int at, row, column, other, partner
        while state.pattern.n_columns > self.n_columns:
            state.drop_column(state.pattern.n_columns - 1)
        while state.pattern.n_columns < self.n_columns:
            state.add_column(1, 0)
        for at in range(self.frame.n_rows):
            state.part(self.frame.rows[at])
        for at in range(self.frame.n_rows):
            row, partner = self.frame.rows[at], self.partners[at]
            for column in range(self.n_columns):
                if state.included[row, column] != self.included[at, column]:
                    sbfa_flip(&state.pattern, row, column)
                state.loadings[row, column] = self.loadings[at, column]
            state.variances[row] = own_variance(self, at)
            if partner > at:
                state.join(
                    row, self.frame.rows[partner],
                    self.covariances[at] / (self.frame.units[at] * self.frame.units[partner]),
                )
        for column in range(self.frame.n_outer, self.n_columns):
            state.slab_scales[column] = self.slab_scales[column]
            for other in range(column):
                state.factor_prior.correlations[column, other] = self.correlations[column, other]
                state.factor_prior.correlations[other, column] = self.correlations[column, other]
        return state.factor_prior.refresh(self.n_columns) and sbfa_pattern_allowed(&state.pattern)

    cdef void copy(self, Block other) noexcept nogil:
        cdef int n_rows = other.frame.n_rows, stride = self.loadings.shape[1]
        self.frame, self.n_columns = other.frame, other.n_columns
        memcpy(&self.loadings[0, 0], &other.loadings[0, 0], n_rows * stride * sizeof(double))
        memcpy(&self.included[0, 0], &other.included[0, 0], n_rows * stride)
        memcpy(&self.correlations[0, 0], &other.correlations[0, 0],
               self.n_columns * stride * sizeof(double))
        memcpy(&self.slab_scales[0], &other.slab_scales[0], stride * sizeof(double))
        memcpy(self.partners, other.partners, n_rows * sizeof(int))
        memcpy(self.wholes, other.wholes, n_rows * sizeof(double))
        memcpy(self.covariances, other.covariances, n_rows * sizeof(double))

    cdef void set_loading(self, int row, int column, double loading) noexcept nogil:
        self.loadings[row, column], self.included[row, column] = loading, loading != 0

    cdef void set_pair(self, int row, int partner, double covariance) noexcept nogil:
        self.partners[row], self.partners[partner] = partner, row
        self.covariances[row] = self.covariances[partner] = covariance

    cdef void end_pair(self, int row) noexcept nogil:
        cdef int partner = self.partners[row]
        self.partners[row] = self.partners[partner] = -1
        self.covariances[row] = self.covariances[partner] = 0

    cdef void set_correlation(self, int first, int second, double value) noexcept nogil:
        self.correlations[first, second] = self.correlations[second, first] = value

    cdef int add_column(self) noexcept nogil:
        """Empty, and uncorrelated with the others."""
        cdef int at, column = self.n_columns
        self.n_columns += 1
        for at in range(self.frame.n_rows):
            self.set_loading(at, column, 0)
        for at in range(self.n_columns):
            self.set_correlation(column, at, at == column)
        return column

    cdef void negate(self, int column) noexcept nogil:
        cdef int at
        for at in range(self.frame.n_rows):
            self.loadings[at, column] = 0 - self.loadings[at, column]
        for at in range(self.n_columns):
            if at != column:
                self.set_correlation(column, at, 0 - self.correlations[column, at])

    cdef void swap_last_columns(self) noexcept nogil:
        cdef int at, first = self.n_columns - 2, second = self.n_columns - 1
        cdef double kept
        for at in range(self.frame.n_rows):
            kept = self.loadings[at, first]
            self.set_loading(at, first, self.loadings[at, second])
            self.set_loading(at, second, kept)
        for at in range(first):
            kept = self.correlations[first, at]
            self.set_correlation(first, at, self.correlations[second, at])
            self.set_correlation(second, at, kept)
        kept = self.slab_scales[first]
        self.slab_scales[first], self.slab_scales[second] = self.slab_scales[second], kept

    cdef int column_size(self, int column) noexcept nogil:
        """Within the frame."""
        cdef int at, size = 0
        for at in range(self.frame.n_rows):
            size += self.included[at, column]
        return size

    cdef double common_variance(self, int row) noexcept nogil:
        cdef int a, b
        cdef double total = 0
        for a in range(self.n_columns):
            if self.included[row, a]:
                for b in range(self.n_columns):
                    total += self.loadings[row, a] * self.correlations[a, b] * self.loadings[row, b]
        return total
