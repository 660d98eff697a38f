"""Steps in turn."""

from cpython.ref cimport PyObject

from sbfa._core.shared.kernels cimport sbfa_uniform
from sbfa._core.shared.state cimport State, count_columns_of_two
from sbfa._core.shared.step cimport Context, Step


cdef class Sweep(Step):
    """Steps in turn, `times` times on average: below 1, that is their chance of running."""

    name = "sweep"

    def __init__(self, Context context, steps, double times=1):
        super().__init__(context)
        self.steps = tuple([<Step?>step for step in steps])
        self.n_steps = len(self.steps)
        self.times = times
        needs = draws = stale = frozenset()
        for step in self.steps * (2 if times > 1 else 1):
            if missing := step.needs & stale:
                raise ValueError(
                    f"The {step.name} step needs the {' and '.join(sorted(missing))}, which an "
                    "earlier step has left stale."
                )
            needs |= step.needs - draws
            draws = (draws - step.leaves_stale) | step.draws
            stale = (stale - step.draws) | step.leaves_stale
        self.needs, self.leaves_stale = needs, stale
        self.draws = draws if times >= 1 else frozenset()

    @property
    def tallies(self):
        return {move: tally for step in self.steps for move, tally in step.tallies.items()}

    cdef int apply(self, State state) except -1 nogil:
        cdef Py_ssize_t at
        for _ in range(self.repeats(self.times)):
            for at in range(self.n_steps):
                (<Step>item(<PyObject *>self.steps, at)).apply(state)
        return 0


cdef class RepeatedSweep(Sweep):
    """Steps in turn, and again while a column has two loadings, but for a chance of `kept`.

    A chain that is seen in a random part of its states has their distribution: the target, times
    `kept` where there is such a column. Only runs that release 0.2.0 began this way use it.
    """

    cdef double kept

    def __init__(self, Context context, steps, double kept):
        super().__init__(context, steps)
        self.kept = kept

    cdef int apply(self, State state) except -1 nogil:
        Sweep.apply(self, state)
        while count_columns_of_two(state) and sbfa_uniform(self.random) > self.kept:
            Sweep.apply(self, state)
        return 0
