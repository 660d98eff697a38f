"""All that the steps know of the data."""

import numpy as np

cimport cython
from libc.string cimport memset

from sbfa._core.shared.kernels cimport (
    sbfa_dot, sbfa_padded, sbfa_products, sbfa_spread, sbfa_weighted_sum,
)
from sbfa._core.shared.lapack cimport multiply_transposed
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision

# Below this many multiplications, BLAS's packing and locking cost more than they save.
cdef double SMALL_PRODUCT = 3e5


@cython.final
cdef class Data:
    def __init__(self, root, double n_obs, int spare_rows=0, source=None):
        """`root` has the cross-products of `n_obs` observations. Its zeros must stay zeros.

        Taking the pairs' factors out of the data fills up to `spare_rows` more rows.
        """
        root = np.asarray(root, dtype=float)
        self.n_rows, self.n_variables = root.shape
        self.n_obs, self.source = n_obs, source
        self.width = sbfa_padded(self.n_rows)
        spare_rows = <int>min(spare_rows, max(self.n_obs - self.n_rows, 0))
        values = np.zeros((self.n_variables, sbfa_padded(self.n_rows + spare_rows)))
        values[:, :self.n_rows] = root.T
        self.values = values
        self._by_row = np.zeros(values.shape[1])
        self.sum_squares = np.einsum("vr,vr->v", values, values)
        lengths = self.width - (values[:, self.width - 1::-1] != 0).argmax(axis=1)
        lanes = sbfa_padded(1)
        self.widths = (-(-lengths // lanes) * lanes).astype(np.int32)

    cdef void project(self, State state, int width, double[:, ::1] out) noexcept nogil:
        cdef int row, column
        for column in range(state.pattern.n_columns):
            memset(&out[column, 0], 0, width * sizeof(double))
        for row in range(self.n_variables):
            self.add_projection(state, row, width, out)

    cdef void add_projection(self, State state, int row, int width,
                             double[:, ::1] out) noexcept nogil:
        cdef ErrorPrecision errors = error_precision(state, row)
        sbfa_spread(min(width, self.widths[row]), state.row_sizes[row], &state.row_columns[row, 0],
                    &state.loadings[row, 0], errors.own, &self.values[row, 0], &out[0, 0],
                    out.shape[1])
        if errors.partner >= 0:
            sbfa_spread(min(width, self.widths[errors.partner]), state.row_sizes[row],
                        &state.row_columns[row, 0], &state.loadings[row, 0], errors.shared,
                        &self.values[errors.partner, 0], &out[0, 0], out.shape[1])

    cdef void cross(self, int n_columns, double[:, ::1] factors, double[:, ::1] out) noexcept nogil:
        cdef int row
        if <double>n_columns * self.n_variables * self.n_rows > SMALL_PRODUCT:
            multiply_transposed(self.n_variables, n_columns, self.n_rows, &self.values[0, 0],
                                self.values.shape[1], &factors[0, 0], factors.shape[1],
                                &out[0, 0], out.shape[1])
            return
        for row in range(self.n_variables):
            sbfa_products(self.widths[row], n_columns, &factors[0, 0], factors.shape[1],
                          &self.values[row, 0], &out[row, 0])

    cdef void cross_column(self, int column, double[:, ::1] factors,
                           double[:, ::1] out) noexcept nogil:
        cdef int row
        for row in range(self.n_variables):
            out[row, column] = sbfa_dot(self.widths[row], &self.values[row, 0], &factors[column, 0])

    cdef void scatter_times(self, double[::1] weights, double[::1] out) noexcept nogil:
        cdef int row
        sbfa_weighted_sum(self.width, self.n_variables, &weights[0], &self.values[0, 0],
                          self.values.shape[1], &self._by_row[0])
        for row in range(self.n_variables):
            out[row] = sbfa_dot(self.widths[row], &self.values[row, 0], &self._by_row[0])
