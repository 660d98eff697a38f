"""Run steps that know nothing of pairs."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from sbfa._core.shared.kernels cimport sbfa_add_multiple, sbfa_dot, sbfa_padded
from sbfa._core.shared.noise cimport add_noise
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step
from sbfa._core.shared.sweep cimport Sweep


cdef class GivenPairs(Step):
    """Draws each pair's own factor and takes it out of the data, applies the steps, and puts the
    data back. To those steps the errors are uncorrelated.
    """

    name = "pair-factor"
    leaves_stale = frozenset({"factors"})

    cdef readonly Sweep inner
    cdef readonly frozenset needs, draws
    cdef double[::1] own_factor

    # What the paired variables had before.
    cdef double[:, ::1] values
    cdef double[::1] sum_squares
    cdef int32_t[::1] widths

    def __init__(self, Context context, steps):
        super().__init__(context)
        self.inner = Sweep(context, steps)
        if "factors" in self.inner.needs or "loadings" in self.inner.leaves_stale:
            raise ValueError("Given the pairs, steps must draw the factors and end with loadings.")
        self.needs, self.draws = self.inner.needs | {"factors"}, self.inner.draws - {"factors"}
        self.own_factor = np.zeros(self.scratch.factors.shape[1])
        self.values = np.zeros_like(self.data.values)
        self.sum_squares = np.zeros(self.model.n_variables)
        self.widths = np.zeros(self.model.n_variables, dtype=np.int32)

    @property
    def tallies(self):
        return self.inner.tallies

    cdef int apply(self, State state) except -1 nogil:
        cdef int row, n_rows = self.data.n_rows
        if state.n_pairs:
            if not self.scratch.has_factors:
                self.fail("there are fewer observations than rows to hold a pair", 0)
            self.data.n_rows = self.scratch.n_rows
        for row in range(self.model.n_variables):
            if state.partners[row] > row:
                self.take_out(state, row)
        self.data.width = sbfa_padded(self.data.n_rows)
        state.pairs_given, self.scratch.has_factors = True, False
        self.inner.apply(state)
        state.pairs_given = self.scratch.has_factors = False
        for row in range(self.model.n_variables):
            if state.partners[row] >= 0:
                self.put_back(row)
        self.data.n_rows, self.data.width = n_rows, sbfa_padded(n_rows)
        return 0

    cdef void take_out(self, State state, int first) noexcept nogil:
        cdef int side, row, at, column, width = sbfa_padded(self.scratch.n_rows)
        cdef int[2] rows = [first, state.partners[first]]
        cdef double weight, precision = 1
        cdef double *factor = &self.own_factor[0]
        for side in range(2):
            precision += state.pair_loadings[rows[side]]**2 / state.variances[rows[side]]
        cdef double deviation = 1 / sqrt(precision)
        # The pair's factor, in units of its conditional deviation.
        memset(factor, 0, sbfa_padded(self.data.n_rows + 1) * sizeof(double))
        self.data.n_rows = add_noise(self.random, self.data.n_rows, self.data.n_obs, factor)
        for side in range(2):
            row = rows[side]
            weight = deviation * state.pair_loadings[row] / state.variances[row]
            sbfa_add_multiple(self.data.widths[row], weight, &self.data.values[row, 0], factor)
            for at in range(state.row_sizes[row]):
                column = state.row_columns[row, at]
                sbfa_add_multiple(width, -weight * state.loadings[row, column],
                                  &self.scratch.factors[column, 0], factor)
        width = sbfa_padded(self.data.n_rows)
        for side in range(2):
            row = rows[side]
            memcpy(&self.values[row, 0], &self.data.values[row, 0], width * sizeof(double))
            self.sum_squares[row], self.widths[row] = (
                self.data.sum_squares[row], self.data.widths[row]
            )
            sbfa_add_multiple(width, -deviation * state.pair_loadings[row], factor,
                              &self.data.values[row, 0])
            self.data.widths[row] = width
            self.data.sum_squares[row] = sbfa_dot(
                width, &self.data.values[row, 0], &self.data.values[row, 0]
            )

    cdef void put_back(self, int row) noexcept nogil:
        memcpy(&self.data.values[row, 0], &self.values[row, 0],
               self.data.widths[row] * sizeof(double))
        self.data.sum_squares[row], self.data.widths[row] = self.sum_squares[row], self.widths[row]
