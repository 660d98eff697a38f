"""The base of steps that regress each variable on the factors."""

import numpy as np

from libc.math cimport M_PI, lgamma, log

from sbfa._core.shared.kernels cimport sbfa_fit, sbfa_twice_log_ratio
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step


cdef class RegressionStep(Step):
    def __init__(self, Context context):
        super().__init__(context)
        self.regression = &context.scratch.regression
        self.regression.fractional = self.model.fraction > 0
        self.regression.weight = (1 - self.model.fraction) / 2
        self.count_rows()
        self.first_bonuses = np.zeros(self.model.n_variables)
        self.refresh_bonuses()

    def log_likelihood_ratio(self, State state, int row, int column):
        """Of a nonzero against a zero loading, given the factors and the rest of the row."""
        self.begin(state)
        return self.log_ratio(state, row, column)

    cdef void count_rows(self) noexcept nogil:
        """Under model error their number changes from sweep to sweep."""
        self.regression.shape = self.model.variance_shape + self.regression.weight * self.data.n_obs

    cdef void refresh_bonuses(self) noexcept nogil:
        """The fractional slab spends part of the likelihood, but not for a row without loadings."""
        if self.model.fraction == 0:
            return
        cdef int row
        cdef double scale, squares, shape = self.regression.shape
        cdef double null_shape = self.model.variance_shape + self.data.n_obs / 2
        cdef double constant = (
            lgamma(shape) - lgamma(null_shape) + (null_shape - shape) * log(2 * M_PI)
        )
        for row in range(self.model.n_variables):
            scale, squares = self.model.variance_scales[row], self.data.sum_squares[row]
            self.first_bonuses[row] = (
                constant + null_shape * log(scale + squares / 2)
                - shape * log(scale + self.regression.weight * squares)
            )

    cdef void begin(self, State state) noexcept nogil:
        """Take up the current factors and slab scales."""
        cdef int column
        self.count_rows()
        self.regression.n_columns = state.pattern.n_columns
        self.regression.gram = &self.scratch.gram[0, 0]
        for column in range(state.pattern.n_columns):
            self.scratch.diagonal[column] = self.scratch.gram[column, column]
            if not self.regression.fractional:
                self.scratch.diagonal[column] += 1 / state.slab_scales[column]
        if self.data.source is not None:
            self.refresh_bonuses()

    cdef void select(self, int row) noexcept nogil:
        self.regression.cross = &self.scratch.cross[row, 0]
        self.regression.sum_squares = self.data.sum_squares[row]
        self.regression.prior_scale = self.model.variance_scales[row]
        self.regression.first_bonus = self.first_bonuses[row]

    cdef int fit(self, State state, int row, int without, int also_without) except -1 nogil:
        self.select(row)
        if sbfa_fit(self.regression, &state.pattern, row, without, also_without):
            self.fail("its factors are collinear", row)
        return 0

    cdef double slab_penalty(self, State state, int column) noexcept nogil:
        """The slab's constant factor in the squared odds of a loading."""
        return self.model.fraction if self.regression.fractional else 1 / state.slab_scales[column]

    cdef double fitted_log_ratio(self, State state, int column) noexcept nogil:
        """The log likelihood ratio of adding a column to the last fit."""
        return (
            sbfa_twice_log_ratio(self.regression, column) + log(self.slab_penalty(state, column))
        ) / 2

    cdef double log_ratio(self, State state, int row, int column) except? -1 nogil:
        self.fit(state, row, column, -1)
        return self.fitted_log_ratio(state, column)
