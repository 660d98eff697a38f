"""Draw the factors' correlations, together with their scales."""

import numpy as np

from libc.math cimport log, sqrt
from libc.string cimport memcpy

from sbfa._core.shared.kernels cimport (
    sbfa_add_normals, sbfa_cholesky, sbfa_dot, sbfa_gamma, sbfa_invert, sbfa_padded,
    sbfa_permutation, sbfa_scale_columns,
)
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step


cdef class DrawCorrelations(Step):
    """One factor at a time is regressed on the others, with its variance set free.

    A normal and inverse gamma draw from that regression is the proposal. The factor is then brought
    back to variance 1, and its loadings and slab take up the difference, as in boosting.
    """

    name = "correlation"
    moves = ("correlations",)
    needs = frozenset({"factors", "loadings"})

    # Of the factors' cross-products as they were at first: Cholesky's factor and the inverse.
    cdef double[:, ::1] root, inverse
    cdef double[::1] deviations  # by column: what the factor as it was at first is divided by
    cdef double[::1] penalties, slopes, covariances

    def __init__(self, Context context):
        super().__init__(context)
        self.root, self.inverse = np.zeros((2, self.model.stride, self.model.stride))
        self.deviations, self.penalties, self.slopes, self.covariances = np.ones(
            (4, self.model.stride)
        )

    cdef int apply(self, State state) except -1 nogil:
        cdef int at, n_columns = state.pattern.n_columns, stride = self.model.stride
        if not self.scratch.has_factors or self.data.n_obs <= n_columns:
            return 0
        memcpy(&self.root[0, 0], &self.scratch.gram[0, 0], n_columns * stride * sizeof(double))
        if sbfa_cholesky(n_columns, &self.root[0, 0], stride) >= 0:
            return 0
        sbfa_invert(n_columns, &self.root[0, 0], stride, &self.inverse[0, 0])
        state.column_penalties(self.penalties)
        for at in range(stride):
            self.deviations[at] = 1
        sbfa_permutation(self.random, n_columns, &self.scratch.order[0])
        for at in range(n_columns):
            self.update(state, self.scratch.order[at])
        sbfa_scale_columns(sbfa_padded(n_columns), self.model.n_variables, &self.deviations[0],
                           &state.loadings[0, 0], stride)
        for at in range(stride):
            self.scratch.by_column[at] = 1 / self.deviations[at]
        self.scratch.rescale(n_columns, self.scratch.by_column)
        return 0

    cdef int update(self, State state, int column) except -1 nogil:
        cdef int other, n_columns = state.pattern.n_columns
        cdef double rest = self.draw_regression(n_columns, column), variance = rest
        for other in range(n_columns):
            self.covariances[other] = sbfa_dot(
                n_columns, &state.factor_prior.correlations[other, 0], &self.slopes[0]
            )
            variance += self.slopes[other] * self.covariances[other]
        cdef double slab = state.slab_scales[column]
        cdef double log_ratio = (self.model.concentration + (n_columns - 1) / 2.0) * log(
            rest / variance * state.factor_prior.precision[column, column]
        )
        if self.model.slab_adapts:
            log_ratio += self.model.log_slab_prior(slab * variance)
            log_ratio -= self.model.log_slab_prior(slab)
        else:
            log_ratio += (
                state.column_sizes[column] * log(variance)
                - self.penalties[column] / slab * (variance - 1)
            ) / 2
        if not self.accept(0, log_ratio):
            return 0
        self.deviations[column] = sqrt(variance)
        if self.model.slab_adapts:
            state.slab_scales[column] *= variance
        for other in range(n_columns):
            if other != column:
                state.factor_prior.correlations[column, other] = (
                    self.covariances[other] / self.deviations[column]
                )
                state.factor_prior.correlations[other, column] = (
                    state.factor_prior.correlations[column, other]
                )
        if not state.factor_prior.refresh(n_columns):
            self.fail("the factors are collinear", state.leaders[column])
        return 0

    cdef double draw_regression(self, int n_columns, int column) noexcept nogil:
        """Set the slopes on the other factors as they are now, and return the error variance."""
        cdef int a, b
        cdef double own = self.inverse[column, column]
        cdef double rest = 1 / (2 * own * sbfa_gamma(self.random, self.data.n_obs / 2))
        # Noise with covariance `inverse`. Given its entry for this column, the rest has the inverse
        # of the other factors' cross-products.
        for a in range(n_columns):
            self.slopes[a] = 0
        sbfa_add_normals(self.random, n_columns, &self.slopes[0])
        for a in reversed(range(n_columns)):
            self.slopes[a] *= self.root[a, a]
            for b in range(a):
                self.slopes[b] -= self.root[a, b] * self.slopes[a]
        cdef double deviation = sqrt(rest), offset = (1 + deviation * self.slopes[column]) / own
        for a in range(n_columns):
            self.slopes[a] = self.deviations[a] * (
                deviation * self.slopes[a] - offset * self.inverse[column, a]
            )
        self.slopes[column] = 0
        return rest
