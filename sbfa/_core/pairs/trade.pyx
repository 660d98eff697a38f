"""Trade what two variables share through a factor for a pair, with the factors integrated out."""

import numpy as np

from libc.math cimport INFINITY, M_LN2, NAN, copysign, exp, fabs, isnan, log, sqrt
from libc.stdint cimport int32_t

from sbfa._core.shared.kernels cimport sbfa_below, sbfa_normal, sbfa_uniform
from sbfa._core.shared.likelihood cimport Likelihood
from sbfa._core.shared.row_priors cimport log_row_prior
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step

cdef enum:
    TO_PAIR, TO_FACTOR, SHARE

cdef double LOG_STRENGTH_STEP = 0.5
# No variance changes by more than this factor, either way. That spares hopeless likelihoods.
cdef double LEAST_VARIANCE_SHARE = 0.1


cdef class TradePairs(Step):
    """Two variables that dominate a factor pin it to themselves, and given that factor they have
    no residual correlation for a pair to take up. Here their loadings shrink as their pair grows,
    and the column's other loadings grow by a random power of that. All implied variances stay, and
    so does the covariance of the two.

    A new pair's strength comes from its prior. The two loadings change their product by a shift and
    keep their ratio, so only the other loadings bring a Jacobian.
    """

    name = "pair-trade"
    moves = ("factor to pair", "pair to factor", "pair's share")
    leaves_stale = frozenset({"factors"})

    cdef double attempts_per_column
    cdef Likelihood likelihood
    cdef double log_likelihood  # of the current state, or NaN until it is needed

    # The column in hand, its rows with the chosen two first, and what they had before the move.
    cdef int column, size
    cdef int32_t[::1] rows
    cdef double[::1] old_loadings, old_variances, signals

    def __init__(self, Context context, double attempts_per_column):
        super().__init__(context)
        self.attempts_per_column = attempts_per_column
        self.likelihood = Likelihood(context)
        self.rows = np.zeros(self.model.n_variables, dtype=np.int32)
        self.old_loadings, self.old_variances, self.signals = np.zeros((3, self.model.n_variables))

    cdef int apply(self, State state) except -1 nogil:
        self.scratch.has_factors, self.log_likelihood = False, NAN
        for _ in range(self.repeats(self.attempts_per_column * state.pattern.n_columns)):
            self.column = sbfa_below(self.random, state.pattern.n_columns)
            if state.column_sizes[self.column] > 2:
                self.choose_rows(state)
                if self.dominate(state):
                    self.propose(state)
        return 0

    cdef void choose_rows(self, State state) noexcept nogil:
        """Two of the column's rows, each by its signal."""
        cdef int row, at, side
        cdef double rest
        self.size = 0
        for row in range(self.model.n_variables):
            if state.included[row, self.column]:
                self.rows[self.size] = row
                self.size += 1
        for side in range(2):
            rest = self.sum_signals(state, side) * sbfa_uniform(self.random)
            at = side
            while at < self.size - 1 and rest > self.signals[at]:
                rest -= self.signals[at]
                at += 1
            self.rows[side], self.rows[at] = self.rows[at], self.rows[side]

    cdef double sum_signals(self, State state, int start) noexcept nogil:
        cdef int at, row
        cdef double total = 0
        for at in range(start, self.size):
            row = self.rows[at]
            self.signals[at] = state.loadings[row, self.column]**2 / state.variances[row]
            total += self.signals[at]
        return total

    cdef bint dominate(self, State state) noexcept nogil:
        """Whether the two have more signal than the other rows. Other moves serve if not."""
        return 2 * self.sum_signals(state, 2) < self.sum_signals(state, 0)

    cdef int propose(self, State state) except -1 nogil:
        cdef int first = self.rows[0], second = self.rows[1]
        cdef double jump, strength, product = (
            state.loadings[first, self.column] * state.loadings[second, self.column]
        )
        # A birth draws its strength from one half of the prior, and a death is tried half the time.
        if state.partners[first] < 0 and state.partners[second] < 0:
            strength = copysign(self.model.pair_scale / log(sbfa_uniform(self.random)), product)
            return self.trade(
                state, TO_PAIR, 0, strength, self.model.log_pair_odds(state.n_pairs) - 2 * M_LN2
            )
        if state.partners[first] != second:
            return 0
        strength = state.pair_strength(first)
        if strength * product < 0:
            return 0
        if sbfa_uniform(self.random) < 0.5:
            return self.trade(state, TO_FACTOR, strength, 0,
                              2 * M_LN2 - self.model.log_pair_odds(state.n_pairs - 1))
        jump = LOG_STRENGTH_STEP * sbfa_normal(self.random)
        return self.trade(
            state, SHARE, strength, strength * exp(jump),
            jump + self.model.log_strength_prior(strength * exp(jump))
            - self.model.log_strength_prior(strength),
        )

    cdef int trade(self, State state, int move, double old, double new,
                   double log_ratio) except -1 nogil:
        """Take the pair from one strength to another. `log_ratio` has the pair's own terms."""
        cdef int at, row, first = self.rows[0], second = self.rows[1]
        cdef double squared_shrinkage = 1 - (
            (new - old) * self.model.pair_units[first] * self.model.pair_units[second]
            / (state.loadings[first, self.column] * state.loadings[second, self.column])
        )
        if not squared_shrinkage > 0:
            return self.accept(move, -INFINITY)
        cdef double log_growth = -sbfa_uniform(self.random) * log(squared_shrinkage) / 2
        cdef double growth = exp(log_growth), shrinkage = sqrt(squared_shrinkage)
        cdef bint possible = True
        if isnan(self.log_likelihood):
            self.likelihood.apply(state)
            self.log_likelihood = self.likelihood.log_likelihood
        log_ratio += (self.size - 2) * log_growth - self.log_weight(state) - self.log_likelihood

        for at in range(self.size):
            row = self.rows[at]
            self.old_loadings[at] = state.loadings[row, self.column]
            self.old_variances[at] = state.variances[row]
            state.loadings[row, self.column] *= shrinkage if at < 2 else growth
            state.variances[row] += self.old_loadings[at]**2 - state.loadings[row, self.column]**2
            if at < 2:
                state.variances[row] -= (fabs(new) - fabs(old)) * self.model.pair_units[row]**2
            possible &= state.variances[row] > LEAST_VARIANCE_SHARE * self.old_variances[at]
            possible &= self.old_variances[at] > LEAST_VARIANCE_SHARE * state.variances[row]
        set_strength(state, first, second, new)
        possible = possible and self.dominate(state)
        if possible:
            self.likelihood.apply(state)
            log_ratio += self.log_weight(state) + self.likelihood.log_likelihood
        if self.accept(move, log_ratio if possible else -INFINITY):
            self.log_likelihood = self.likelihood.log_likelihood
            return 0

        set_strength(state, first, second, old)
        for at in range(self.size):
            state.loadings[self.rows[at], self.column] = self.old_loadings[at]
            state.variances[self.rows[at]] = self.old_variances[at]
        return 0

    cdef double log_weight(self, State state) noexcept nogil:
        """The prior of the rows in hand, times the chance of choosing the two in their order."""
        cdef int at
        cdef double others = self.sum_signals(state, 2), everyone = self.sum_signals(state, 0)
        cdef double total = log(
            self.signals[0] / everyone * self.signals[1] / (self.signals[1] + others)
        )
        for at in range(self.size):
            total += log_row_prior(self.model, state, self.rows[at])
        return total


cdef inline void set_strength(State state, int first, int second, double strength) noexcept nogil:
    if strength:
        state.join(first, second, strength)
    else:
        state.part(first)
