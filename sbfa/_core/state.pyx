"""Where a chain is: all that one sweep hands to the next."""

import numpy as np

from sbfa._core.kernels cimport sbfa_drop_column, sbfa_flip, sbfa_pattern_allowed
from sbfa._core.model cimport Model


cdef class State:
    def __init__(self, Model model, loadings, variances, slab_scales, log_odds):
        """`loadings` is (variable, nonzero column), and its zeros give the pattern."""
        cdef int row, column
        loadings = np.asarray(loadings, dtype=float)
        n_columns = loadings.shape[1]
        if n_columns > model.max_factors or loadings.shape[0] != model.n_variables:
            raise ValueError(f"Loadings of shape {loadings.shape} do not fit the model.")
        self._allocate(model)
        np.asarray(self.loadings)[:, :n_columns] = loadings
        np.asarray(self.variances)[:] = variances
        np.asarray(self.slab_scales)[:n_columns] = slab_scales
        np.asarray(self.log_odds)[:n_columns] = log_odds
        self.pattern.n_columns = n_columns
        for row in range(model.n_variables):
            for column in range(self.pattern.n_columns):
                if self.loadings[row, column] != 0:
                    sbfa_flip(&self.pattern, row, column)
        if not sbfa_pattern_allowed(&self.pattern):
            raise ValueError("The pattern breaks the leader rule or the cap on spurious columns.")

    def _allocate(self, Model model):
        shape = (model.n_variables, model.stride)
        self.loadings = np.zeros(shape)
        self.variances = np.empty(model.n_variables)
        self.slab_scales = np.ones(model.stride)
        self.log_odds = np.zeros(model.stride)
        self.included = np.zeros(shape, dtype=np.uint8)
        self.row_columns = np.zeros(shape, dtype=np.int32)
        self.row_sizes = np.zeros(model.n_variables, dtype=np.int32)
        self.column_sizes = np.zeros(model.stride, dtype=np.int32)
        self.leaders = np.full(model.stride, model.n_variables, dtype=np.int32)
        self.pattern = sbfa_pattern(
            n_rows=model.n_variables, n_columns=0, n_spurious=0, max_spurious=model.max_spurious,
            glt_ts=model.glt_ts, stride=model.stride, included=&self.included[0, 0],
            row_columns=&self.row_columns[0, 0], row_sizes=&self.row_sizes[0],
            column_sizes=&self.column_sizes[0], leaders=&self.leaders[0],
        )

    @property
    def n_columns(self):
        return self.pattern.n_columns

    def arrays(self):
        """Copies of the constructor's arguments."""
        nonzero = slice(self.pattern.n_columns)
        return (
            np.asarray(self.loadings)[:, nonzero].copy(),
            np.array(self.variances),
            np.asarray(self.slab_scales)[nonzero].copy(),
            np.asarray(self.log_odds)[nonzero].copy(),
        )

    cdef int add_column(self, double slab_scale, double log_odds) noexcept nogil:
        """Append an empty column, which the caller must fill, and return its index."""
        cdef int column = self.pattern.n_columns
        self.pattern.n_columns += 1
        self.slab_scales[column] = slab_scale
        self.log_odds[column] = log_odds
        return column

    cdef void drop_column(self, int column) noexcept nogil:
        """Remove a column and its loadings. The last column takes its place."""
        cdef int row, last = self.pattern.n_columns - 1
        while self.column_sizes[column]:
            sbfa_flip(&self.pattern, self.leaders[column], column)
        sbfa_drop_column(&self.pattern, column)
        for row in range(self.pattern.n_rows):
            self.loadings[row, column] = self.loadings[row, last]
            self.loadings[row, last] = 0
        self.slab_scales[column] = self.slab_scales[last]
        self.log_odds[column] = self.log_odds[last]

    cdef double row_penalty(self, int row) noexcept nogil:
        """The sum of a row's squared loadings, each over its slab scale."""
        cdef int at, column
        cdef double total = 0
        for at in range(self.row_sizes[row]):
            column = self.row_columns[row, at]
            total += self.loadings[row, column]**2 / self.slab_scales[column]
        return total

    cdef void column_penalties(self, double[::1] out) noexcept nogil:
        """Each column's sum of squared loadings, each over its variance."""
        cdef int row, at, column
        cdef double precision
        for column in range(self.pattern.n_columns):
            out[column] = 0
        for row in range(self.pattern.n_rows):
            precision = 1 / self.variances[row]
            for at in range(self.row_sizes[row]):
                column = self.row_columns[row, at]
                out[column] += self.loadings[row, column]**2 * precision
