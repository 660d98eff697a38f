"""Step F: draw the factors given the loadings and variances."""

from sbfa._core.shared.kernels cimport sbfa_gram, sbfa_padded, sbfa_solve_lower, sbfa_solve_upper
from sbfa._core.shared.noise cimport add_noise
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef class DrawFactors(Step):
    """Sets the scratch space's factors and their cross-products.

    Where the data's rows are zero, only the noise's cross-products matter. Bartlett's triangle
    has those, so the cost does not depend on the number of observations.
    """

    name = "factor"
    draws = frozenset({"factors"})

    cdef int apply(self, State state) except -1 nogil:
        cdef int column, n_columns = state.pattern.n_columns, stride = self.model.stride
        cdef double zero_rows = self.data.n_obs - self.data.n_rows
        # A hot rung can stand for fewer observations than it has rows. It has no factors then.
        self.scratch.has_factors = zero_rows >= 0
        if not self.scratch.has_factors:
            return 0
        self.scratch.n_rows = self.data.n_rows + <int>min(zero_rows, n_columns)

        # A split may use one more row, which must be zero until then.
        cdef int width = sbfa_padded(self.scratch.n_rows + 1)
        cdef Py_ssize_t row_stride = self.scratch.factors.shape[1]
        cdef double *factors = &self.scratch.factors[0, 0]
        cdef double *precision = &self.scratch.precision[0, 0]
        self.sum_precision(state, self.scratch.precision)
        self.factorise(state, self.scratch.precision)
        self.data.project(state, width, self.scratch.factors)
        sbfa_solve_lower(n_columns, precision, stride, sbfa_padded(self.data.n_rows), factors,
                         row_stride)
        for column in range(n_columns):
            add_noise(self.random, self.data.n_rows + column, self.data.n_obs,
                      &self.scratch.factors[column, 0])
        sbfa_solve_upper(n_columns, precision, stride, width, factors, row_stride)
        sbfa_gram(width, n_columns, factors, row_stride, &self.scratch.gram[0, 0], stride)
        self.data.cross(n_columns, self.scratch.factors, self.scratch.cross)
        return 0
