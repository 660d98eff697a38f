"""Step D: propose to flip each indicator below a leader, with loadings and variances summed out."""

from libc.math cimport exp

from sbfa._core.shared.kernels cimport (
    sbfa_has_leaders, sbfa_permutation, sbfa_scan_row, sbfa_squared_odds,
)
from sbfa._core.shared.regression cimport RegressionStep
from sbfa._core.shared.state cimport State


cdef class DrawIndicators(RegressionStep):
    """Changes the pattern alone: DrawLoadings must follow before the loadings are used.

    Given the factors the rows are independent, so taking the columns in one random order row by
    row is the paper's column-wise multimove step, with one factorisation for each row. Under a
    rule without leaders it tries every indicator.
    """

    name = "indicator"
    moves = ("flip",)
    needs = frozenset({"factors", "tau"})
    leaves_stale = frozenset({"loadings"})

    cdef int apply(self, State state) except -1 nogil:
        cdef int row, column, n_flipped
        cdef bint everywhere = not sbfa_has_leaders(&state.pattern)
        cdef sbfa_squared_odds odds = sbfa_squared_odds(
            &self.scratch.by_column[0], &self.model.squared_weight_odds[0]
        )
        if not self.scratch.has_factors:
            return 0
        self.begin(state)
        for column in range(state.pattern.n_columns):
            self.scratch.by_column[column] = (
                exp(2 * state.log_odds[column]) * self.slab_penalty(state, column)
            )
            self.counts[0, 1] += (
                self.model.n_variables - (0 if everywhere else 1 + state.leaders[column])
            )
        sbfa_permutation(self.random, state.pattern.n_columns, &self.scratch.order[0])
        for row in range(self.model.n_variables):
            self.select(row)
            n_flipped = sbfa_scan_row(self.regression, &state.pattern, self.random, row,
                                      &self.scratch.order[0], odds, everywhere,
                                      &self.scratch.flipped[0])
            if n_flipped < 0:
                self.fail("its factors are collinear", row)
            self.counts[0, 0] += n_flipped
        return 0
