"""Laplace's approximation to a block's posterior, for one pattern."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_PI, copysign, exp, fabs, log, sqrt
from libc.string cimport memset

from sbfa._core.correlated.block cimport MOST_ROWS, Block, own_variance
from sbfa._core.correlated.block_posterior cimport BlockPosterior, information, score
from sbfa._core.shared.kernels cimport (
    sbfa_cholesky_log_det, sbfa_cholesky_wide, sbfa_dot, sbfa_normal, sbfa_padded, sbfa_random,
)

# Twice the gain that a step promises. Below this, the step can be trusted without being tried.
cdef double SMALL_DECREMENT = 1.5
cdef int MOST_HALVINGS = 6


@cython.final
cdef class Laplace:
    def __init__(self, BlockPosterior posterior):
        self.posterior = posterior
        self.root, self._information = np.zeros((2, MOST_PARAMETERS * MOST_PARAMETERS))
        self.whitened, self._vector = np.zeros((2, MOST_PARAMETERS))

    cdef bint climb(self, Block block, int most_steps) noexcept nogil:
        cdef int at, column, halvings
        cdef double deviation, height, widths, length
        cdef double log_likelihood = self.posterior.log_likelihood(block)
        while True:
            widths = 0
            for column in range(block.frame.n_outer, block.n_columns):
                block.slab_scales[column] = self._slab_mode(block, column, &deviation)
                widths += log(2 * M_PI * deviation * deviation) / 2 if deviation else 0
            height = log_likelihood + log_prior(self.posterior, block)
            if not (height > -INFINITY and self._list(block) and self._linearise(block)):
                return False
            if self._decrement < SMALL_DECREMENT or most_steps <= 0:
                break
            most_steps -= 1
            for halvings in range(MOST_HALVINGS + 1):
                length = 1.0 / (1 << halvings) if halvings < MOST_HALVINGS else 0
                for at in range(self.count):
                    write(block, &self.parameters[at], length * self.parameters[at].step)
                log_likelihood = self.posterior.log_likelihood(block)
                if log_likelihood + log_prior(self.posterior, block) > height:
                    break
            if length == 0:
                most_steps = 0
        if self._decrement > 4 * SMALL_DECREMENT:
            for at in range(self.count):
                self.parameters[at].step = 0
        self.log_mass = height + widths + (
            min(self._decrement, 2 * self.count) + self.count * log(2 * M_PI)
            - sbfa_cholesky_log_det(self.count, &self.root[0], self.stride)
        ) / 2
        return True

    cdef void draw(self, Block block, sbfa_random *random) noexcept nogil:
        cdef int at
        cdef double deviation, mode
        for at in range(self.count):
            self._vector[at] = sbfa_normal(random)
        self._solve_upper(&self._vector[0])
        for at in range(self.count):
            write(block, &self.parameters[at], self.parameters[at].step + self._vector[at])
        for at in range(block.frame.n_outer, block.n_columns):
            mode = self._slab_mode(block, at, &deviation)
            block.slab_scales[at] = mode * exp(deviation * sbfa_normal(random))

    cdef double log_density(self, Block block) noexcept nogil:
        """In the coordinates of BlockPosterior.log_prior."""
        cdef int a, b
        cdef double gap, deviation, mode
        cdef const double *row
        cdef double total = -log_stretch(block) + (
            sbfa_cholesky_log_det(self.count, &self.root[0], self.stride)
            - self.count * log(2 * M_PI)
        ) / 2
        for a in range(self.count):
            gap = read(block, &self.parameters[a]) - self.parameters[a].value
            gap -= self.parameters[a].step
            row = &self.root[a * self.stride]
            self._vector[a] = gap / row[a]
            for b in range(a):
                self._vector[b] += gap * row[b]
        total -= sbfa_dot(self.count, &self._vector[0], &self._vector[0]) / 2
        for a in range(block.frame.n_outer, block.n_columns):
            mode = self._slab_mode(block, a, &deviation)
            if deviation:
                gap = log(block.slab_scales[a] / mode) / deviation
                total -= (gap * gap + log(2 * M_PI * deviation * deviation)) / 2
        return total

    cdef bint _list(self, Block block) noexcept nogil:
        """The variances come first, so that row i's is parameter i."""
        cdef int row, column, other, n_rows = block.frame.n_rows
        cdef int duals = n_rows + block.n_columns
        self.count = 0
        for row in range(n_rows):
            self._add(block, VARIANCE, row, row, row, row)
        for row in range(n_rows):
            other = block.partners[row]
            if other > row and not self._add(block, PAIR, row, other, row, other):
                return False
            for column in range(block.n_columns):
                if block.included[row, column] and not self._add(
                    block, LOADING, row, column, row, n_rows + column
                ):
                    return False
        for column in range(block.frame.n_outer, block.n_columns):
            for other in range(column):
                if not self._add(block, CORRELATION, column, other, duals + column, duals + other):
                    return False
        self.stride = sbfa_padded(self.count)
        return True

    cdef bint _add(self, Block block, Kind kind, int first, int second, int u,
                   int v) noexcept nogil:
        if self.count == MOST_PARAMETERS:
            return False
        cdef Parameter *parameter = &self.parameters[self.count]
        parameter[0] = Parameter(kind, first, second, u, v, 1, 0, 0)
        parameter.value = read(block, parameter)
        if kind == VARIANCE:
            parameter.stretch = (block.wholes[first] if block.partners[first] < 0 else 1) / 2
        self.count += 1
        return True

    cdef bint _linearise(self, Block block) noexcept nogil:
        cdef int a, b
        cdef double weight
        cdef const double *of_u
        cdef const double *of_v
        cdef double *row
        cdef Parameter *parameters = self.parameters
        self.posterior.differentiate(block)
        for a in range(self.count):
            of_u = &self.posterior.gram[parameters[a].u * self.posterior.gram_stride]
            of_v = &self.posterior.gram[parameters[a].v * self.posterior.gram_stride]
            weight, row = self.posterior.data.n_obs * parameters[a].stretch, (
                &self._information[a * self.stride]
            )
            memset(row, 0, self.stride * sizeof(double))
            for b in range(a, self.count):
                row[b] = weight * parameters[b].stretch * information(
                    of_u, of_v, parameters[b].u, parameters[b].v
                )
            self.whitened[a] = parameters[a].stretch * score(
                self.posterior, parameters[a].u, parameters[a].v
            )
        self._add_priors(block)
        if sbfa_cholesky_wide(self.count, &self._information[0], self.stride, &self.root[0]) >= 0:
            return False
        for a in range(self.count):
            row = &self.root[a * self.stride]
            self.whitened[a] = (self.whitened[a] - sbfa_dot(a, row, &self.whitened[0])) * row[a]
            self._vector[a] = self.whitened[a]
        self._decrement = sbfa_dot(self.count, &self.whitened[0], &self.whitened[0])
        self._solve_upper(&self._vector[0])
        for a in range(self.count):
            parameters[a].step = self._vector[a]
        return self._decrement < INFINITY

    cdef void _add_priors(self, Block block) noexcept nogil:
        """Their gradients, and curvatures that are about right and never negative."""
        cdef int at, first, second, side, row
        cdef double[MOST_ROWS] pulls, bends  # in a row's own variance
        cdef double variance, shape, scale, bend, slope, size, units
        cdef double power = 2 * (self.posterior.model.concentration - 1)
        cdef const double *inverse = &self.posterior.prior_precision[0, 0]
        cdef int across = self.posterior.model.stride
        for at in range(self.count):
            first, second = self.parameters[at].first, self.parameters[at].second
            if self.parameters[at].kind == VARIANCE:
                variance = own_variance(block, at)
                scale = self.posterior.row_scale(block, at, &shape) / variance
                pulls[at], bends[at] = (scale - shape) / variance, shape / variance**2
                bend = scale if block.partners[at] < 0 else bends[at]
                self.whitened[at] += scale - shape + 1 if block.partners[at] < 0 else pulls[at]
            elif self.parameters[at].kind == LOADING:
                bend = 1 / (block.slab_scales[second] * own_variance(block, first))
                self.whitened[at] -= bend * block.loadings[first, second]
            elif self.parameters[at].kind == CORRELATION:
                slope = inverse[first * across + second]
                self.whitened[at] += power * slope
                bend = 1 + power * (
                    slope * slope + inverse[first * (across + 1)] * inverse[second * (across + 1)]
                )
            else:
                units = block.frame.units[first] * block.frame.units[second]
                size = fabs(block.covariances[first])
                scale = self.posterior.model.pair_scale * units / size
                self.whitened[at] += (scale - 2) / block.covariances[first]
                bend = max(2 * scale - 2, 0.5) / size**2
                for side in range(2):
                    row = second if side else first
                    slope = -copysign(block.frame.units[row]**2 / units, block.covariances[row])
                    self.whitened[at] += slope * pulls[row]
                    self._information[row * self.stride + at] += slope * bends[row]
                    bend += slope * slope * bends[row]
            self._information[at * (self.stride + 1)] += bend

    cdef void _solve_upper(self, double *vector) noexcept nogil:
        cdef int a, b
        cdef const double *row
        for a in reversed(range(self.count)):
            row = &self.root[a * self.stride]
            vector[a] *= row[a]
            for b in range(a):
                vector[b] -= row[b] * vector[a]

    cdef double _slab_mode(self, Block block, int column, double *deviation) noexcept nogil:
        """Of the slab scale's logarithm given the column. The deviation is 0 if it is fixed."""
        cdef int row
        cdef double order = self.posterior.model.slab_order
        cdef double a = self.posterior.model.slab_a, b = self.posterior.model.slab_b
        deviation[0] = 0
        if not self.posterior.model.slab_adapts:
            return self.posterior.model.slab_mean
        for row in range(block.frame.n_rows):
            if block.included[row, column]:
                order -= 0.5
                b += block.loadings[row, column]**2 / own_variance(block, row)
        cdef double spread = sqrt(order * order + a * b)
        deviation[0] = sqrt(1 / spread + 0.5 / spread**2)
        return (spread + order) / a if order > 0 else b / (spread - order)


