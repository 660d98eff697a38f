"""Step L: move each column's leader, given the factors, with loadings and variances summed out."""

from libc.math cimport INFINITY, log

from sbfa._core.shared.kernels cimport (
    sbfa_below, sbfa_flip, sbfa_flip_allowed, sbfa_free_rows, sbfa_leader_limit, sbfa_permutation,
    sbfa_second_row, sbfa_uniform,
)
from sbfa._core.shared.regression cimport RegressionStep
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, draw_free_row

cdef enum:
    SHIFT, SWITCH, ADD, DELETE


cdef class MoveLeaders(RegressionStep):
    """Changes the pattern alone: DrawLoadings must follow before the loadings are used."""

    name = "leader"
    moves = ("shift", "switch", "add", "delete")
    needs = frozenset({"factors", "tau"})
    leaves_stale = frozenset({"loadings"})

    cdef double shift_probability, switch_probability, add_probability

    def __init__(self, Context context, double shift, double switch, double add):
        super().__init__(context)
        self.shift_probability, self.switch_probability, self.add_probability = shift, switch, add

    cdef int apply(self, State state) except -1 nogil:
        cdef int at, column
        cdef double choice
        if not self.scratch.has_factors:
            return 0
        self.begin(state)
        sbfa_permutation(self.random, state.pattern.n_columns, &self.scratch.order[0])
        for at in range(state.pattern.n_columns):
            column, choice = self.scratch.order[at], sbfa_uniform(self.random)
            if choice < self.shift_probability:
                self.shift(state, column)
            elif choice < self.shift_probability + self.switch_probability:
                self.switch(state, column)
            elif sbfa_uniform(self.random) < self.chance_of_adding(state, column):
                self.add(state, column)
            elif sbfa_flip_allowed(&state.pattern, state.leaders[column], column):
                self.delete(state, column)
        return 0

    cdef int shift(self, State state, int column) except -1 nogil:
        """Propose any admissible leader above the column's second loading."""
        cdef int old = state.leaders[column]
        cdef int limit = min(
            sbfa_second_row(&state.pattern, column), sbfa_leader_limit(&state.pattern, column)
        )
        cdef int new = draw_free_row(state, self.random, column, limit)
        if new == old:
            return 0
        if self.accept(
            SHIFT, self.log_ratio(state, new, column) - self.log_ratio(state, old, column)
        ):
            sbfa_flip(&state.pattern, new, column)
            sbfa_flip(&state.pattern, old, column)
        return 0

    cdef int switch(self, State state, int column) except -1 nogil:
        """Exchange two columns' indicators from one leader down to the other."""
        if state.pattern.n_columns == 1:
            return 0
        cdef int other = sbfa_below(self.random, state.pattern.n_columns - 1)
        other += other >= column
        cdef int top = min(state.leaders[column], state.leaders[other])
        cdef int bottom = max(state.leaders[column], state.leaders[other])
        cdef int row, direction, gained = 0
        cdef double log_ratio = 0
        for row in range(top, bottom + 1):
            direction = <int>state.included[row, other] - state.included[row, column]
            if direction:
                self.fit(state, row, column, other)
                log_ratio += direction * (
                    self.fitted_log_ratio(state, column) - self.fitted_log_ratio(state, other)
                )
                gained += direction
        log_ratio += self.resizing(state, column, gained) + self.resizing(state, other, -gained)
        cdef int size = state.column_sizes[column], other_size = state.column_sizes[other]
        cdef int n_spurious = (
            state.pattern.n_spurious - (size == 1) - (other_size == 1)
            + (size + gained == 1) + (other_size - gained == 1)
        )
        if self.accept(SWITCH, log_ratio if n_spurious <= self.model.max_spurious else -INFINITY):
            for row in range(top, bottom + 1):
                if state.included[row, other] != state.included[row, column]:
                    sbfa_flip(&state.pattern, row, column)
                    sbfa_flip(&state.pattern, row, other)
        return 0

    cdef int add(self, State state, int column) except -1 nogil:
        cdef int row = draw_free_row(state, self.random, column, state.leaders[column])
        cdef double log_ratio = self.ratio_of_adding(state, row, column)
        if self.accept(ADD, log_ratio):
            sbfa_flip(&state.pattern, row, column)
        return 0

    cdef int delete(self, State state, int column) except -1 nogil:
        cdef int row = state.leaders[column]
        sbfa_flip(&state.pattern, row, column)
        if not self.accept(DELETE, -self.ratio_of_adding(state, row, column)):
            sbfa_flip(&state.pattern, row, column)
        return 0

    cdef double ratio_of_adding(self, State state, int row, int column) except? -1 nogil:
        cdef double forward = self.chance_of_adding(state, column) / self.rows_above(state, column)
        sbfa_flip(&state.pattern, row, column)
        cdef double backward = 1 - self.chance_of_adding(state, column)
        sbfa_flip(&state.pattern, row, column)
        return (
            self.log_ratio(state, row, column) + self.resizing(state, column, 1)
            + log(backward / forward)
        )

    cdef int rows_above(self, State state, int column) noexcept nogil:
        return sbfa_free_rows(&state.pattern, column, state.leaders[column])

    cdef double chance_of_adding(self, State state, int column) noexcept nogil:
        if self.rows_above(state, column) == 0:
            return 0
        if sbfa_flip_allowed(&state.pattern, state.leaders[column], column):
            return self.add_probability
        return 1

    cdef double resizing(self, State state, int column, int gained) noexcept nogil:
        """The log prior ratio of a column's gaining so many loadings."""
        cdef int size = state.column_sizes[column]
        return (
            gained * state.log_odds[column]
            + self.model.log_weight(size + gained) - self.model.log_weight(size)
        )
