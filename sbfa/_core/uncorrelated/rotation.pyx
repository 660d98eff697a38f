"""Rotate two factors, and redraw both columns' indicators and loadings to suit."""

import numpy as np

from libc.math cimport INFINITY, M_PI, exp, isfinite, sqrt
from libc.stdint cimport uint8_t

from sbfa._core.shared.kernels cimport (
    SBFA_ANGLES, sbfa_below, sbfa_flip, sbfa_has_leaders, sbfa_pair, sbfa_rotation_draw,
    sbfa_rotation_evidence, sbfa_uniform,
)
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step


cdef class RotatePairs(Step):
    """A Gibbs draw over a fan of angles that holds the current one at a random place.

    It conditions on the variances and on the other columns. Its patterns have distinct leaders if
    the rule asks for that; a Metropolis-Hastings step adds the rest of the support and the weights.
    """

    name = "rotation"
    moves = ("rotation",)
    needs = frozenset({"factors", "loadings", "tau"})

    cdef double pairs_per_column
    cdef sbfa_pair pair
    cdef double[:, ::1] scores, proposed, work
    cdef uint8_t[::1] blocked, cases

    def __init__(self, Context context, double pairs_per_column):
        super().__init__(context)
        cdef int n_variables = self.model.n_variables
        self.pairs_per_column = pairs_per_column
        self.scores = np.zeros((n_variables, 2))
        self.proposed = np.zeros((n_variables, 2))
        self.work = np.zeros((n_variables, 8))
        self.blocked = np.zeros(n_variables, dtype=np.uint8)
        self.cases = np.zeros(n_variables, dtype=np.uint8)
        self.pair.n_rows = n_variables
        self.pair.scores = &self.scores[0, 0]
        self.pair.blocked = &self.blocked[0]

    cdef int apply(self, State state) except -1 nogil:
        cdef int first, second, n_columns = state.pattern.n_columns
        if not self.scratch.has_factors or n_columns < 2:
            return 0
        for _ in range(self.repeats(self.pairs_per_column * n_columns)):
            first = sbfa_below(self.random, n_columns)
            second = sbfa_below(self.random, n_columns - 1)
            self.rotate(state, first, second + (second >= first))
        return 0

    cdef void rotate(self, State state, int first, int second) noexcept nogil:
        cdef int row
        cdef double angle
        self.describe(state, first, second)
        if not self.draw_angle(&angle):
            self.accept(0, -INFINITY)
            return
        sbfa_rotation_draw(&self.pair, angle, self.random, &self.work[0, 0], &self.cases[0],
                           &self.proposed[0, 0])
        cdef double log_ratio = -self.log_weight(state, first, second)
        self.exchange_cases(state, first, second)
        log_ratio += self.log_weight(state, first, second)
        if not self.accept_if_allowed(0, log_ratio, state):
            self.exchange_cases(state, first, second)
            return
        for row in range(self.model.n_variables):
            state.loadings[row, first] = self.proposed[row, 0] * sqrt(state.variances[row])
            state.loadings[row, second] = self.proposed[row, 1] * sqrt(state.variances[row])
        self.scratch.rotate(state.pattern.n_columns, first, second, angle)

    cdef void describe(self, State state, int first, int second) noexcept nogil:
        cdef int row, at, column
        cdef double along_first, along_second, inverse
        self.pair.needs_leaders = sbfa_has_leaders(&state.pattern)
        self.pair.gram[0] = self.scratch.gram[first, first]
        self.pair.gram[1] = self.scratch.gram[first, second]
        self.pair.gram[2] = self.scratch.gram[second, second]
        self.pair.precisions[0] = 1 / state.slab_scales[first]
        self.pair.precisions[1] = 1 / state.slab_scales[second]
        self.pair.log_odds[0], self.pair.log_odds[1] = state.log_odds[first], state.log_odds[second]
        for row in range(self.model.n_variables):
            along_first = self.scratch.cross[row, first]
            along_second = self.scratch.cross[row, second]
            self.blocked[row] = False
            for at in range(state.row_sizes[row]):
                column = state.row_columns[row, at]
                if column != first and column != second:
                    along_first -= state.loadings[row, column] * self.scratch.gram[first, column]
                    along_second -= state.loadings[row, column] * self.scratch.gram[second, column]
                    self.blocked[row] |= state.leaders[column] == row
            inverse = 1 / sqrt(state.variances[row])
            self.scores[row, 0], self.scores[row, 1] = along_first * inverse, along_second * inverse

    cdef bint draw_angle(self, double *angle) noexcept nogil:
        """False if the factors stay as they are, which spares the redraw."""
        cdef double[SBFA_ANGLES] angles, masses
        cdef int at, own = sbfa_below(self.random, SBFA_ANGLES)
        # The fan spans an eighth to a quarter of a turn. Further only changes order and signs.
        cdef double spacing = M_PI / 4 / SBFA_ANGLES * (1 + sbfa_uniform(self.random))
        cdef double largest = -INFINITY, total = 0
        for at in range(SBFA_ANGLES):
            angles[at] = (at - own) * spacing
        sbfa_rotation_evidence(&self.pair, angles, masses)
        for at in range(SBFA_ANGLES):
            largest = max(largest, masses[at])
        # An angle whose evidence underflows is never entered, and so must not be left.
        if not (isfinite(largest) and isfinite(masses[own])):
            return False
        for at in range(SBFA_ANGLES):
            total += exp(masses[at] - largest)
            masses[at] = total
        total *= sbfa_uniform(self.random)
        at = 0
        while at < SBFA_ANGLES - 1 and masses[at] < total:
            at += 1
        angle[0] = angles[at]
        return at != own

    cdef void exchange_cases(self, State state, int first, int second) noexcept nogil:
        """Swap the pattern's two columns with `cases`."""
        cdef int row, current
        for row in range(self.model.n_variables):
            current = state.included[row, first] | state.included[row, second] << 1
            if (current ^ self.cases[row]) & 1:
                sbfa_flip(&state.pattern, row, first)
            if (current ^ self.cases[row]) & 2:
                sbfa_flip(&state.pattern, row, second)
            self.cases[row] = current

    cdef double log_weight(self, State state, int first, int second) noexcept nogil:
        return (
            self.model.log_weight(state.column_sizes[first])
            + self.model.log_weight(state.column_sizes[second])
        )
