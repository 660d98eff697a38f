"""The posterior of a block given the rest of the state, with the factors and tau integrated out."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_LN2, M_PI, fabs, lgamma, log
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from sbfa._core.correlated.block cimport MOST_ROWS, Block, Frame, own_variance
from sbfa._core.shared.kernels cimport (
    sbfa_add_multiple, sbfa_cholesky, sbfa_cholesky_log_det, sbfa_dot, sbfa_gram, sbfa_invert,
    sbfa_multiply, sbfa_padded,
)
from sbfa._core.shared.model cimport FACTOR_SIZE
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, add_precision


@cython.final
cdef class BlockPosterior:
    def __init__(self, Context context):
        self.model, self.data, self.scratch = context.model, context.data, context.scratch
        cdef int stride = self.model.stride
        cdef int n_series = MOST_ROWS + stride, n_basis = MOST_ROWS + 2 * stride
        self.outer_sizes, self.outer_markers = np.zeros((2, stride), dtype=np.int32)
        self.outer_precision, self.prior_precision, self.covariance, self._root = np.zeros(
            (4, stride, stride)
        )
        self.weighted = np.zeros((MOST_ROWS, stride))
        self.series = np.zeros((n_series, self.scratch.projected.shape[1]))
        self.scatter = np.zeros(n_series * n_series)
        self.maps, self.mapped, self._projections = np.zeros((3, n_basis * n_series))
        self.gram = np.zeros(n_basis * n_basis)
        self.size_odds = np.log(self.model.squared_size_odds) / 2
        self.pair_odds = np.array([
            self.model.log_pair_odds(count) for count in range(self.model.n_variables // 2 + 1)
        ])

    cdef void take_up(self, State state, const Frame *frame) noexcept nogil:
        cdef int row, at = 0, column, n_rows = frame.n_rows, stride = self.model.stride
        self.frame, self.n_outer_pairs = frame, 0
        self.n_statistics = n_rows + frame.n_outer
        self.width = sbfa_padded(self.n_statistics)
        memset(&self.outer_sizes[0], 0, stride * sizeof(int32_t))
        memset(&self.outer_markers[0], 0, stride * sizeof(int32_t))
        memset(&self.outer_precision[0, 0], 0, stride * stride * sizeof(double))
        for column in range(frame.n_outer):
            memset(&self.scratch.projected[column, 0], 0, self.data.width * sizeof(double))
        for row in range(self.model.n_variables):
            if at < n_rows and frame.rows[at] == row:
                memcpy(&self.series[at, 0], &self.data.values[row, 0],
                       self.data.width * sizeof(double))
                at += 1
                continue
            add_precision(state, row, 1, &self.outer_precision[0, 0], stride)
            self.data.add_projection(state, row, self.data.width, self.scratch.projected)
            self.n_outer_pairs += state.partners[row] > row
            for column in range(state.row_sizes[row]):
                self.outer_sizes[state.row_columns[row, column]] += 1
                self.outer_markers[state.row_columns[row, column]] += state.row_sizes[row] == 1
        for column in range(frame.n_outer):
            memcpy(&self.series[n_rows + column, 0], &self.scratch.projected[column, 0],
                   self.data.width * sizeof(double))
        memset(&self.scatter[0], 0, self.width * self.width * sizeof(double))
        sbfa_gram(self.data.width, self.n_statistics, &self.series[0, 0], self.series.shape[1],
                  &self.scatter[0], self.width)

    cdef double log_likelihood(self, Block block) noexcept nogil:
        cdef int row, partner, a, b, n_rows = self.frame.n_rows, n_columns = block.n_columns
        cdef int stride = self.model.stride, width = self.width
        cdef double determinant, log_det = 0, misfit = 0
        cdef double *root = &self._root[0, 0]
        cdef double *projections = &self._projections[0]
        memset(projections, 0, n_columns * width * sizeof(double))
        for row in range(n_rows):
            partner = block.partners[row]
            if not own_variance(block, row) > 0:
                return -INFINITY
            if partner < 0:
                partner, self.own[row], self.shared[row] = row, 1 / block.wholes[row], 0
                log_det += log(block.wholes[row])
            else:
                determinant = block.wholes[row] * block.wholes[partner] - block.covariances[row]**2
                self.own[row] = block.wholes[partner] / determinant
                self.shared[row] = -block.covariances[row] / determinant
                log_det += log(determinant) / 2
            misfit += (
                self.own[row] * self.scatter[row * width + row]
                + self.shared[row] * self.scatter[row * width + partner]
            )
            for a in range(n_columns):
                projections[a * width + row] = self.weighted[row, a] = (
                    self.own[row] * block.loadings[row, a]
                    + self.shared[row] * block.loadings[partner, a]
                )
        for a in range(self.frame.n_outer):
            projections[a * width + n_rows + a] = 1

        memcpy(root, &block.correlations[0, 0], n_columns * stride * sizeof(double))
        if sbfa_cholesky(n_columns, root, stride) >= 0:
            return -INFINITY
        self.log_det_correlations = sbfa_cholesky_log_det(n_columns, root, stride)
        sbfa_invert(n_columns, root, stride, &self.prior_precision[0, 0])
        for a in range(n_columns):
            for b in range(a + 1):
                self._root[a, b] = self.prior_precision[a, b] + self.outer_precision[a, b]
        for row in range(n_rows):
            for a in range(n_columns):
                if block.included[row, a]:
                    for b in range(a + 1):
                        self._root[a, b] += block.loadings[row, a] * self.weighted[row, b]
        if sbfa_cholesky(n_columns, root, stride) >= 0:
            return -INFINITY
        log_det += self.log_det_correlations + sbfa_cholesky_log_det(n_columns, root, stride)
        sbfa_invert(n_columns, root, stride, &self.covariance[0, 0])

        # The factors' means.
        sbfa_multiply(n_columns, n_columns, width, &self.covariance[0, 0], stride, projections,
                      width, &self.maps[n_rows * width])
        sbfa_multiply(n_columns, self.n_statistics, width, &self.maps[n_rows * width], width,
                      &self.scatter[0], width, &self.mapped[n_rows * width])
        misfit -= sbfa_dot(n_columns * width, &self.mapped[n_rows * width], projections)
        return -(self.data.n_obs * log_det + misfit) / 2

    cdef void differentiate(self, Block block) noexcept nogil:
        cdef int row, partner, a, b, n_rows = self.frame.n_rows, n_columns = block.n_columns
        cdef int stride = self.model.stride, width = self.width, means = n_rows
        cdef int duals = n_rows + n_columns, size = duals + n_columns
        cdef int across = sbfa_padded(size)
        cdef double *gram = &self.gram[0]
        cdef const double *prior = &self.prior_precision[0, 0]
        self.gram_stride = across
        # Each variable's whitened residual, at first with the opposite sign.
        sbfa_multiply(n_rows, n_columns, width, &self.weighted[0, 0], stride,
                      &self.maps[means * width], width, &self.maps[0])
        sbfa_multiply(n_rows, n_columns, width, &self.weighted[0, 0], stride,
                      &self.mapped[means * width], width, &self.mapped[0])
        for a in range(n_rows * width):
            self.maps[a], self.mapped[a] = -self.maps[a], -self.mapped[a]
        for row in range(n_rows):
            partner = row if block.partners[row] < 0 else block.partners[row]
            self.maps[row * width + row] += self.own[row]
            self.maps[row * width + partner] += self.shared[row]
            sbfa_add_multiple(width, self.own[row], &self.scatter[row * width],
                              &self.mapped[row * width])
            sbfa_add_multiple(width, self.shared[row], &self.scatter[partner * width],
                              &self.mapped[row * width])
        for row in range(duals):
            memcpy(&gram[row * across], &self.maps[row * width], n_rows * sizeof(double))
        for a in range(n_columns):
            for b in range(n_columns):
                gram[(means + a) * across + means + b] = (
                    block.correlations[a, b] - self.covariance[a, b]
                )
        sbfa_multiply(n_columns, n_columns, width, prior, stride, &self.maps[means * width],
                      width, &self.maps[duals * width])
        sbfa_multiply(n_columns, n_columns, width, prior, stride, &self.mapped[means * width],
                      width, &self.mapped[duals * width])
        sbfa_multiply(n_columns, n_columns, sbfa_padded(duals), prior, stride,
                      &gram[means * across], across, &gram[duals * across])
        for a in range(n_columns):
            for b in range(a + 1):
                gram[(duals + a) * across + duals + b] = sbfa_dot(
                    n_columns, &gram[(duals + a) * across + means], &prior[b * stride]
                )
        for a in range(means, size):
            for b in range(a):
                gram[b * across + a] = gram[a * across + b]

    cdef double row_scale(self, Block block, int row, double *shape) noexcept nogil:
        """A row's priors, in its own variance v, are v^-shape exp(-scale / v)."""
        cdef int column
        cdef double scale = self.model.variance_scales[self.frame.rows[row]]
        shape[0] = self.model.variance_shape + 1
        for column in range(block.n_columns):
            if block.included[row, column]:
                scale += block.loadings[row, column]**2 / (2 * block.slab_scales[column])
                shape[0] += 0.5
        return scale

    cdef double log_prior(self, Block block) noexcept nogil:
        cdef int row, partner, column, size, markers, n_pairs = self.n_outer_pairs
        cdef int[MOST_ROWS] sizes
        cdef double variance, shape, scale, units, total = 0
        for row in range(self.frame.n_rows):
            variance, scale = own_variance(block, row), self.row_scale(block, row, &shape)
            total -= shape * log(variance) + scale / variance
            sizes[row] = <int>(2 * (shape - self.model.variance_shape - 1) + 0.5)
            total += self.model.cross_price * (sizes[row] > 0)
            partner = block.partners[row]
            if partner > row:
                units = self.frame.units[row] * self.frame.units[partner]
                total += (
                    self.pair_odds[n_pairs] - log(units)
                    + self.model.log_strength_prior(block.covariances[row] / units)
                )
                n_pairs += 1
        for column in range(block.n_columns):
            size, markers = 0, self.outer_markers[column]
            for row in range(self.frame.n_rows):
                size += block.included[row, column]
                markers += block.included[row, column] * (sizes[row] == 1)
            total -= self.model.marker_price * max(FACTOR_SIZE - markers, 0)
            total -= size * log(2 * M_PI * block.slab_scales[column]) / 2
            size += self.outer_sizes[column]
            if size < FACTOR_SIZE:
                return -INFINITY
            total += self.model.log_column_priors[size]
        shape = fabs(self.model.slab_order)
        for column in range(self.frame.n_outer, block.n_columns):
            # It may have either sign.
            total += log(self.model.places(column)) + M_LN2
            if self.model.slab_adapts:
                total += shape * log(shape) - lgamma(shape)
                total += self.model.log_slab_prior(block.slab_scales[column])
            total -= log_volume_ratio(column, self.model.concentration)
        total += (self.model.concentration - 1) * self.log_det_correlations
        return total


cdef inline double log_volume_ratio(int n_others, double concentration) noexcept nogil:
    """The LKJ prior's normalising constant for n_others + 1 factors, over that for n_others."""
    cdef double shape = concentration + (n_others - 1) / 2.0
    return n_others * (log(M_PI) / 2 + lgamma(shape) - lgamma(shape + 0.5))
