"""Rows from a t distribution: each is normal, with its covariance divided by a gamma weight."""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from sbfa._core.observations.gaps cimport ObservedLikelihood
from sbfa._core.observations.table cimport Table, TableStep
from sbfa._core.shared.kernels cimport sbfa_gamma, sbfa_normal, sbfa_uniform
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context

cdef enum:
    FREEDOM, SCALE
    ROUNDS = 3

# The posterior deviations of both logarithms lie between about 1 and 10 over the root of the
# number of rows, by how heavy the tails are. Steps are spread over that range.
cdef double SHORTEST_STEP = 1.5, STEP_RANGE = 10


cdef class DrawWeights(TableStep):
    """Metropolis steps for the degrees of freedom and for a common scale of the covariance, with
    the weights and the factors integrated out, and then a Gibbs draw of the weights.

    Given the weights, many variables would hold both nearly still.
    """

    name = "row-weight"
    moves = ("degrees of freedom", "common scale")

    cdef ObservedLikelihood observed
    cdef double shape, rate, least

    def __init__(self, Context context, Table table, double shape, double rate, double least):
        """The degrees of freedom are gamma with `shape` and `rate`, cut off below `least`."""
        super().__init__(context, table)
        self.observed = ObservedLikelihood(context, table)
        self.shape, self.rate, self.least = shape, rate, least

    cdef int apply(self, State state) except -1 nogil:
        cdef double freedom = state.parameters[self.table.freedom], scale = 1, other, proposed
        cdef double order = self.model.n_variables * self.model.variance_shape + state.n_pairs
        cdef double pull = self.prior_pull(state)
        self.observed.measure(state)
        cdef double current = self.log_target(freedom, scale, order, pull)
        for _ in range(ROUNDS):
            other = freedom * self.jump()
            proposed = self.log_target(other, scale, order, pull)
            if self.accept(FREEDOM, proposed - current):
                freedom, current = other, proposed
            other = scale * self.jump()
            proposed = self.log_target(freedom, other, order, pull)
            if self.accept(SCALE, proposed - current):
                scale, current = other, proposed
        state.parameters[self.table.freedom] = freedom
        self.rescale(state, scale)
        self.draw_weights(freedom, scale)
        return 0

    cdef double jump(self) noexcept nogil:
        cdef double length = SHORTEST_STEP * STEP_RANGE**sbfa_uniform(self.random)
        return exp(min(length / sqrt(self.table.n_rows), 2.0) * sbfa_normal(self.random))

    cdef double log_target(self, double freedom, double scale, double order,
                           double pull) noexcept nogil:
        """Of the two logarithms. The slab scales with the variances, and so drops out."""
        if freedom < self.least:
            return -INFINITY
        return (
            self.observed.log_kernel(freedom, scale) + self.shape * log(freedom)
            - self.rate * freedom - order * log(scale) - pull / scale
        )

    cdef double prior_pull(self, State state) noexcept nogil:
        """The variances and the pairs' strengths are inverse gamma: their scales over them."""
        cdef int variable
        cdef double total = 0
        for variable in range(self.model.n_variables):
            total += self.model.variance_scales[variable] / state.variances[variable]
            if state.partners[variable] > variable:
                total += self.model.pair_scale / fabs(state.pair_strength(variable))
        return total

    cdef void rescale(self, State state, double scale) noexcept nogil:
        cdef int variable, column
        cdef double root = sqrt(scale)
        for variable in range(self.model.n_variables):
            state.variances[variable] *= scale
            state.pair_loadings[variable] *= root
            for column in range(state.pattern.n_columns):
                state.loadings[variable, column] *= root

    cdef void draw_weights(self, double freedom, double scale) noexcept nogil:
        cdef int group, row, n_seen
        for group in range(1, self.table.n_groups):
            n_seen = self.table.n_variables - (
                self.table.group_missing[group + 1] - self.table.group_missing[group]
            )
            for row in range(self.table.group_rows[group], self.table.group_rows[group + 1]):
                self.table.roots[row] = sqrt(
                    2 * sbfa_gamma(self.random, (freedom + n_seen) / 2)
                    / (freedom + self.observed.distances[row] / scale)
                )
