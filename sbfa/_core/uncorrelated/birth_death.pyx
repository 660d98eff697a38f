"""Create or remove a whole small column, by reversible jump with the factors integrated out."""

import numpy as np

from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, isnan, log, sqrt

from sbfa._core.shared.kernels cimport (
    sbfa_below, sbfa_flip, sbfa_normal, sbfa_pattern_allowed, sbfa_sum_of_logs, sbfa_uniform,
)
from sbfa._core.shared.likelihood cimport Likelihood
from sbfa._core.shared.residuals cimport Residuals
from sbfa._core.shared.row_priors cimport log_slab_ratio, log_variance_ratio
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step

cdef enum:
    BIRTH, DEATH

# Longer columns are too entangled with the others to come or go while those stay fixed.
cdef enum:
    LONGEST = 6

# A death costs more to judge than a birth, most of which find no partner.
cdef double BIRTH_SHARE = 0.8

# A partner's odds are this over the number of variables, times its likelihood ratio, up to a cap.
cdef double BASE_ODDS = 0.1, LARGEST_ODDS = 9


cdef class BirthDeath(Step):
    """A new column starts from a random anchor, and takes partners by their residual covariance
    with it. Its loadings are taken out of the variances, so the implied variances stay.

    A split alone offers a given variable a new column only once in many sweeps. Tau is integrated
    out, as in the row update.
    """

    name = "birth-death"
    moves = ("birth", "death")
    leaves_stale = frozenset({"factors"})

    cdef double attempts
    cdef Likelihood likelihood
    cdef Residuals residuals
    cdef bint residuals_current
    cdef double log_likelihood  # of the current state, or NaN until it is needed
    cdef double[::1] exclusions  # by variable: the chance of not being a partner

    # The column in hand, with its anchor first, and its rows' variances with and without it.
    cdef int size
    cdef int rows[LONGEST]
    cdef double loadings[LONGEST]
    cdef double rests[LONGEST]
    cdef double wholes[LONGEST]

    def __init__(self, Context context, double attempts):
        super().__init__(context)
        self.attempts = attempts
        self.likelihood = Likelihood(context)
        self.residuals = Residuals(context)
        self.exclusions = np.ones(self.model.n_variables)

    cdef int apply(self, State state) except -1 nogil:
        self.scratch.has_factors = self.residuals_current = False
        self.log_likelihood = NAN
        for _ in range(self.repeats(self.attempts)):
            if sbfa_uniform(self.random) >= BIRTH_SHARE:
                self.try_death(state)
            elif state.pattern.n_columns < self.model.max_factors:
                self.try_birth(state)
        return 0

    cdef int try_birth(self, State state) except -1 nogil:
        cdef int at
        if not self.residuals_current:
            self.residuals.apply(state)
            self.residuals_current = True
        if not self.draw_column(state):
            return 0
        cdef double before = self.current_log_likelihood(state), log_ratio = -INFINITY
        cdef int column = state.add_column(self.model.draw_slab_scale(self.random), 0)
        for at in range(self.size):
            sbfa_flip(&state.pattern, self.rows[at], column)
        self.place(state, column, True)
        if sbfa_pattern_allowed(&state.pattern):
            self.likelihood.apply(state)
            log_ratio = (
                self.likelihood.log_likelihood - before + self.log_prior_ratio(state, column)
                - self.log_proposal_density()
            )
        if self.accept(BIRTH, log_ratio):
            state.log_odds[column] = self.model.draw_log_odds(self.random, self.size)
            self.log_likelihood, self.residuals_current = self.likelihood.log_likelihood, False
        else:
            self.place(state, column, False)
            state.drop_column(column)
        return 0

    cdef int try_death(self, State state) except -1 nogil:
        cdef int column = self.pick_column(state)
        if column < 0:
            return 0
        cdef double before = self.current_log_likelihood(state)
        cdef double log_ratio = -self.log_prior_ratio(state, column)
        self.place(state, column, False)
        self.likelihood.apply(state)
        self.residuals.apply(state)
        self.residuals_current = False
        self.weigh_partners(state)
        log_ratio += self.likelihood.log_likelihood - before + self.log_proposal_density()
        if self.accept(DEATH, log_ratio):
            state.drop_column(column)
            self.log_likelihood = self.likelihood.log_likelihood
        else:
            self.place(state, column, True)
        return 0

    cdef double current_log_likelihood(self, State state) except? -1 nogil:
        if isnan(self.log_likelihood):
            self.likelihood.apply(state)
            self.log_likelihood = self.likelihood.log_likelihood
        return self.log_likelihood

    cdef void weigh_partners(self, State state) noexcept nogil:
        cdef int row
        cdef double odds
        self.residuals.compare(state, self.rows[0])
        for row in range(self.model.n_variables):
            odds = exp(self.residuals.shifts[row]**2 * self.residuals.informations[row] / 2)
            odds *= BASE_ODDS / self.model.n_variables
            self.exclusions[row] = 1 / (1 + min(odds, LARGEST_ODDS))
        self.exclusions[self.rows[0]] = 1

    cdef bint draw_column(self, State state) noexcept nogil:
        """False if it has no partner, too many, or a loading that its variance cannot afford."""
        cdef int row, at
        self.rows[0], self.size = sbfa_below(self.random, self.model.n_variables), 1
        self.weigh_partners(state)
        for row in range(self.model.n_variables):
            if sbfa_uniform(self.random) > self.exclusions[row]:
                if self.size == LONGEST:
                    return False
                self.rows[self.size] = row
                self.size += 1
        if self.size == 1:
            return False
        # The anchor gives up a uniform share of its variance.
        self.loadings[0] = sqrt(sbfa_uniform(self.random) * state.variances[self.rows[0]])
        if sbfa_uniform(self.random) < 0.5:
            self.loadings[0] *= -1
        for at in range(self.size):
            row = self.rows[at]
            if at:
                self.loadings[at] = (
                    self.residuals.shifts[row]
                    + sbfa_normal(self.random) / sqrt(self.residuals.informations[row])
                ) / self.loadings[0]
            self.wholes[at] = state.variances[row]
            self.rests[at] = self.wholes[at] - self.loadings[at]**2
            if not self.rests[at] > 0:
                return False
        return True

    cdef int pick_column(self, State state) noexcept nogil:
        """Take a random small column in hand, with a random anchor. -1 if there is none."""
        cdef int at, row, column = -1, remaining = count_small(state)
        if remaining == 0:
            return -1
        remaining = sbfa_below(self.random, remaining) + 1
        while remaining:
            column += 1
            remaining -= is_small(state, column)
        self.size = state.column_sizes[column]
        at = sbfa_below(self.random, self.size)
        for row in range(state.leaders[column], self.model.n_variables):
            if state.included[row, column]:
                self.rows[at], self.loadings[at] = row, state.loadings[row, column]
                self.rests[at] = state.variances[row]
                self.wholes[at] = self.rests[at] + self.loadings[at]**2
                at = (at + 1) % self.size
        return column

    cdef void place(self, State state, int column, bint present) noexcept nogil:
        """Set the loadings and variances, but not the pattern."""
        cdef int at
        for at in range(self.size):
            state.loadings[self.rows[at], column] = self.loadings[at] if present else 0
            state.variances[self.rows[at]] = self.rests[at] if present else self.wholes[at]

    cdef double log_prior_ratio(self, State state, int column) noexcept nogil:
        """With the column against without it, times the chance of proposing its death."""
        cdef int at, size = self.size
        cdef double a = self.model.a0, b = self.model.b0 + self.model.n_variables
        cdef double zero_columns = self.model.places(state.pattern.n_columns - 1)
        cdef double odds = zero_columns * (1 - BIRTH_SHARE) / (count_small(state) * size)
        cdef double total = self.model.log_weight(size) + self.model.log_bonus(size)
        for at in range(size):
            odds *= (a + at) / (b - 1 - at)
            total += log_variance_ratio(self.model, state, self.rows[at], self.wholes[at])
            total += log_slab_ratio(state, self.rows[at], column, self.wholes[at])
        return total + log(odds)

    cdef double log_proposal_density(self) noexcept nogil:
        """Of the birth of the column in hand, after weigh_partners on the state without it."""
        cdef int at, row
        cdef double anchor = self.loadings[0], information
        cdef double density = BIRTH_SHARE / self.model.n_variables * fabs(anchor) / self.wholes[0]
        cdef double total = sbfa_sum_of_logs(self.model.n_variables, &self.exclusions[0], 1)
        for at in range(1, self.size):
            row = self.rows[at]
            information = self.residuals.informations[row]
            density *= (1 / self.exclusions[row] - 1) * fabs(anchor)
            density *= sqrt(information / (2 * M_PI))
            total -= information * (self.loadings[at] * anchor - self.residuals.shifts[row])**2 / 2
        return total + log(density)


cdef inline bint is_small(State state, int column) noexcept nogil:
    return 2 <= state.column_sizes[column] <= LONGEST


cdef inline int count_small(State state) noexcept nogil:
    cdef int column, count = 0
    for column in range(state.pattern.n_columns):
        count += is_small(state, column)
    return count
