"""The distribution of the factors before any variable is seen."""

import numpy as np

from libc.string cimport memcpy

from sbfa._core.shared.kernels cimport sbfa_cholesky, sbfa_cholesky_log_det, sbfa_invert


cdef class FactorPrior:
    def __init__(self, int stride):
        cdef int column
        cdef double[:, :, ::1] matrices = np.zeros((3, stride, stride))
        self.correlations, self.precision, self._root = matrices[0], matrices[1], matrices[2]
        for column in range(stride):
            self.clear(column)

    cdef bint refresh(self, int n_columns) noexcept nogil:
        cdef Py_ssize_t stride = self._root.shape[1]
        cdef double *root = &self._root[0, 0]
        memcpy(root, &self.correlations[0, 0], n_columns * stride * sizeof(double))
        if sbfa_cholesky(n_columns, root, stride) >= 0:
            return False
        sbfa_invert(n_columns, root, stride, &self.precision[0, 0])
        self.log_det = sbfa_cholesky_log_det(n_columns, root, stride)
        return True

    cdef void swap(self, int n_columns, int first, int second) noexcept nogil:
        cdef int other
        cdef double was_first, was_second
        for other in range(n_columns):
            if other != first and other != second:
                was_first = self.correlations[first, other]
                was_second = self.correlations[second, other]
                self.correlations[first, other] = self.correlations[other, first] = was_second
                self.correlations[second, other] = self.correlations[other, second] = was_first

    cdef void clear(self, int column) noexcept nogil:
        cdef int other
        for other in range(self._root.shape[1]):
            self.correlations[column, other] = self.correlations[other, column] = other == column
            self.precision[column, other] = self.precision[other, column] = other == column