cdef inline double log_stretch(Block block) noexcept nogil:
    """The Jacobian of the variances that are taken in logarithms."""
    cdef int row
    cdef double total = 0
    for row in range(block.frame.n_rows):
        if block.partners[row] < 0:
            total += log(block.wholes[row])
    return total


cdef inline double log_prior(BlockPosterior posterior, Block block) noexcept nogil:
    return posterior.log_prior(block) + log_stretch(block)


cdef inline double read(Block block, const Parameter *parameter) noexcept nogil:
    cdef int first = parameter.first
    if parameter.kind == LOADING:
        return block.loadings[first, parameter.second]
    if parameter.kind == CORRELATION:
        return block.correlations[first, parameter.second]
    if parameter.kind == PAIR:
        return block.covariances[first]
    return log(block.wholes[first]) if block.partners[first] < 0 else block.wholes[first]


cdef inline void write(Block block, const Parameter *parameter, double step) noexcept nogil:
    cdef int first = parameter.first
    cdef double value = parameter.value + step
    if parameter.kind == LOADING:
        block.loadings[first, parameter.second] = value
    elif parameter.kind == CORRELATION:
        block.set_correlation(first, parameter.second, value)
    elif parameter.kind == PAIR:
        block.set_pair(first, parameter.second, value)
    else:
        block.wholes[first] = exp(value) if block.partners[first] < 0 else value
