"""Store draws."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from sbfa._core.shared.kernels cimport sbfa_counting_rule
from sbfa._core.shared.likelihood cimport Likelihood
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step


cdef class Recorder(Step):
    """Appends each state that it is applied to, with its loadings as sparse columns."""

    name = "recording"

    cdef Likelihood likelihood
    cdef Py_ssize_t n_draws, n_stored_columns
    cdef int32_t[::1] n_columns, rows, work
    cdef int64_t[::1] starts, cursors
    cdef uint8_t[::1] identified, breaks
    cdef double[::1] loadings
    cdef double[:, ::1] variances, measures, parameters
    cdef double n_obs
    cdef int64_t[::1] places  # of the recorded entries of State.parameters

    cdef Py_ssize_t n_correlations, n_pairs
    cdef double[::1] correlations, pair_covariances
    cdef int32_t[::1] pair_counts, pair_members

    def __init__(self, Context context, Py_ssize_t capacity, Likelihood likelihood=None):
        super().__init__(context)
        self.likelihood = Likelihood(context) if likelihood is None else likelihood
        self.n_columns = np.empty(capacity, dtype=np.int32)
        self.identified = np.empty(capacity, dtype=np.uint8)
        self.variances = np.empty((capacity, self.model.n_variables))
        self.measures = np.empty((3, capacity))
        self.starts = np.zeros(capacity * self.model.max_factors + 1, dtype=np.int64)
        self.rows = np.empty((capacity + 1) * 2 * self.model.n_variables, dtype=np.int32)
        self.loadings = np.empty(len(self.rows))
        self.cursors = np.empty(self.model.max_factors, dtype=np.int64)
        self.work = np.empty(self.model.n_variables + self.model.max_factors, dtype=np.int32)
        self.breaks = np.empty(self.model.max_factors, dtype=np.uint8)
        self.n_obs = self.data.n_obs
        self.places = np.r_[(*map(self.model.place, self.model.recorded), 0)].astype(np.int64)
        self.parameters = np.empty((capacity, len(self.places)))
        self.correlations, self.pair_covariances = np.empty((2, 1))
        self.pair_counts = np.empty(capacity, dtype=np.int32)
        self.pair_members = np.empty(2, dtype=np.int32)

    def arrays(self):
        """The columns as (loadings, rows, starts), and everything else by name.

        The pairs are (counts, members, covariances).
        """
        used, entries = self.n_draws, self.starts[self.n_stored_columns]
        log_det, log_likelihood, signal = np.asarray(self.measures)[:, :used]
        columns = (
            np.array(self.loadings[:entries]),
            np.array(self.rows[:entries]),
            np.array(self.starts[:self.n_stored_columns + 1]),
        )
        pairs = (
            np.array(self.pair_counts[:used]),
            np.array(self.pair_members[:2 * self.n_pairs]).reshape(-1, 2),
            np.array(self.pair_covariances[:self.n_pairs]),
        )
        correlations = np.array(self.correlations[:self.n_correlations])
        ends = np.cumsum([len(self.model.parameters[name]) for name in self.model.recorded])
        parameters = np.split(np.asarray(self.parameters)[:used], ends.astype(int), axis=1)
        return columns, {
            "n_columns": np.asarray(self.n_columns)[:used],
            "variances": np.asarray(self.variances)[:used],
            "identified": np.asarray(self.identified)[:used].view(bool),
            "log_det": log_det,
            "log_likelihood": log_likelihood,
            "signal": signal,
            "correlations": correlations if self.model.correlated else None,
            "pairs": pairs if self.model.has_pairs else None,
            "parameters": dict(zip(self.model.recorded, map(np.array, parameters))),
        }

    cdef int apply(self, State state) except -1 nogil:
        cdef Py_ssize_t at, draw = self.n_draws
        cdef int n_columns = state.pattern.n_columns
        cdef int64_t *starts = &self.starts[self.n_stored_columns]
        if draw == self.n_columns.shape[0]:
            with gil:
                raise IndexError("The recorder is full.")
        self.likelihood.apply(state)
        self.store_columns(state, starts)
        self.n_columns[draw] = n_columns
        self.identified[draw] = 0 == sbfa_counting_rule(
            self.model.n_variables, n_columns, starts, &self.rows[0], &self.work[0], &self.breaks[0]
        )
        memcpy(&self.variances[draw, 0], &state.variances[0],
               self.model.n_variables * sizeof(double))
        self.measures[0, draw] = self.likelihood.log_det
        # Under model error, that of the rows at their full count.
        self.measures[1, draw] = self.likelihood.log_likelihood * (self.n_obs / self.data.n_obs)
        self.measures[2, draw] = self.likelihood.signal
        for at in range(self.places.shape[0]):
            self.parameters[draw, at] = state.parameters[self.places[at]]
        self.store_pairs(state)
        if self.model.correlated:
            self.store_correlations(state)
        self.n_draws += 1
        self.n_stored_columns += n_columns
        return 0

    cdef int store_columns(self, State state, int64_t *starts) except -1 nogil:
        cdef int row, at, column, n_columns = state.pattern.n_columns
        for column in range(n_columns):
            self.cursors[column] = starts[column]
            starts[column + 1] = starts[column] + state.column_sizes[column]
        if starts[n_columns] > self.rows.shape[0]:
            with gil:
                self.rows = np.resize(self.rows, 2 * starts[n_columns])
                self.loadings = np.resize(self.loadings, 2 * starts[n_columns])
        for row in range(self.model.n_variables):
            for at in range(state.row_sizes[row]):
                column = state.row_columns[row, at]
                self.rows[self.cursors[column]] = row
                self.loadings[self.cursors[column]] = state.loadings[row, column]
                self.cursors[column] += 1
        return 0

    cdef int store_pairs(self, State state) except -1 nogil:
        cdef int row, partner
        cdef Py_ssize_t needed = self.n_pairs + state.n_pairs
        self.pair_counts[self.n_draws] = state.n_pairs
        if needed > self.pair_covariances.shape[0]:
            with gil:
                self.pair_covariances = np.resize(self.pair_covariances, 4 * needed)
                self.pair_members = np.resize(self.pair_members, 8 * needed)
        for row in range(self.model.n_variables if state.n_pairs else 0):
            partner = state.partners[row]
            self.variances[self.n_draws, row] += state.pair_loadings[row]**2
            if partner > row:
                self.pair_members[2 * self.n_pairs] = row
                self.pair_members[2 * self.n_pairs + 1] = partner
                self.pair_covariances[self.n_pairs] = (
                    state.pair_loadings[row] * state.pair_loadings[partner]
                )
                self.n_pairs += 1
        return 0

    cdef int store_correlations(self, State state) except -1 nogil:
        cdef int column, n_columns = state.pattern.n_columns
        cdef Py_ssize_t needed = self.n_correlations + n_columns * (n_columns - 1) // 2
        if needed > self.correlations.shape[0]:
            with gil:
                self.correlations = np.resize(self.correlations, 4 * needed)
        for column in range(1, n_columns):
            memcpy(&self.correlations[self.n_correlations],
                   &state.factor_prior.correlations[column, 0], column * sizeof(double))
            self.n_correlations += column
        return 0
