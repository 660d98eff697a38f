"""Turn a pair into a column with two loadings, or such a column into a pair."""

from libc.math cimport INFINITY, M_PI, exp, fabs, log, sqrt

from sbfa._core.shared.kernels cimport sbfa_below, sbfa_flip, sbfa_second_row, sbfa_uniform
from sbfa._core.shared.state cimport State, count_columns_of_two
from sbfa._core.shared.step cimport Context, Step

cdef enum:
    TO_COLUMN, TO_PAIR


cdef class ConvertPairs(Step):
    """The two have the same likelihood. This is how a pair grows into a factor, and how a factor
    that was only ever a pair goes. The column's first loading is log-uniform within what the
    variances allow, which has a Jacobian of 1 against the pair's covariance.
    """

    name = "pair-column"
    moves = ("pair to column", "column to pair")
    leaves_stale = frozenset({"factors"})

    cdef double attempts

    # The two variables, their loadings in the column, and their variances with it and as a pair.
    cdef int rows[2]
    cdef double loadings[2]
    cdef double in_column[2]
    cdef double in_pair[2]
    cdef double strength, log_range

    def __init__(self, Context context, double attempts):
        super().__init__(context)
        self.attempts = attempts

    cdef int apply(self, State state) except -1 nogil:
        self.scratch.has_factors = False
        for _ in range(self.repeats(self.attempts)):
            if sbfa_uniform(self.random) < 0.5:
                self.try_pair(state)
            elif state.n_pairs and state.pattern.n_columns < self.model.max_factors:
                self.try_column(state)
        return 0

    cdef void try_column(self, State state) noexcept nogil:
        cdef int side, row = -1, remaining = sbfa_below(self.random, state.n_pairs) + 1
        cdef double[2] wholes
        while remaining:
            row += 1
            remaining -= state.partners[row] > row
        self.rows[0], self.rows[1] = row, state.partners[row]
        self.strength = state.pair_strength(row)
        for side in range(2):
            self.in_pair[side] = state.variances[self.rows[side]]
            wholes[side] = self.in_pair[side] + state.pair_loadings[self.rows[side]]**2
        cdef double covariance = state.pair_loadings[row] * state.pair_loadings[self.rows[1]]
        self.log_range = log(sqrt(wholes[0] * wholes[1]) / fabs(covariance))
        self.loadings[0] = sqrt(wholes[0]) * exp(-self.log_range * sbfa_uniform(self.random))
        if sbfa_uniform(self.random) < 0.5:
            self.loadings[0] *= -1
        self.loadings[1] = covariance / self.loadings[0]
        cdef int column = state.add_column(self.model.draw_slab_scale(self.random), 0)
        for side in range(2):
            self.in_column[side] = wholes[side] - self.loadings[side]**2
            sbfa_flip(&state.pattern, self.rows[side], column)
        state.part(row)
        cdef double log_ratio = -INFINITY
        if min(self.in_column[0], self.in_column[1]) > 0:
            log_ratio = self.log_ratio(state, column)
        if not self.accept_if_allowed(TO_COLUMN, log_ratio, state):
            state.drop_column(column)
            state.join(row, self.rows[1], self.strength)
            return
        for side in range(2):
            state.loadings[self.rows[side], column] = self.loadings[side]
            state.variances[self.rows[side]] = self.in_column[side]
        state.log_odds[column] = self.model.draw_log_odds(self.random, 2)

    cdef void try_pair(self, State state) noexcept nogil:
        cdef int side, row, column = -1, remaining = count_columns_of_two(state)
        cdef double[2] wholes
        if remaining == 0:
            return
        remaining = sbfa_below(self.random, remaining) + 1
        while remaining:
            column += 1
            remaining -= state.column_sizes[column] == 2
        self.rows[0], self.rows[1] = state.leaders[column], sbfa_second_row(&state.pattern, column)
        self.strength = 1
        for side in range(2):
            row = self.rows[side]
            if state.partners[row] >= 0:
                return
            self.loadings[side] = state.loadings[row, column]
            self.in_column[side] = state.variances[row]
            wholes[side] = self.in_column[side] + self.loadings[side]**2
            self.strength *= self.loadings[side] / self.model.pair_units[row]
        for side in range(2):
            self.in_pair[side] = (
                wholes[side] - fabs(self.strength) * self.model.pair_units[self.rows[side]]**2
            )
        cdef double covariance = self.loadings[0] * self.loadings[1]
        self.log_range = log(sqrt(wholes[0] * wholes[1]) / fabs(covariance))
        cdef bint possible = min(self.in_pair[0], self.in_pair[1]) > 0
        if self.accept(TO_PAIR, -self.log_ratio(state, column) if possible else -INFINITY):
            state.drop_column(column)
            state.join(self.rows[0], self.rows[1], self.strength)
            for side in range(2):
                state.variances[self.rows[side]] = self.in_pair[side]

    cdef double log_ratio(self, State state, int column) noexcept nogil:
        """For the column against the pair. The state has the column's pattern, and not the pair."""
        cdef int side, row
        cdef double scale, slab = state.slab_scales[column]
        cdef double a = self.model.a0, b = self.model.b0 + self.model.n_variables
        cdef double zero_columns = self.model.places(state.pattern.n_columns - 1)
        cdef double total = (
            log(zero_columns * a * (a + 1) / ((b - 1) * (b - 2)))
            + self.model.log_weight(2) + self.model.log_bonus(2)
            - self.model.log_pair_odds(state.n_pairs) - self.model.log_strength_prior(self.strength)
            + log(2 * self.log_range * (state.n_pairs + 1) / count_columns_of_two(state))
        )
        for side in range(2):
            row = self.rows[side]
            scale = self.model.variance_scales[row] + (
                state.row_penalty(row) - state.loadings[row, column]**2 / slab
            ) / 2
            total += (
                (self.model.variance_shape + 1 + (state.row_sizes[row] - 1) / 2.0)
                * log(self.in_pair[side] / self.in_column[side])
                - scale * (1 / self.in_column[side] - 1 / self.in_pair[side])
                - log(2 * M_PI * slab * self.in_column[side]) / 2
                - self.loadings[side]**2 / (2 * slab * self.in_column[side])
                + log(self.model.pair_units[row])
            )
        return total
