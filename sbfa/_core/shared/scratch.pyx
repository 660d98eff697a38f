"""What lives only within a sweep: the factors, and working space."""

import numpy as np

from libc.math cimport cos, sin
from libc.string cimport memmove

from sbfa._core.shared.data cimport Data
from sbfa._core.shared.kernels cimport (
    sbfa_padded, sbfa_products, sbfa_scale_columns, sbfa_scale_rows,
)
from sbfa._core.shared.model cimport Model


cdef class Scratch:
    def __init__(self, Model model, Data data):
        cdef int stride = model.stride
        # Noise in the data's zero rows takes one row for each column, and a split takes one more.
        shape = (stride, sbfa_padded(data.values.shape[1] + model.max_factors + 1))
        self.factors = np.zeros(shape)
        self.projected = np.zeros(shape)
        self.gram = np.zeros((stride, stride))
        self.precision = np.zeros((stride, stride))
        self.cross = np.zeros((model.n_variables, stride))
        self.diagonal = np.ones(stride)
        self.by_column = np.ones(stride)
        self.order = np.zeros(stride, dtype=np.int32)
        self.flipped = np.zeros(stride, dtype=np.int32)

        self._active = np.zeros(stride, dtype=np.int32)
        self._regression_space = np.zeros((2 * stride + 5, stride))
        self.regression.stride = stride
        self.regression.diagonal = &self.diagonal[0]
        self.regression.active = &self._active[0]
        self.regression.inverse_pivots = &self._regression_space[0, 0]
        self.regression.projections = &self._regression_space[1, 0]
        self.regression.spread = &self._regression_space[2, 0]
        self.regression.score = &self._regression_space[3, 0]
        self.regression.work = &self._regression_space[4, 0]
        self.regression.panel = &self._regression_space[5, 0]
        self.regression.lower = &self._regression_space[5 + stride, 0]

    def fix_factors(self, Data data, factors):
        """Condition on (column, row) factors, where the data are the observations themselves."""
        padded = np.asarray(self.factors)
        padded[:] = 0
        padded[:len(factors), :data.n_rows] = factors
        np.asarray(self.gram)[:] = padded @ padded.T
        np.asarray(self.cross)[:] = np.asarray(data.values) @ padded[:, :data.values.shape[1]].T
        self.n_rows = data.n_rows
        self.has_factors = True

    cdef void rescale(self, int n_columns, double[::1] scales) noexcept nogil:
        """Multiply each factor by its scale. `scales` is padded with ones."""
        cdef int width = sbfa_padded(n_columns), stride = self.gram.shape[1]
        sbfa_scale_rows(sbfa_padded(self.n_rows), n_columns, &scales[0], &self.factors[0, 0],
                        self.factors.shape[1])
        sbfa_scale_rows(width, n_columns, &scales[0], &self.gram[0, 0], stride)
        sbfa_scale_columns(width, n_columns, &scales[0], &self.gram[0, 0], stride)
        sbfa_scale_columns(width, self.cross.shape[0], &scales[0], &self.cross[0, 0], stride)

    cdef void rotate(self, int n_columns, int first, int second, double angle) noexcept nogil:
        cdef double cosine = cos(angle), sine = sin(angle)
        _turn(self.n_rows, 1, &self.factors[first, 0], &self.factors[second, 0], cosine, sine)
        _turn(self.cross.shape[0], self.cross.shape[1], &self.cross[0, first],
              &self.cross[0, second], cosine, sine)
        self.refresh_gram(n_columns, first)
        self.refresh_gram(n_columns, second)

    cdef void refresh_gram(self, int n_columns, int column) noexcept nogil:
        cdef int other
        sbfa_products(sbfa_padded(self.n_rows), n_columns, &self.factors[0, 0],
                      self.factors.shape[1], &self.factors[column, 0], &self.gram[column, 0])
        for other in range(n_columns):
            self.gram[other, column] = self.gram[column, other]

    cdef void move_column(self, int source, int target) noexcept nogil:
        """Follow State.drop_column: `source` is the last column."""
        cdef int row
        memmove(&self.factors[target, 0], &self.factors[source, 0],
                self.factors.shape[1] * sizeof(double))
        for row in range(self.cross.shape[0]):
            self.cross[row, target] = self.cross[row, source]
        self.refresh_gram(source, target)


cdef inline void _turn(int count, Py_ssize_t stride, double *first, double *second, double cosine,
                       double sine) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count):
        first[at * stride], second[at * stride] = (
            cosine * first[at * stride] + sine * second[at * stride],
            cosine * second[at * stride] - sine * first[at * stride],
        )
