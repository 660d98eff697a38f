"""Choose the factors and variables that a rebuilding move works on."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, log

from sbfa._core.correlated.block cimport MOST_ROWS, Frame
from sbfa._core.shared.kernels cimport sbfa_below, sbfa_uniform
from sbfa._core.shared.model cimport FACTOR_SIZE
from sbfa._core.shared.residuals cimport Residuals
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step

# Larger frames are tried less often, as their cost rises.
cdef double CHEAP_ROWS = 18, ROWS_TO_TAKE_ALL = 5
# A variable's odds of joining are these over the number of variables, times the largest likelihood
# ratio of its residual covariance with the anchor, or with one of the host's variables.
cdef double ODDS_BY_ANCHOR = 0.8, ODDS_BY_HOST = 0.2, LARGEST_ODDS = 9
cdef double LEAST_MERGE_WEIGHT = 0.002


@cython.final
cdef class FrameChooser(Step):
    """A frame has the variables of its inner factors, their partners, and some more that the
    residuals point to. In a small table it may simply have all.
    """

    name = "frame"

    def __init__(self, Context context):
        super().__init__(context)
        self.residuals = Residuals(context)
        self.chances = np.zeros(self.model.n_variables)
        self.chosen = np.zeros(self.model.n_variables, dtype=np.uint8)

    cdef int choose(self, State state, int n_inner, bint has_host) except -1 nogil:
        cdef int n_variables = self.model.n_variables
        self.has_host, self.frame.n_outer = has_host, state.pattern.n_columns - n_inner
        if not self._choose_columns(state, n_inner):
            return False
        self.takes_all = n_variables <= MOST_ROWS and (
            sbfa_uniform(self.random) < min((ROWS_TO_TAKE_ALL / n_variables)**2, 0.5)
        )
        if not (self.takes_all or has_host):
            self._count_anchors(state, sbfa_below(self.random, self._count_anchors(state, -1)))
        return self._choose_rows(state)

    cdef int _choose_rows(self, State state) except -1 nogil:
        cdef int row, count = 0, n_variables = self.model.n_variables
        for row in range(self.frame.n_outer, state.pattern.n_columns):
            if state.column_sizes[row] > MOST_ROWS:
                return False
        self._weigh_rows(state)
        for row in range(n_variables):
            if 0 <= state.partners[row] < row:
                self.chosen[row] = self.chosen[state.partners[row]]
            else:
                self.chosen[row] = sbfa_uniform(self.random) < self.chances[row]
            if self.chosen[row]:
                if count == MOST_ROWS:
                    return False
                self.frame.rows[count], self.frame.units[count] = row, self.model.pair_units[row]
                count += 1
        self.frame.n_rows = count
        return self.takes_all or sbfa_uniform(self.random) < (CHEAP_ROWS / count)**3

    cdef double log_chance(self, State state) except? -1 nogil:
        self._weigh_rows(state)
        return self.log_chance_as_chosen(state)

    cdef double log_chance_as_chosen(self, State state) noexcept nogil:
        cdef int row, n_columns = state.pattern.n_columns, n_inner = n_columns - self.frame.n_outer
        cdef double total = 0
        if n_inner:
            total = log(
                weight(state, n_inner, self.has_host, n_columns - 1, n_columns - 2)
                / self._total_weight(state, n_inner, INFINITY, NULL)
            )
        if not (self.takes_all or self.has_host):
            if n_inner and not state.included[self.anchor, n_columns - 1]:
                return -INFINITY
            total -= log(self._count_anchors(state, -1))
        for row in range(self.model.n_variables):
            if not 0 <= state.partners[row] < row:
                total += log(self.chances[row] if self.chosen[row] else 1 - self.chances[row])
        return total

    cdef bint _choose_columns(self, State state, int n_inner) noexcept nogil:
        cdef int[2] found = [-1, -1]
        cdef int last = state.pattern.n_columns - 1
        if n_inner == 0:
            return True
        cdef double total = self._total_weight(state, n_inner, INFINITY, NULL)
        if total == 0:
            return False
        self._total_weight(state, n_inner, total * sbfa_uniform(self.random), found)
        state.swap_columns(found[0], last)
        if n_inner == 2:
            state.swap_columns(found[1], last - 1)
        return True

    cdef double _total_weight(self, State state, int n_inner, double target,
                              int *found) noexcept nogil:
        """Of all choices of inner columns, or of those up to the one that reaches `target`."""
        cdef int column, other
        cdef double total = 0
        for column in range(state.pattern.n_columns):
            for other in range(column if n_inner == 2 else 1):
                total += weight(state, n_inner, self.has_host, column, other)
                if total >= target:
                    found[0], found[1] = column, other
                    return total
        return total

    cdef int _count_anchors(self, State state, int target) noexcept nogil:
        """They are the inner column's rows, or all. Number `target` becomes the anchor."""
        cdef int row, count = 0
        for row in range(self.model.n_variables):
            if state.pattern.n_columns == self.frame.n_outer or is_inner(state, &self.frame, row):
                if count == target:
                    self.anchor = row
                count += 1
        return count

    cdef int _weigh_rows(self, State state) except -1 nogil:
        """The chance of a pair stands at its first variable."""
        cdef int row, other, partner, n_variables = self.model.n_variables
        cdef double odds, base = (ODDS_BY_HOST if self.has_host else ODDS_BY_ANCHOR) / n_variables
        for row in range(n_variables):
            self.chances[row] = self.takes_all
        if self.takes_all:
            return 0
        self.residuals.apply(state)
        for row in range(n_variables):
            if is_inner(state, &self.frame, row) if self.has_host else (
                row == self.anchor or state.partners[row] == self.anchor
            ):
                self.residuals.compare(state, row)
                for other in range(n_variables):
                    self.chances[other] = max(
                        self.chances[other],
                        self.residuals.shifts[other]**2 * self.residuals.informations[other],
                    )
        for row in range(n_variables):
            odds = min(base * exp(min(self.chances[row] / 2, 50)), LARGEST_ODDS)
            self.chances[row] = odds / (1 + odds)
            if is_inner(state, &self.frame, row) or (row == self.anchor and not self.has_host):
                self.chances[row] = 1
            partner = state.partners[row]
            if 0 <= partner < row:
                self.chances[partner] = max(self.chances[partner], self.chances[row])
        return 0


cdef inline bint is_inner(State state, const Frame *frame, int row) noexcept nogil:
    cdef int size = state.row_sizes[row]
    return size and state.row_columns[row, size - 1] >= frame.n_outer


cdef inline double weight(State state, int n_inner, bint has_host, int column,
                          int other) noexcept nogil:
    """Highly correlated factors are merged, long ones split, and short ones die."""
    if n_inner == 2:
        return LEAST_MERGE_WEIGHT + state.factor_prior.correlations[column, other]**4
    if state.column_sizes[column] < FACTOR_SIZE:
        return 0
    return state.column_sizes[column] if has_host else 1.0 / state.column_sizes[column]
