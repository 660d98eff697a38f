"""Where a chain is: all that one sweep hands to the next."""

import numpy as np

from libc.math cimport copysign, fabs, sqrt

from sbfa._core.shared.factor_prior cimport FactorPrior
from sbfa._core.shared.kernels cimport (
    sbfa_drop_column, sbfa_flip, sbfa_missing_markers, sbfa_pattern_allowed,
)
from sbfa._core.shared.model cimport FACTOR_SIZE, Model


cdef class State:
    def __init__(self, Model model, loadings, variances, slab_scales, log_odds, correlations=None,
                 partners=None, pair_loadings=None, parameters=None):
        """`loadings` is (variable, nonzero column), and its zeros give the pattern. What is left
        out starts as uncorrelated factors, no pairs and the model's starting values.
        """
        cdef int row, column
        loadings = np.asarray(loadings, dtype=float)
        n_columns = loadings.shape[1]
        if n_columns > model.max_factors or loadings.shape[0] != model.n_variables:
            raise ValueError(f"Loadings of shape {loadings.shape} do not fit the model.")
        self._allocate(model)
        np.asarray(self.loadings)[:, :n_columns] = loadings
        np.asarray(self.variances)[:] = variances
        np.asarray(self.slab_scales)[:n_columns] = slab_scales
        np.asarray(self.log_odds)[:n_columns] = log_odds
        self.pattern.n_columns = n_columns
        for row in range(model.n_variables):
            for column in range(self.pattern.n_columns):
                if self.loadings[row, column] != 0:
                    sbfa_flip(&self.pattern, row, column)
        if not sbfa_pattern_allowed(&self.pattern):
            raise ValueError("The pattern breaks the leader rule or the cap on spurious columns.")
        if correlations is not None:
            np.asarray(self.factor_prior.correlations)[:n_columns, :n_columns] = correlations
            if not (model.correlated and self.factor_prior.refresh(n_columns)):
                raise ValueError("The factors' correlations do not fit the model.")
        if partners is not None:
            self._set_pairs(np.asarray(partners), pair_loadings)
        for name, start in model.parameters.items():
            np.asarray(self.parameters)[model.place(name)] = (parameters or {}).get(name, start)

    def _set_pairs(self, partners, pair_loadings):
        paired = np.flatnonzero(partners >= 0)
        if not (
            self._model.has_pairs and partners.shape == (self.pattern.n_rows,)
            and partners.max() < len(partners) and (partners[paired] != paired).all()
            and (partners[partners[paired]] == paired).all()
            and np.array_equal(np.flatnonzero(pair_loadings), paired)
        ):
            raise ValueError("The pairs do not fit the model.")
        np.asarray(self.partners)[paired] = partners[paired]
        np.asarray(self.pair_loadings)[:] = pair_loadings
        self.n_pairs = len(paired) // 2

    def _allocate(self, Model model):
        self._model = model
        self.factor_prior = FactorPrior(model.stride)
        self.parameters = np.zeros(sum(map(len, model.parameters.values())) + 1)
        self.partners = np.full(model.n_variables, -1, dtype=np.int32)
        self.pair_loadings = np.zeros(model.n_variables)
        self._witnesses = np.zeros(model.n_variables, dtype=np.uint8)
        self._markers = np.zeros(model.stride, dtype=np.int32)
        self._work = np.zeros(2 * (model.n_variables + model.stride), dtype=np.int32)
        shape = (model.n_variables, model.stride)
        self.loadings = np.zeros(shape)
        self.variances = np.empty(model.n_variables)
        self.slab_scales = np.ones(model.stride)
        self.log_odds = np.zeros(model.stride)
        self.included = np.zeros(shape, dtype=np.uint8)
        self.row_columns = np.zeros(shape, dtype=np.int32)
        self.row_sizes = np.zeros(model.n_variables, dtype=np.int32)
        self.column_sizes = np.zeros(model.stride, dtype=np.int32)
        self.leaders = np.full(model.stride, model.n_variables, dtype=np.int32)
        self.pattern = sbfa_pattern(
            n_rows=model.n_variables, n_columns=0, n_spurious=0, max_spurious=model.max_spurious,
            rule=model.rule, least_size=FACTOR_SIZE if model.correlated else 1, proven=False,
            stride=model.stride, included=&self.included[0, 0],
            row_columns=&self.row_columns[0, 0], row_sizes=&self.row_sizes[0],
            column_sizes=&self.column_sizes[0], leaders=&self.leaders[0],
            markers=&self._markers[0], witnesses=&self._witnesses[0], work=&self._work[0],
        )

    @property
    def n_columns(self):
        return self.pattern.n_columns

    def arrays(self):
        """Copies of the constructor's arguments."""
        nonzero, model = slice(self.pattern.n_columns), self._model
        correlations = np.asarray(self.factor_prior.correlations)[nonzero, nonzero]
        parameters = np.array(self.parameters)
        return (
            np.asarray(self.loadings)[:, nonzero].copy(),
            np.array(self.variances),
            np.asarray(self.slab_scales)[nonzero].copy(),
            np.asarray(self.log_odds)[nonzero].copy(),
            correlations.copy() if model.correlated else None,
            np.array(self.partners) if model.has_pairs else None,
            np.array(self.pair_loadings) if model.has_pairs else None,
            {name: parameters[model.place(name)] for name in model.parameters} or None,
        )

    cdef int add_column(self, double slab_scale, double log_odds) noexcept nogil:
        """Append an empty column, which the caller must fill, and return its index."""
        cdef int column = self.pattern.n_columns
        self.pattern.n_columns += 1
        self.pattern.proven = False
        self.slab_scales[column] = slab_scale
        self.log_odds[column] = log_odds
        return column

    cdef void drop_column(self, int column) noexcept nogil:
        """Remove a column and its loadings. The last column takes its place."""
        cdef int row, last = self.pattern.n_columns - 1
        while self.column_sizes[column]:
            sbfa_flip(&self.pattern, self.leaders[column], column)
        sbfa_drop_column(&self.pattern, column)
        for row in range(self.pattern.n_rows):
            self.loadings[row, column] = self.loadings[row, last]
            self.loadings[row, last] = 0
        self.slab_scales[column] = self.slab_scales[last]
        self.log_odds[column] = self.log_odds[last]
        if self._model.correlated:
            self.factor_prior.swap(last + 1, column, last)
            self.factor_prior.clear(last)
            self.factor_prior.refresh(last)

    cdef void swap_columns(self, int first, int second) noexcept nogil:
        cdef int row
        if first == second:
            return
        for row in range(self.pattern.n_rows):
            if self.included[row, first] != self.included[row, second]:
                sbfa_flip(&self.pattern, row, first)
                sbfa_flip(&self.pattern, row, second)
            _exchange(&self.loadings[row, 0], first, second)
        _exchange(&self.slab_scales[0], first, second)
        _exchange(&self.log_odds[0], first, second)
        if self._model.correlated:
            self.factor_prior.swap(self.pattern.n_columns, first, second)
            self.factor_prior.refresh(self.pattern.n_columns)

    cdef void join(self, int row, int partner, double strength) noexcept nogil:
        """Make a pair of two variables that are in no other, or change its strength."""
        cdef int first = min(row, partner), second = max(row, partner)
        cdef double root = sqrt(fabs(strength))
        self.n_pairs += self.partners[row] < 0
        self.partners[row], self.partners[partner] = partner, row
        self.pair_loadings[first] = root * self._model.pair_units[first]
        self.pair_loadings[second] = copysign(root, strength) * self._model.pair_units[second]

    cdef void part(self, int row) noexcept nogil:
        """End a variable's pair, if it has one. The variances stay as they are."""
        cdef int partner = self.partners[row]
        if partner >= 0:
            self.partners[row] = self.partners[partner] = -1
            self.pair_loadings[row] = self.pair_loadings[partner] = 0
            self.n_pairs -= 1

    cdef double pair_strength(self, int row) noexcept nogil:
        cdef int partner = self.partners[row]
        return (
            self.pair_loadings[row] * self.pair_loadings[partner]
            / (self._model.pair_units[row] * self._model.pair_units[partner])
        )

    cdef double marker_cost(self) noexcept nogil:
        if self._model.marker_price == 0:
            return 0
        return self._model.marker_price * sbfa_missing_markers(&self.pattern, FACTOR_SIZE)

    cdef double row_penalty(self, int row) noexcept nogil:
        """The sum of a row's squared loadings, each over its slab scale."""
        cdef int at, column
        cdef double total = 0
        for at in range(self.row_sizes[row]):
            column = self.row_columns[row, at]
            total += self.loadings[row, column]**2 / self.slab_scales[column]
        return total

    cdef void column_penalties(self, double[::1] out) noexcept nogil:
        """Each column's sum of squared loadings, each over its variance."""
        cdef int row, at, column
        cdef double precision
        for column in range(self.pattern.n_columns):
            out[column] = 0
        for row in range(self.pattern.n_rows):
            precision = 1 / self.variances[row]
            for at in range(self.row_sizes[row]):
                column = self.row_columns[row, at]
                out[column] += self.loadings[row, column]**2 * precision


cdef inline void _exchange(double *values, int first, int second) noexcept nogil:
    values[first], values[second] = values[second], values[first]
