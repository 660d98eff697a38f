"""Shear one factor into another, and redraw the loadings that this sets free."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdint cimport int32_t, uint8_t

from sbfa._core.shared.kernels cimport (
    sbfa_add_multiple, sbfa_below, sbfa_flip, sbfa_normal, sbfa_padded, sbfa_uniform,
)
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step

cdef enum:
    FAN = 8

cdef double WIDEST_SPACING = 0.3


cdef class Shear(Step):
    """Taking t times a factor c out of a factor j keeps the covariance, if j's variables add as
    much to their loadings on c. So it trades a correlation against many small loadings at once.

    This is a Gibbs draw over a fan of t that holds the current value at a random place, with those
    variables' indicators and loadings on c summed out. Factor j is measured in units of what the
    others leave of it. A shear does not change that part, and so is a translation.
    """

    name = "shear"
    moves = ("shear",)
    needs = frozenset({"factors", "loadings", "tau"})

    cdef double per_column
    # For j's variables, in units of their errors: the score of a loading on c, and its slope in t.
    cdef int size
    cdef int32_t[::1] rows
    cdef double[::1] scores, slopes
    cdef uint8_t[::1] flipped
    cdef double precision, log_odds, penalty

    def __init__(self, Context context, double per_column):
        super().__init__(context)
        self.per_column = per_column
        self.rows = np.zeros(self.model.n_variables, dtype=np.int32)
        self.scores, self.slopes = np.zeros((2, self.model.n_variables))
        self.flipped = np.zeros(self.model.n_variables, dtype=np.uint8)

    cdef int apply(self, State state) except -1 nogil:
        cdef int sheared, other, n_columns = state.pattern.n_columns
        if not self.scratch.has_factors or n_columns < 2:
            return 0
        for _ in range(self.repeats(self.per_column * n_columns)):
            sheared = sbfa_below(self.random, n_columns)
            other = sbfa_below(self.random, n_columns - 1)
            self.shear(state, sheared, other + (other >= sheared))
        return 0

    cdef int shear(self, State state, int sheared, int other) except -1 nogil:
        cdef int at, row
        self.describe(state, sheared, other)
        cdef double shift = self.draw_shift(state, sheared, other)
        if shift == 0:
            self.accept(0, -INFINITY)
            return 0
        for at in range(self.size):
            self.flipped[at] = state.included[self.rows[at], other] != (
                sbfa_uniform(self.random) * (1 + exp(-self.row_log_odds(at, shift))) < 1
            )
        cdef double log_ratio = state.marker_cost()
        self.flip(state, other)
        log_ratio -= state.marker_cost()
        if not self.accept_if_allowed(0, log_ratio, state):
            self.flip(state, other)
            return 0
        cdef double deviation = sqrt(variance_after(state, sheared, other, shift))
        for at in range(self.size):
            row = self.rows[at]
            state.loadings[row, sheared] *= deviation
            state.loadings[row, other] = 0
            if state.included[row, other]:
                state.loadings[row, other] = sqrt(state.variances[row]) / self.precision * (
                    self.scores[at] + shift * self.slopes[at]
                    + sqrt(self.precision) * sbfa_normal(self.random)
                )
        return self.move_factor(state, sheared, other, shift, deviation)

    cdef void describe(self, State state, int sheared, int other) noexcept nogil:
        cdef int row, at, column
        cdef double score, inverse, squares = self.scratch.gram[other, other]
        self.precision = squares + 1 / state.slab_scales[other]
        self.log_odds = state.log_odds[other] - log(self.precision * state.slab_scales[other]) / 2
        self.size, self.penalty = 0, 0
        for row in range(state.leaders[sheared], self.model.n_variables):
            if not state.included[row, sheared]:
                continue
            score, inverse = self.scratch.cross[row, other], 1 / sqrt(state.variances[row])
            for at in range(state.row_sizes[row]):
                column = state.row_columns[row, at]
                if column != other:
                    score -= state.loadings[row, column] * self.scratch.gram[other, column]
            self.rows[self.size], self.scores[self.size] = row, score * inverse
            self.slopes[self.size] = state.loadings[row, sheared] * inverse * squares
            self.penalty += (state.loadings[row, sheared] * inverse)**2
            self.size += 1
        self.penalty /= state.slab_scales[sheared]

    cdef inline double row_log_odds(self, int at, double shift) noexcept nogil:
        return self.log_odds + (self.scores[at] + shift * self.slopes[at])**2 / (2 * self.precision)

    cdef double log_mass(self, State state, int sheared, int other, double shift) noexcept nogil:
        cdef int at
        cdef double log_odds, squares = self.scratch.gram[other, other]
        cdef double variance = variance_after(state, sheared, other, shift), product = 1
        # The LKJ prior, the Jacobians of the correlations and of the loadings, and the slab.
        cdef double power = 2 * self.model.concentration + state.pattern.n_columns - 1 - self.size
        cdef double total = -(power * log(variance) + self.penalty * variance) / 2
        for at in range(self.size):
            total -= shift * self.slopes[at] * (
                self.scores[at] + shift * self.slopes[at] / 2
            ) / squares
            log_odds = self.row_log_odds(at, shift)
            total += max(log_odds, 0)
            product *= 1 + exp(-fabs(log_odds))
            if product > 1e100:
                total, product = total + log(product), 1
        return total + log(product)

    cdef double draw_shift(self, State state, int sheared, int other) noexcept nogil:
        cdef double[FAN] masses
        cdef int at, own = sbfa_below(self.random, FAN)
        cdef double largest = -INFINITY, total = 0
        cdef double narrowest = min(1 / sqrt(self.data.n_obs), WIDEST_SPACING)
        cdef double spacing = narrowest * (WIDEST_SPACING / narrowest)**sbfa_uniform(self.random)
        spacing /= sqrt(state.factor_prior.precision[sheared, sheared])
        for at in range(FAN):
            masses[at] = self.log_mass(state, sheared, other, (at - own) * spacing)
            largest = max(largest, masses[at])
        for at in range(FAN):
            total += exp(masses[at] - largest)
            masses[at] = total
        total *= sbfa_uniform(self.random)
        at = 0
        while at < FAN - 1 and masses[at] < total:
            at += 1
        return (at - own) * spacing

    cdef void flip(self, State state, int column) noexcept nogil:
        cdef int at
        for at in range(self.size):
            if self.flipped[at]:
                sbfa_flip(&state.pattern, self.rows[at], column)

    cdef int move_factor(self, State state, int sheared, int other, double shift,
                         double deviation) except -1 nogil:
        cdef int at, n_columns = state.pattern.n_columns, width = sbfa_padded(self.scratch.n_rows)
        cdef double *factor = &self.scratch.factors[sheared, 0]
        sbfa_add_multiple(width, -shift, &self.scratch.factors[other, 0], factor)
        for at in range(width):
            factor[at] /= deviation
        for at in range(self.model.n_variables):
            self.scratch.cross[at, sheared] = (
                self.scratch.cross[at, sheared] - shift * self.scratch.cross[at, other]
            ) / deviation
        self.scratch.refresh_gram(n_columns, sheared)
        for at in range(n_columns):
            if at != sheared:
                state.factor_prior.correlations[sheared, at] = (
                    state.factor_prior.correlations[sheared, at]
                    - shift * state.factor_prior.correlations[other, at]
                ) / deviation
                state.factor_prior.correlations[at, sheared] = (
                    state.factor_prior.correlations[sheared, at]
                )
        if not state.factor_prior.refresh(n_columns):
            self.fail("the factors are collinear", state.leaders[sheared])
        return 0


cdef inline double variance_after(State state, int sheared, int other, double shift) noexcept nogil:
    return 1 + shift * (shift - 2 * state.factor_prior.correlations[sheared, other])
