"""Update each variable's indicators, loadings and variance with the factors integrated out."""

import numpy as np

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from sbfa._core.shared.kernels cimport (
    sbfa_below, sbfa_draw_fit, sbfa_filter, sbfa_filter_load, sbfa_filter_select, sbfa_filter_shift,
    sbfa_filter_update, sbfa_flip, sbfa_gram, sbfa_invert, sbfa_move_loading, sbfa_padded,
    sbfa_pattern_allowed, sbfa_permutation, sbfa_redraw_row, sbfa_row, sbfa_scan_row,
    sbfa_solve_lower, sbfa_solve_upper, sbfa_squared_odds, sbfa_uniform,
)
from sbfa._core.shared.regression cimport RegressionStep
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, add_precision

# Taking a variable out of the filter magnifies rounding errors by the square of omega over its
# variance. States beyond this ratio are neither entered nor left, and other steps move them.
cdef double LARGEST_RATIO = 1e3

# Likewise where any variable's common variance is this many times its own, as in a near-duplicate
# pair: the filter then loses the digits that the other variables need.
cdef double LARGEST_SIGNAL = 1e6

cdef int ROWS_PER_REFRESH = 256

# A variable may belong to either of two correlated factors, and yet hardly to both or to neither.
# So this share of the proposals moves a loading, where the others flip indicators one by one.
cdef double MOVING_SHARE = 0.35


