"""Model error: draw how many rows the data count as."""

import numpy as np

from libc.math cimport INFINITY, exp, log, sqrt
from libc.string cimport memcpy

from sbfa._core.shared.kernels cimport sbfa_dot, sbfa_sum_of_logs, sbfa_uniform
from sbfa._core.shared.likelihood cimport Likelihood
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step

cdef double NEGLIGIBLE = -40


cdef class DrawSampleSize(Step):
    """A Gibbs draw from a grid. The data keep their covariance, and are rescaled to that count."""

    name = "sample-size"
    leaves_stale = frozenset({"factors"})

    cdef const double[::1] sizes, errors, log_weights
    cdef double[::1] masses
    cdef Likelihood likelihood
    cdef Py_ssize_t size_place, error_place

    # The data at their full count.
    cdef double[:, ::1] values
    cdef double[::1] sum_squares
    cdef double n_obs

    # Where the rows are completed: the place of their triangle, or else -1, and the log determinant
    # of their covariance.
    cdef Py_ssize_t completed
    cdef double log_det

    def __init__(self, Context context, sizes, errors, log_weights):
        """`log_weights` hold all that a size's posterior has besides its rows' log likelihood.

        Where the rows are completed, they are those of a covariance whose determinant is 1.
        """
        super().__init__(context)
        self.sizes, self.errors, self.log_weights = np.array([sizes, errors, log_weights], float)
        self.masses = np.zeros(len(sizes))
        self.likelihood = Likelihood(context)
        self.size_place = self.model.place("effective_rows").start
        self.error_place = self.model.place("model_error").start
        self.values, self.sum_squares = np.array(self.data.values), np.array(self.data.sum_squares)
        self.n_obs = self.data.n_obs
        self.completed = -1 if self.data.source is None else self.model.place("completed").start

    cdef int apply(self, State state) except -1 nogil:
        if self.completed >= 0:
            self.load(state)
        cdef int chosen = self.choose(state) if self.sizes.shape[0] > 1 else 0
        self.scratch.has_factors = False
        state.parameters[self.size_place] = self.sizes[chosen]
        state.parameters[self.error_place] = self.errors[chosen]
        if self.sizes[chosen] != self.data.n_obs:
            self.rescale(self.sizes[chosen])
        return 0

    cdef void load(self, State state) noexcept nogil:
        cdef int variable, order = self.model.n_variables
        cdef double *triangle = &state.parameters[self.completed]
        cdef double *own
        for variable in range(order):
            own = triangle + variable * order
            memcpy(&self.values[variable, 0], own, (variable + 1) * sizeof(double))
            self.sum_squares[variable] = sbfa_dot(variable + 1, own, own)
        self.log_det = 2 * sbfa_sum_of_logs(order, triangle, order + 1) - order * log(self.n_obs)
        self.rescale(self.n_obs)

    cdef int choose(self, State state) except -1 nogil:
        cdef int at, count = self.sizes.shape[0]
        cdef double largest = -INFINITY, total = 0
        self.likelihood.apply(state)
        cdef double per_row = self.likelihood.log_likelihood / self.data.n_obs + self.log_det / 2
        for at in range(count):
            self.masses[at] = self.log_weights[at] + self.sizes[at] * per_row
            largest = max(largest, self.masses[at])
        for at in range(count):
            if self.masses[at] - largest > NEGLIGIBLE:
                total += exp(self.masses[at] - largest)
            self.masses[at] = total
        total *= sbfa_uniform(self.random)
        at = 0
        while at < count - 1 and self.masses[at] < total:
            at += 1
        return at

    cdef void rescale(self, double size) noexcept nogil:
        cdef int variable, row
        cdef double share = size / self.n_obs, root = sqrt(share)
        self.data.n_obs = size
        for variable in range(self.model.n_variables):
            self.data.sum_squares[variable] = share * self.sum_squares[variable]
            for row in range(self.data.widths[variable]):
                self.data.values[variable, row] = root * self.values[variable, row]
