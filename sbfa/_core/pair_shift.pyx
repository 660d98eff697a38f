"""Give a paired variable another partner within a small factor, with the factors integrated out."""

from libc.math cimport copysign, exp, fabs, log, sqrt

from sbfa._core.carving cimport log_row_prior
from sbfa._core.kernels cimport sbfa_below, sbfa_uniform
from sbfa._core.likelihood cimport Likelihood
from sbfa._core.state cimport State
from sbfa._core.step cimport Context, Step

# The three variables in hand: one that stays paired, its old partner and its new one.
cdef enum:
    PIVOT, OLD, NEW

# In a longer column the other loadings pin these three.
cdef int LONGEST = 8


cdef class ShiftPairs(Step):
    """Three variables can share a factor and a pair, on any of their sides, with the same
    covariances. Between those ways lie states that fit far worse.

    The move keeps the three variances and covariances. That leaves one loading free, that of the
    unpaired variable, and it is drawn log-uniformly within what the variances allow.
    """

    name = "pair-shift"
    moves = ("pair shift",)
    leaves_stale = frozenset({"factors"})

    cdef double attempts_per_pair
    cdef Likelihood likelihood
    cdef int column
    cdef int rows[3]
    cdef double wholes[3]       # what the column, the pair and the error add to their variances
    cdef double covariances[3]  # likewise, of the two others

    def __init__(self, Context context, double attempts_per_pair):
        super().__init__(context)
        self.attempts_per_pair = attempts_per_pair
        self.likelihood = Likelihood(context)

    cdef int apply(self, State state) except -1 nogil:
        self.scratch.has_factors = False
        for _ in range(self.repeats(self.attempts_per_pair * state.n_pairs)):
            if self.choose(state):
                self.shift(state)
        return 0

    cdef bint choose(self, State state) noexcept nogil:
        """Each choice is uniform, among options that the move leaves as many."""
        cdef int pivot = -1, row = -1, remaining = sbfa_below(self.random, 2 * state.n_pairs) + 1
        while remaining:
            pivot += 1
            remaining -= state.partners[pivot] >= 0
        if state.row_sizes[pivot] == 0:
            return False
        self.column = state.row_columns[pivot, sbfa_below(self.random, state.row_sizes[pivot])]
        if state.column_sizes[self.column] > LONGEST:
            return False
        remaining = sbfa_below(self.random, state.column_sizes[self.column]) + 1
        while remaining:
            row += 1
            remaining -= state.included[row, self.column]
        self.rows[PIVOT], self.rows[OLD], self.rows[NEW] = pivot, state.partners[pivot], row
        return state.partners[row] < 0 and state.included[self.rows[OLD], self.column]

    cdef int shift(self, State state) except -1 nogil:
        cdef int side
        cdef double[3] old, new
        cdef double old_strength = state.pair_strength(self.rows[PIVOT])
        for side in range(3):
            old[side] = state.loadings[self.rows[side], self.column]
            self.wholes[side] = (
                old[side]**2 + state.pair_loadings[self.rows[side]]**2
                + state.variances[self.rows[side]]
            )
        self.covariances[PIVOT], self.covariances[OLD] = old[OLD] * old[NEW], old[PIVOT] * old[NEW]
        self.covariances[NEW] = old[PIVOT] * old[OLD] + old_strength * self.units(OLD)

        new[OLD] = copysign(sqrt(self.wholes[OLD]), old[OLD]) * exp(
            -self.log_range(OLD, NEW) * sbfa_uniform(self.random)
        )
        new[PIVOT], new[NEW] = self.covariances[NEW] / new[OLD], self.covariances[PIVOT] / new[OLD]
        cdef double strength = (self.covariances[OLD] - new[PIVOT] * new[NEW]) / self.units(NEW)
        if not self.leaves_variances(new, strength):
            return 0
        cdef double before = self.log_weight(state, OLD, NEW)
        self.place(state, new, NEW, strength)
        if not self.accept(0, self.log_weight(state, NEW, OLD) - before):
            self.place(state, old, OLD, old_strength)
        return 0

    cdef inline double units(self, int partner) noexcept nogil:
        """Of the covariance of the pivot's pair."""
        return self.model.pair_units[self.rows[PIVOT]] * self.model.pair_units[self.rows[partner]]

    cdef double log_range(self, int unpaired, int partner) noexcept nogil:
        """Of the free loading. Below it, one of the other two would exceed its variable's whole."""
        return log(self.wholes[unpaired] / max(
            self.covariances[PIVOT]**2 / self.wholes[partner],
            self.covariances[partner]**2 / self.wholes[PIVOT],
        )) / 2

    cdef bint leaves_variances(self, const double *loadings, double strength) noexcept nogil:
        cdef int side
        cdef double paired
        for side in range(3):
            paired = (side != OLD) * fabs(strength) * self.model.pair_units[self.rows[side]]**2
            if not loadings[side]**2 + paired < self.wholes[side]:
                return False
        return True

    cdef void place(self, State state, const double *loadings, int partner,
                    double strength) noexcept nogil:
        cdef int side, row
        state.part(self.rows[PIVOT])
        state.join(self.rows[PIVOT], self.rows[partner], strength)
        for side in range(3):
            row = self.rows[side]
            state.loadings[row, self.column] = loadings[side]
            state.variances[row] = (
                self.wholes[side] - loadings[side]**2 - state.pair_loadings[row]**2
            )

    cdef double log_weight(self, State state, int partner, int unpaired) except? -1 nogil:
        """The target over the proposal, as densities of what is kept and the free logarithm."""
        cdef int side
        self.likelihood.apply(state)
        cdef double total = (
            self.likelihood.log_likelihood
            + self.model.log_strength_prior(state.pair_strength(self.rows[PIVOT]))
            + log(self.log_range(unpaired, partner) / self.units(partner))
            - log(fabs(state.loadings[self.rows[unpaired], self.column]))
        )
        for side in range(3):
            total += log_row_prior(self.model, state, self.rows[side])
        return total
