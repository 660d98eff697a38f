"""The first and the last steps from the observations to normal rows without gaps."""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy

from sbfa._core.observations.table cimport Table, TableStep
from sbfa._core.shared.kernels cimport (
    sbfa_add_multiple, sbfa_cholesky, sbfa_cholesky_wide, sbfa_dot, sbfa_gram,
    sbfa_normal, sbfa_padded, sbfa_scale_columns, sbfa_solve_lower, sbfa_solve_upper,
)
from sbfa._core.shared.lapack cimport cross_products
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context

# Up to this many multiplications, BLAS's packing and locking cost more than they save.
cdef double SMALL_PRODUCT = 3e5


cdef class SubtractMeans(TableStep):
    name = "mean"

    cdef int apply(self, State state) except -1 nogil:
        self.table.subtract(state)
        return 0


cdef class DrawCoefficients(TableStep):
    """A Gibbs draw of all at once, with the factors integrated out: they are matrix normal.

    The prior is flat, but for any rows of the table that stand for one. The residuals are left
    times the roots of their weights, so that they are alike.
    """

    name = "coefficient"

    cdef double[:, ::1] design, gram, changes, factors

    def __init__(self, Context context, Table table):
        super().__init__(context, table)
        padded = sbfa_padded(table.n_terms + 1)
        self.design = np.zeros((padded, table.design.shape[1]))
        self.gram = np.zeros((padded, padded))
        self.changes = np.zeros((padded, sbfa_padded(table.n_variables)))
        self.factors = np.zeros((self.model.stride, padded))

    cdef int apply(self, State state) except -1 nogil:
        cdef int term, variable, n_terms = self.table.n_terms, width = self.table.width
        cdef int n_variables = self.table.n_variables
        cdef double *gram = &self.gram[0, 0]
        self.weigh()
        sbfa_gram(width, n_terms, &self.design[0, 0], self.design.shape[1], gram,
                  self.gram.shape[1])
        if sbfa_cholesky(n_terms, gram, self.gram.shape[1]) >= 0:
            self.fail("its covariates are collinear in the rows that have weight", 0)
        for variable in range(n_variables):
            for term in range(n_terms):
                self.changes[term, variable] = sbfa_dot(
                    width, &self.design[term, 0], &self.table.residuals.values[variable, 0]
                )
        sbfa_solve_lower(n_terms, gram, self.gram.shape[1], self.changes.shape[1],
                         &self.changes[0, 0], self.changes.shape[1])
        self.add_noise(state)
        sbfa_solve_upper(n_terms, gram, self.gram.shape[1], self.changes.shape[1],
                         &self.changes[0, 0], self.changes.shape[1])
        for variable in range(n_variables):
            for term in range(n_terms):
                state.parameters[self.table.coefficients + term * n_variables + variable] += (
                    self.changes[term, variable]
                )
                sbfa_add_multiple(width, -self.changes[term, variable], &self.design[term, 0],
                                  &self.table.residuals.values[variable, 0])
        return 0

    cdef void weigh(self) noexcept nogil:
        cdef int width = self.table.width, n_terms = self.table.n_terms
        memcpy(&self.design[0, 0], &self.table.design[0, 0],
               n_terms * self.design.shape[1] * sizeof(double))
        if self.table.freedom >= 0:
            sbfa_scale_columns(width, n_terms, &self.table.roots[0], &self.design[0, 0],
                               self.design.shape[1])
            sbfa_scale_columns(width, self.table.n_variables, &self.table.roots[0],
                               &self.table.residuals.values[0, 0],
                               self.table.residuals.values.shape[1])

    cdef int add_noise(self, State state) except -1 nogil:
        """To each term's changes, a row with the implied covariance."""
        cdef int term, variable, partner, at, column, n_columns = state.pattern.n_columns
        cdef int stride = self.model.stride
        cdef double noise
        for column in range(n_columns):
            memcpy(&self.scratch.precision[column, 0], &state.factor_prior.precision[column, 0],
                   (column + 1) * sizeof(double))
            for term in range(self.table.n_terms):
                self.factors[column, term] = sbfa_normal(self.random)
        self.factorise(state, self.scratch.precision)
        sbfa_solve_upper(n_columns, &self.scratch.precision[0, 0], stride, self.factors.shape[1],
                         &self.factors[0, 0], self.factors.shape[1])
        for term in range(self.table.n_terms):
            for variable in range(self.table.n_variables):
                noise = sqrt(state.variances[variable]) * sbfa_normal(self.random)
                for at in range(state.row_sizes[variable]):
                    column = state.row_columns[variable, at]
                    noise += state.loadings[variable, column] * self.factors[column, term]
                self.changes[term, variable] += noise
                partner = state.partners[variable]
                if partner > variable:
                    noise = sbfa_normal(self.random)
                    self.changes[term, variable] += state.pair_loadings[variable] * noise
                    self.changes[term, partner] += state.pair_loadings[partner] * noise
        return 0


cdef class Compress(TableStep):
    """Hands the residuals to the other steps: as a triangle, if the data have room for no more."""

    name = "compression"

    cdef double[:, ::1] products, factor

    def __init__(self, Context context, Table table):
        super().__init__(context, table)
        order = sbfa_padded(table.n_variables) if self.data.n_rows < table.n_rows else 1
        self.products, self.factor = np.zeros((2, order, order))

    cdef int apply(self, State state) except -1 nogil:
        cdef int variable
        cdef double *values
        self.scratch.has_factors = False
        if self.data.n_rows < self.table.n_rows:
            self.triangulate()
        for variable in range(self.table.n_variables):
            values = &self.data.values[variable, 0]
            if self.data.n_rows < self.table.n_rows:
                memcpy(values, &self.factor[variable, 0], variable * sizeof(double))
                values[variable] = 1 / self.factor[variable, variable]
            else:
                memcpy(values, &self.table.residuals.values[variable, 0],
                       self.table.n_rows * sizeof(double))
            self.data.sum_squares[variable] = sbfa_dot(self.data.widths[variable], values, values)
        return 0

    cdef int triangulate(self) except -1 nogil:
        cdef int order = self.table.n_variables, stride = self.products.shape[1]
        cdef int width = self.table.width, length = self.table.residuals.values.shape[1]
        cdef double *rows = &self.table.residuals.values[0, 0]
        if <double>order * order * width > SMALL_PRODUCT:
            cross_products(order, width, rows, length, &self.products[0, 0], stride)
        else:
            self.small_products()
        cdef int variable = sbfa_cholesky_wide(order, &self.products[0, 0], stride,
                                               &self.factor[0, 0])
        if variable >= 0:
            self.fail("the completed rows make it a combination of others", variable)
        return 0

    cdef void small_products(self) noexcept nogil:
        """The upper triangle. The kernel reads four rows at a time, so the last go one by one."""
        cdef int a, b, order = self.table.n_variables, whole = order - order % sbfa_padded(1)
        cdef int width = self.table.width, length = self.table.residuals.values.shape[1]
        cdef double *rows = &self.table.residuals.values[0, 0]
        sbfa_gram(width, whole, rows, length, &self.products[0, 0], self.products.shape[1])
        for a in range(whole, order):
            for b in range(a + 1):
                self.products[b, a] = sbfa_dot(width, rows + a * length, rows + b * length)
