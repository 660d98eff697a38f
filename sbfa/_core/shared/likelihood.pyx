"""The likelihood, with the factors integrated out."""

from libc.math cimport M_PI, isfinite, log, log1p

from sbfa._core.shared.kernels cimport (
    sbfa_cholesky_log_det, sbfa_dot, sbfa_solve_lower, sbfa_sum_of_logs,
)
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision
from sbfa._core.shared.step cimport Step


cdef class Likelihood(Step):
    """Measures a state and leaves it unchanged."""

    name = "likelihood"

    cdef int apply(self, State state) except -1 nogil:
        cdef int row, column, n_columns = state.pattern.n_columns, width = self.data.width
        cdef double *whitened
        cdef double misfit = 0
        cdef ErrorPrecision errors
        for row in range(self.model.n_variables):
            errors = error_precision(state, row)
            misfit += errors.own * self.data.sum_squares[row]
            if errors.partner > row:
                misfit += 2 * errors.shared * sbfa_dot(
                    width, &self.data.values[row, 0], &self.data.values[errors.partner, 0]
                )
            if not isfinite(misfit):
                self.fail("its variance is not finite", row)
        self.factorise_state(state)
        self.data.project(state, width, self.scratch.projected)
        sbfa_solve_lower(n_columns, &self.scratch.precision[0, 0], self.model.stride, width,
                         &self.scratch.projected[0, 0], self.scratch.projected.shape[1])
        for column in range(n_columns):
            whitened = &self.scratch.projected[column, 0]
            misfit -= sbfa_dot(self.data.n_rows, whitened, whitened)
        self.log_likelihood = -(
            self.data.n_obs * (self.log_det + self.model.n_variables * log(2 * M_PI)) + misfit
        ) / 2
        return 0

    cdef int factorise_state(self, State state) except -1 nogil:
        cdef int row, partner, column, n_columns = state.pattern.n_columns
        self.log_det = state.factor_prior.log_det
        for row in range(self.model.n_variables if state.n_pairs and not state.pairs_given else 0):
            partner = state.partners[row]
            if partner > row:
                self.log_det += log1p(
                    state.pair_loadings[row]**2 / state.variances[row]
                    + state.pair_loadings[partner]**2 / state.variances[partner]
                )
        self.sum_precision(state, self.scratch.precision)
        self.signal = 0
        for column in range(n_columns):
            self.signal += (
                self.scratch.precision[column, column]
                - state.factor_prior.precision[column, column]
            )
        self.factorise(state, self.scratch.precision)
        self.log_det += (
            sbfa_sum_of_logs(self.model.n_variables, &state.variances[0], 1)
            + sbfa_cholesky_log_det(n_columns, &self.scratch.precision[0, 0], self.model.stride)
        )
        return 0
