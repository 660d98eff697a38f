"""Step R: split a spurious column off a variance, or merge one back, by reversible jump."""

from libc.math cimport M_PI, exp, fabs, lgamma, log, log1p, sqrt
from libc.string cimport memset

from sbfa._core.shared.kernels cimport (
    sbfa_below, sbfa_fit_log_det, sbfa_flip, sbfa_free_rows, sbfa_leader_limit, sbfa_log_of_gamma,
    sbfa_uniform,
)
from sbfa._core.shared.noise cimport add_noise
from sbfa._core.shared.regression cimport RegressionStep
from sbfa._core.shared.row_priors cimport log_slab_ratio, log_variance_ratio
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, draw_free_row

cdef enum:
    SPLIT, MERGE


cdef class SplitMerge(RegressionStep):
    """A variance v becomes a loading u sqrt(v) and a variance (1 - u^2) v: the same likelihood.

    A split is made first and judged after, so that both moves read the ratio off the split state.
    """

    name = "split-merge"
    moves = ("split", "merge")

    cdef double first_split, later_split
    cdef bint squared
    cdef double shape, other_shape, log_beta

    def __init__(self, Context context, tuning):
        super().__init__(context)
        self.first_split, self.later_split = tuning.first_split, tuning.split
        self.squared = tuning.split_proposal == "squared-beta"
        self.shape, self.other_shape = tuning.split_shapes
        self.log_beta = (
            lgamma(self.shape) + lgamma(self.other_shape) - lgamma(self.shape + self.other_shape)
        )

    def log_split_ratio(self, State state, int column):
        """Of the split that made the given spurious column."""
        return self.split_ratio(state, column)

    cdef int apply(self, State state) except -1 nogil:
        cdef int n_spurious = state.pattern.n_spurious
        if sbfa_uniform(self.random) < self.split_probability(state.pattern.n_columns, n_spurious):
            return self.try_split(state)
        return self.try_merge(state) if n_spurious else 0

    cdef double split_probability(self, int n_columns, int n_spurious) noexcept nogil:
        if n_columns == self.model.max_factors or n_spurious == self.model.max_spurious:
            return 0
        return self.later_split if n_spurious else self.first_split

    cdef int try_split(self, State state) except -1 nogil:
        cdef int column = state.pattern.n_columns
        cdef int limit = sbfa_leader_limit(&state.pattern, column)
        cdef double u = self.draw_share()
        if sbfa_free_rows(&state.pattern, column, limit) == 0 or not 0 < u * u < 1:
            return 0
        cdef int row = draw_free_row(state, self.random, column, limit)
        cdef double variance = state.variances[row]
        # Only the fractional slab's ratio depends on the new factor.
        cdef bint factor_first = self.model.fraction > 0
        state.add_column(self.model.draw_slab_scale(self.random), 0)
        sbfa_flip(&state.pattern, row, column)
        state.loadings[row, column] = u * sqrt(variance)
        state.variances[row] = (1 - u * u) * variance
        if factor_first:
            self.draw_factor(state, row, column)
        cdef double log_ratio = self.split_ratio(state, column)
        if not self.accept_if_allowed(SPLIT, log_ratio, state):
            state.drop_column(column)
            state.variances[row] = variance
            return 0
        state.log_odds[column] = self.model.draw_log_odds(self.random, 1)
        if self.scratch.has_factors and not factor_first:
            self.draw_factor(state, row, column)
        return 0

    cdef int try_merge(self, State state) except -1 nogil:
        cdef int column = -1, remaining = sbfa_below(self.random, state.pattern.n_spurious) + 1
        while remaining:
            column += 1
            remaining -= state.column_sizes[column] == 1
        if self.accept(MERGE, -self.split_ratio(state, column)):
            state.variances[state.leaders[column]] += (
                state.loadings[state.leaders[column], column]**2
            )
            state.drop_column(column)
            if self.scratch.has_factors:
                self.scratch.move_column(state.pattern.n_columns, column)
        return 0

    cdef double draw_share(self) noexcept nogil:
        cdef double log_odds = sbfa_log_of_gamma(self.random, self.shape)
        log_odds -= sbfa_log_of_gamma(self.random, self.other_shape)
        cdef double beta = 1 / (1 + exp(-log_odds))
        if not self.squared:
            return 2 * beta - 1
        return sqrt(beta) if sbfa_uniform(self.random) < 0.5 else -sqrt(beta)

    cdef double log_share_density(self, double u, double log_rest) noexcept nogil:
        """`log_rest` is log(1 - u^2)."""
        if self.squared:
            return (
                (2 * self.shape - 1) * log(fabs(u)) + (self.other_shape - 1) * log_rest
                - self.log_beta
            )
        return (
            (self.shape - 1) * log1p(u) + (self.other_shape - 1) * log1p(-u) - self.log_beta
            - (self.shape + self.other_shape - 1) * log(2.0)
        )

    cdef void draw_factor(self, State state, int row, int column) noexcept nogil:
        """The last column's factor, given its variable and the other factors."""
        cdef int at, other, position
        cdef double loading = state.loadings[row, column]
        cdef double variance = state.variances[row] + loading * loading
        cdef double deviation = sqrt(state.variances[row] / variance), slope = loading / variance
        cdef double *factor = &self.scratch.factors[column, 0]
        memset(factor, 0, self.scratch.factors.shape[1] * sizeof(double))
        self.scratch.n_rows = add_noise(self.random, self.scratch.n_rows, self.data.n_obs, factor)
        for at in range(self.scratch.n_rows):
            factor[at] *= deviation
        for at in range(self.data.n_rows):
            factor[at] += slope * self.data.values[row, at]
        for position in range(state.row_sizes[row] - 1):
            other = state.row_columns[row, position]
            for at in range(self.scratch.n_rows):
                factor[at] -= slope * state.loadings[row, other] * self.scratch.factors[other, at]
        self.scratch.refresh_gram(column + 1, column)
        self.data.cross_column(column, self.scratch.factors, self.scratch.cross)

    cdef double split_ratio(self, State state, int column) except? -1 nogil:
        cdef int row = state.leaders[column]
        cdef int n_columns = state.pattern.n_columns, n_spurious = state.pattern.n_spurious
        cdef double loading = state.loadings[row, column], split = state.variances[row]
        cdef double merged = split + loading * loading, log_rest = log(split / merged)
        cdef int free_rows = sbfa_free_rows(
            &state.pattern, column, sbfa_leader_limit(&state.pattern, column)
        )
        # The split picks any of the zero columns. The paper counts only those within the cap.
        cdef double zero_columns = self.model.places(n_columns - 1)
        cdef double choices = (
            (1 - self.split_probability(n_columns, n_spurious)) / n_spurious
            * free_rows * zero_columns / self.split_probability(n_columns - 1, n_spurious - 1)
        )
        cdef double pattern_prior = self.model.a0 / (self.model.b0 + self.model.n_variables - 1)
        cdef double jacobian = sqrt(merged)
        return (
            log(choices * pattern_prior * jacobian)
            + self.model.log_weight(1) + self.model.log_bonus(1)
            + log_variance_ratio(self.model, state, row, merged)
            + self.slab_ratio(state, row, column, merged)
            - self.log_share_density(loading / sqrt(merged), log_rest)
        )

    cdef double slab_ratio(self, State state, int row, int column, double merged) except? -1 nogil:
        if self.model.fraction == 0:
            return log_slab_ratio(state, row, column, merged)
        self.begin(state)
        return (
            self.log_normaliser(state, row, column, merged)
            - self.log_normaliser(state, row, -1, state.variances[row])
        )

    cdef double log_normaliser(self, State state, int row, int without,
                               double variance) except? -1 nogil:
        """Of the fractional slab. A row without loadings has no slab."""
        cdef double fraction = self.model.fraction
        self.fit(state, row, without, -1)
        cdef int size = self.regression.size
        if size == 0:
            return 0
        return (
            (size - self.data.n_obs * fraction) * log(2 * M_PI * variance) - size * log(fraction)
            - sbfa_fit_log_det(self.regression) - fraction * self.regression.residual / variance
        ) / 2
