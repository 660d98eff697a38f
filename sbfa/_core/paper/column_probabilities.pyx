"""Step H: draw each column's probability of a nonzero loading, given the pattern."""

from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef class DrawColumnProbabilities(Step):
    name = "column-probability"
    needs = frozenset()
    draws = frozenset({"tau"})

    cdef int apply(self, State state) except -1 nogil:
        cdef int column
        for column in range(state.pattern.n_columns):
            state.log_odds[column] = self.model.draw_log_odds(
                self.random, state.column_sizes[column]
            )
        return 0