cdef class UpdateRows(RegressionStep):
    """Given the other variables, one is a regression on the factors' conditional mean.

    Its error variance is omega: the variable's own plus what the factors' uncertainty adds. With
    the priors put on omega instead, that regression is conjugate. A scan that keeps its posterior
    makes the proposal, and the ratio of the true priors to those corrects it.
    Tau is integrated out too, so DrawColumnProbabilities must follow before it is used.
    """

    name = "row"
    moves = ("row",)
    leaves_stale = frozenset({"factors", "tau"})

    cdef double passes
    cdef bint keeps_precision  # where summing it for each refresh would cost more than the rest
    cdef sbfa_filter filter
    cdef sbfa_row proposal  # its variance is omega
    cdef sbfa_squared_odds odds
    cdef double[:, ::1] covariance, means, mean_gram, all_precision, vectors
    cdef double[::1] changes
    cdef int32_t[:, ::1] orders  # of the columns: forwards and backwards

    def __init__(self, Context context, double passes=1):
        """`passes` over the variables, on average."""
        super().__init__(context)
        self.passes = passes
        self.keeps_precision = self.model.n_variables > ROWS_PER_REFRESH
        self.covariance = np.zeros_like(self.scratch.gram)
        self.means = np.zeros_like(self.scratch.projected)
        self.mean_gram = np.zeros_like(self.scratch.gram)
        self.all_precision = np.zeros_like(self.scratch.gram)
        self.vectors = np.zeros((5, self.model.stride))
        self.changes = np.zeros(self.model.stride)
        self.orders = np.zeros((2, self.model.stride), dtype=np.int32)
        self.filter.stride = self.model.stride
        self.filter.covariance, self.filter.gram = &self.covariance[0, 0], &self.mean_gram[0, 0]
        self.filter.projected = &self.scratch.projected[0, 0]
        self.filter.projected_stride = self.scratch.projected.shape[1]
        self.filter.cross, self.filter.gain = &self.vectors[0, 0], &self.vectors[1, 0]
        self.filter.score, self.filter.work = &self.vectors[2, 0], &self.vectors[3, 0]
        self.proposal.loadings = &self.vectors[4, 0]
        self.odds = sbfa_squared_odds(&self.scratch.by_column[0], &self.model.squared_size_odds[0])

    cdef int apply(self, State state) except -1 nogil:
        cdef int row, column, n_columns = state.pattern.n_columns
        cdef int passes = self.repeats(self.passes), since_refresh = ROWS_PER_REFRESH
        self.scratch.has_factors = False
        for row in range(self.model.n_variables):
            if is_too_exact(state, row, &state.loadings[row, 0], state.variances[row]):
                return 0
        self.count_rows()
        self.proposal.shape = self.regression.shape
        self.filter.n_columns = self.regression.n_columns = n_columns
        self.regression.gram = self.filter.gram
        self.regression.cross = self.filter.cross
        self.regression.first_bonus = self.model.cross_price
        sbfa_permutation(self.random, n_columns, &self.orders[0, 0])
        for column in range(n_columns):
            self.scratch.by_column[column] = 1 / state.slab_scales[column]
            self.orders[1, n_columns - 1 - column] = self.orders[0, column]
        if self.keeps_precision:
            self.sum_precision(state, self.all_precision)
        self.data.project(state, self.data.width, self.scratch.projected)
        for _ in range(passes):
            for row in range(self.model.n_variables):
                if since_refresh == ROWS_PER_REFRESH:
                    self.refresh(state)
                    since_refresh = 0
                since_refresh += 1
                self.update(state, row)
        return 0

    cdef int refresh(self, State state) except -1 nogil:
        """Compute the filter from all variables, free of the updates' rounding errors."""
        cdef int n_columns = state.pattern.n_columns, stride = self.model.stride
        cdef int width = self.data.width, row_stride = self.means.shape[1]
        cdef double *means = &self.means[0, 0]
        if self.keeps_precision:
            memcpy(&self.scratch.precision[0, 0], &self.all_precision[0, 0],
                   n_columns * stride * sizeof(double))
        else:
            self.sum_precision(state, self.scratch.precision)
        self.factorise(state, self.scratch.precision)
        sbfa_invert(n_columns, &self.scratch.precision[0, 0], stride, self.filter.covariance)
        # Solving before the product keeps a near-duplicate pair from drowning the other variables.
        memcpy(means, &self.scratch.projected[0, 0], n_columns * row_stride * sizeof(double))
        sbfa_solve_lower(n_columns, &self.scratch.precision[0, 0], stride, width, means, row_stride)
        sbfa_solve_upper(n_columns, &self.scratch.precision[0, 0], stride, width, means, row_stride)
        # The padding is updated with the rest, and must not drift out of range.
        memset(self.filter.gram, 0, n_columns * stride * sizeof(double))
        sbfa_gram(width, n_columns, means, row_stride, self.filter.gram, stride)
        return 0

    cdef inline int update(self, State state, int row) except -1 nogil:
        cdef int column
        cdef double *loadings = &state.loadings[row, 0]
        cdef double variance = state.variances[row], inverse = 1 / variance
        sbfa_filter_select(&self.filter, self.data.widths[row], &self.data.values[row, 0],
                           self.data.sum_squares[row])
        # Here the filter still holds the variable: this is variance^2 / omega.
        cdef double rest = variance - self.load(state, row, loadings)
        if rest * LARGEST_RATIO < variance:
            return 0
        sbfa_filter_update(&self.filter, -variance)
        for column in range(state.pattern.n_columns):
            self.changes[column] = -loadings[column] * inverse
        if self.keeps_precision:
            add_precision(state, row, -1, &self.all_precision[0, 0], self.model.stride)

        if self.try_proposal(state, row, variance * variance / rest):
            inverse = 1 / state.variances[row]
            for column in range(state.pattern.n_columns):
                self.changes[column] += loadings[column] * inverse
            sbfa_filter_shift(&self.filter, &self.changes[0], &self.scratch.flipped[0])
        else:
            self.load(state, row, loadings)
        sbfa_filter_update(&self.filter, state.variances[row])
        if self.keeps_precision:
            add_precision(state, row, 1, &self.all_precision[0, 0], self.model.stride)
        return 0

    cdef inline int try_proposal(self, State state, int row, double omega) except -1 nogil:
        """Returns whether it was accepted. The filter has then been given the new loadings."""
        cdef int at, n_flipped, n_bytes = sbfa_padded(state.pattern.n_columns) * sizeof(double)
        cdef double *proposed = self.proposal.loadings
        cdef double old = self.log_correction(state, row, &state.loadings[row, 0],
                                              state.variances[row], omega) - state.marker_cost()
        # A scan is reversible only if its reverse is as likely, whatever earlier rows did.
        cdef int backwards = sbfa_below(self.random, 2)
        cdef bint allowed = True
        memcpy(proposed, &state.loadings[row, 0], n_bytes)
        self.proposal.variance = omega
        self.proposal.prior_scale = self.model.variance_scales[row]
        if self.model.correlated:
            n_flipped = self.propose_jointly(state, row, &self.orders[backwards, 0], &allowed)
        else:
            n_flipped = sbfa_redraw_row(
                &self.proposal, &self.filter, &state.pattern, self.random, row,
                &self.orders[backwards, 0], backwards, self.odds, &self.scratch.flipped[0],
            )
        omega = self.proposal.variance
        cdef double variance = omega - self.load(state, row, proposed), log_ratio = -INFINITY
        if allowed and variance * LARGEST_RATIO >= omega and not is_too_exact(
            state, row, proposed, variance
        ):
            log_ratio = self.log_correction(state, row, proposed, variance, omega) - old
            log_ratio -= state.marker_cost()
        if self.accept(0, log_ratio):
            state.variances[row] = variance
            memcpy(&state.loadings[row, 0], proposed, n_bytes)
            return True
        for at in range(n_flipped):
            sbfa_flip(&state.pattern, row, self.scratch.flipped[at])
        return False

    cdef int propose_jointly(self, State state, int row, const int32_t *order,
                             bint *allowed) except -1 nogil:
        """Loadings on correlated factors make up for each other, so they are summed out."""
        cdef int column, n_flipped
        for column in range(state.pattern.n_columns):
            self.scratch.diagonal[column] = (
                self.mean_gram[column, column] + self.scratch.by_column[column]
            )
        self.regression.sum_squares = self.data.sum_squares[row]
        self.regression.prior_scale = self.proposal.prior_scale
        if sbfa_uniform(self.random) < MOVING_SHARE:
            n_flipped = sbfa_move_loading(self.regression, &state.pattern, self.random, row,
                                          self.odds, &self.scratch.flipped[0])
            allowed[0] = n_flipped <= 0 or sbfa_pattern_allowed(&state.pattern)
        else:
            n_flipped = sbfa_scan_row(self.regression, &state.pattern, self.random, row, order,
                                      self.odds, True, &self.scratch.flipped[0])
        if n_flipped < 0:
            self.fail("its factors are collinear", row)
        self.proposal.variance = sbfa_draw_fit(self.regression, self.random, self.proposal.loadings)
        return n_flipped

    cdef inline double load(self, State state, int row, const double *loadings) noexcept nogil:
        """Returns the variance that the factors' uncertainty adds to the variable."""
        sbfa_filter_load(&self.filter, state.row_sizes[row], &state.row_columns[row, 0], loadings)
        return self.filter.uncertainty

    cdef inline double log_correction(self, State state, int row, const double *loadings,
                                      double variance, double omega) noexcept nogil:
        """The log of the priors at the variance, over the same priors at omega."""
        cdef int at, column, size = state.row_sizes[row]
        cdef double scale = self.model.variance_scales[row]
        for at in range(size):
            column = state.row_columns[row, at]
            scale += loadings[column]**2 * self.scratch.by_column[column] / 2
        return (
            (self.model.variance_shape + 1 + size / 2.0) * log(omega / variance)
            - scale * (omega - variance) / (omega * variance)
        )


cdef inline bint is_too_exact(State state, int row, const double *loadings,
                              double variance) noexcept nogil:
    cdef int at
    cdef double common = 0
    for at in range(state.row_sizes[row]):
        common += loadings[state.row_columns[row, at]]**2
    return common > LARGEST_SIGNAL * variance
