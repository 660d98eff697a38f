"""What all steps of the sweep share."""

import numpy as np

from libc.math cimport log
from libc.string cimport memcpy

from sbfa._core.shared.kernels cimport sbfa_cholesky, sbfa_pattern_allowed, sbfa_uniform

from sbfa._support.errors import SamplingError


cdef class Context:
    """What a step works with, besides the state."""

    def __init__(self, Model model, Data data, Stream stream):
        if data.n_variables != model.n_variables:
            raise ValueError("The data and the model differ in their number of variables.")
        self.model = model
        self.data = data
        self.stream = stream
        self.scratch = Scratch(model, data)


cdef class Step:
    """A transition that leaves the posterior unchanged. Subclasses override `apply`."""

    name = "step"
    moves = ()

    # Of "factors", "tau" and "loadings". A step that integrates one out leaves it stale, and
    # Sweep refuses an order in which a step needs what is stale.
    needs = frozenset({"loadings"})
    draws = frozenset()
    leaves_stale = frozenset()

    def __init__(self, Context context):
        self.model = context.model
        self.data = context.data
        self.scratch = context.scratch
        self.stream = context.stream
        self.random = &context.stream.random
        self.counts = np.zeros((len(self.moves) + 1, 2), dtype=np.int64)

    def __call__(self, State state):
        with nogil:
            self.apply(state)

    @property
    def tallies(self):
        """Accepted and proposed, by move."""
        return dict(zip(self.moves, map(tuple, np.asarray(self.counts).tolist())))

    cdef int apply(self, State state) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef bint accept(self, int move, double log_ratio) noexcept nogil:
        """The Metropolis-Hastings decision, counted."""
        cdef double u = sbfa_uniform(self.random)
        cdef bint accepted = u - 1 < log_ratio or log(u) < log_ratio
        self.counts[move, 0] += accepted
        self.counts[move, 1] += 1
        return accepted

    cdef bint accept_if_allowed(self, int move, double log_ratio, State state) noexcept nogil:
        """The same for a new pattern. Its support is the dearer test, and so comes last."""
        if not self.accept(move, log_ratio):
            return False
        if sbfa_pattern_allowed(&state.pattern):
            return True
        self.counts[move, 0] -= 1
        return False

    cdef int repeats(self, double expected) noexcept nogil:
        """A whole number with the given mean."""
        return <int>(expected + sbfa_uniform(self.random))

    cdef int fail(self, const char *cause, int row) except -1 nogil:
        with gil:
            raise SamplingError(
                f"The {self.name} step failed at variable '{self.model.variables[row]}': "
                f"{cause.decode()}. The variable may be nearly a combination of others, or a "
                "prior may be far from the data's scale. Drop the variable, or use "
                "standardize=True and the default priors."
            )

    cdef void sum_precision(self, State state, double[:, ::1] out) noexcept nogil:
        """The lower triangle of the factors' precision given all variables."""
        cdef int row, column
        for column in range(state.pattern.n_columns):
            memcpy(&out[column, 0], &state.factor_prior.precision[column, 0],
                   (column + 1) * sizeof(double))
        for row in range(self.model.n_variables):
            add_precision(state, row, 1, &out[0, 0], out.shape[1])

    cdef int factorise(self, State state, double[:, ::1] precision) except -1 nogil:
        cdef int column = sbfa_cholesky(state.pattern.n_columns, &precision[0, 0],
                                        precision.shape[1])
        if column >= 0:
            self.fail("the factors' precision is not positive definite",
                      strongest_row(state, column))
        return 0
