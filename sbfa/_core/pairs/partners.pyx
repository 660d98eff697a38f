"""Make, end and change pairs, given the factors."""

import numpy as np

from libc.math cimport INFINITY, M_PI, exp, fabs, lgamma, log, log1p, sqrt
from libc.string cimport memcpy, memset

from sbfa._core.shared.kernels cimport (
    sbfa_add_multiple, sbfa_below, sbfa_dot, sbfa_gamma, sbfa_normal, sbfa_padded, sbfa_uniform,
)
from sbfa._core.shared.lapack cimport multiply_transposed
from sbfa._core.shared.state cimport ErrorPrecision, State, error_precision
from sbfa._core.shared.step cimport Context, Step

cdef enum:
    PARTNER, STRENGTH

# One matrix product serves this many anchors, with one pass over the residuals.
cdef enum:
    BATCH = 32

# Proposals need only find the likely partners. An overstated one would never be accepted.
cdef double LARGEST_LOG_ODDS = 5
cdef double LEAST_SQUARED_SCORE = 4


# Two variables' variances without their pair's part, and its strength.
cdef struct Pair:
    int first, second
    double first_variance, second_variance, strength


cdef class UpdatePairs(Step):
    """A random anchor draws a partner, or none, by their residual correlation. The errors'
    covariance is then proposed afresh: inverse Wishart for a pair, and exactly for the unpaired.
    One ratio so serves the birth, death, exchange and renewal of a pair.
    """

    name = "pair"
    moves = ("partner", "pair strength")
    needs = frozenset({"factors", "loadings"})

    cdef double anchors
    cdef int width
    cdef double[:, ::1] residuals  # (variable, row)
    cdef double[:, ::1] anchor_residuals, anchor_products
    cdef const double *products    # of the anchor in hand, by variable
    cdef double[::1] squares, chances
    # By variable: its variance's inverse gamma prior, given the loadings.
    cdef double[::1] shapes, scales

    def __init__(self, Context context, double anchors):
        super().__init__(context)
        cdef int padded = sbfa_padded(self.model.n_variables)
        self.anchors = anchors
        self.residuals = np.zeros((padded, self.scratch.factors.shape[1]))
        self.anchor_residuals = np.zeros((BATCH, self.residuals.shape[1]))
        self.anchor_products = np.zeros((BATCH, padded))
        self.squares, self.chances, self.shapes, self.scales = np.zeros((4, padded))

    cdef int apply(self, State state) except -1 nogil:
        cdef int row
        if not self.scratch.has_factors:
            return 0
        self.width = sbfa_padded(self.scratch.n_rows)
        for row in range(self.model.n_variables):
            self.take_up(state, row)
        cdef int remaining = self.repeats(self.anchors)
        while remaining > 0:
            self.choose_partners(state, min(remaining, BATCH))
            remaining -= BATCH
        for row in range(self.model.n_variables):
            if state.partners[row] > row:
                self.nudge_strength(state, row)
                self.shift_loadings(state, row)
        return 0

    cdef void take_up(self, State state, int row) noexcept nogil:
        cdef int at, column, known = self.data.widths[row]
        cdef double *residuals = &self.residuals[row, 0]
        memset(residuals, 0, self.width * sizeof(double))
        memcpy(residuals, &self.data.values[row, 0], known * sizeof(double))
        for at in range(state.row_sizes[row]):
            column = state.row_columns[row, at]
            sbfa_add_multiple(self.width, -state.loadings[row, column],
                              &self.scratch.factors[column, 0], residuals)
        self.squares[row] = sbfa_dot(self.width, residuals, residuals)
        self.shapes[row] = self.model.variance_shape + state.row_sizes[row] / 2.0
        self.scales[row] = self.model.variance_scales[row] + state.row_penalty(row) / 2

    cdef void choose_partners(self, State state, int count) noexcept nogil:
        """For some random anchors. That changes no residual."""
        cdef int at, stride = self.residuals.shape[1]
        cdef int anchors[BATCH]
        for at in range(count):
            anchors[at] = sbfa_below(self.random, self.model.n_variables)
            memcpy(&self.anchor_residuals[at, 0], &self.residuals[anchors[at], 0],
                   self.width * sizeof(double))
        multiply_transposed(count, self.model.n_variables, self.width, &self.anchor_residuals[0, 0],
                            stride, &self.residuals[0, 0], stride, &self.anchor_products[0, 0],
                            self.anchor_products.shape[1])
        for at in range(count):
            self.products = &self.anchor_products[at, 0]
            self.choose_partner(state, anchors[at])

    cdef void choose_partner(self, State state, int anchor) noexcept nogil:
        cdef int old = state.partners[anchor], new = -1
        cdef double log_odds = self.model.log_pair_odds(state.n_pairs - (old >= 0)), log_ratio = 0
        cdef double total = self.weigh_partners(state, anchor, log_odds)
        cdef double target = total * sbfa_uniform(self.random) - 1  # no partner has a weight of 1
        cdef Pair pair
        while target > 0 and new < self.model.n_variables - 1:
            new += 1
            target -= self.chances[new]
        if (new < 0 and old < 0) or target > 0:
            return
        if new >= 0:
            pair = self.draw_pair(anchor, new)
            log_ratio += self.log_weight(pair) + log_odds - log(self.chances[new])
        if old >= 0:
            log_ratio -= self.log_weight(current(state, anchor)) + log_odds - log(self.chances[old])
        if not self.accept(PARTNER, log_ratio):
            return
        state.part(anchor)
        if old >= 0:
            self.draw_variance(state, old)
            self.draw_variance(state, anchor)
        if new >= 0:
            state.join(anchor, new, pair.strength)
            state.variances[anchor] = pair.first_variance
            state.variances[new] = pair.second_variance

    cdef double weigh_partners(self, State state, int anchor, double log_odds) noexcept nogil:
        """About their posterior odds against no partner. Returns one more than their sum."""
        cdef int row
        cdef double n_obs = self.data.n_obs, squared, total = 1
        # A correlation's standard error, over about the width of its prior.
        cdef double occam = log_odds + min(log(2 * M_PI / n_obs) / 2, 0), least = exp(occam)
        for row in range(self.model.n_variables):
            squared = self.products[row]**2 / (self.squares[row] * self.squares[anchor])
            if row == anchor or state.partners[row] not in (-1, anchor):
                self.chances[row] = 0
            elif n_obs * squared > LEAST_SQUARED_SCORE:
                self.chances[row] = exp(
                    min(occam - n_obs / 2 * log1p(-min(squared, 1 - 1e-9)), LARGEST_LOG_ODDS)
                )
            else:
                self.chances[row] = least
            total += self.chances[row]
        return total

    cdef inline double spread(self, int row) noexcept nogil:
        return self.squares[row] + 2 * self.scales[row]

    cdef inline double freedom(self, int first, int second) noexcept nogil:
        return self.data.n_obs + self.shapes[first] + self.shapes[second] + 1

    cdef void draw_variance(self, State state, int row) noexcept nogil:
        state.variances[row] = self.spread(row) / 2 / sbfa_gamma(
            self.random, self.shapes[row] + self.data.n_obs / 2
        )

    cdef Pair draw_pair(self, int first, int second) noexcept nogil:
        """By the first error's variance, and the second error's regression on it."""
        cdef double freedom = self.freedom(first, second), product = self.products[second]
        cdef double whole = self.spread(first) / 2 / sbfa_gamma(self.random, (freedom - 1) / 2)
        cdef double slope = product / self.spread(first)
        cdef double rest = (
            (self.spread(second) - slope * product) / 2 / sbfa_gamma(self.random, freedom / 2)
        )
        slope += sqrt(rest / self.spread(first)) * sbfa_normal(self.random)
        cdef double unit = self.model.pair_units[first], other = self.model.pair_units[second]
        cdef double strength = slope * whole / (unit * other)
        return Pair(
            first, second, whole - fabs(strength) * unit * unit,
            rest + slope * slope * whole - fabs(strength) * other * other, strength,
        )

    cdef double log_weight(self, Pair pair) noexcept nogil:
        """The pair's target over its proposal, against the two variables' mass when unpaired."""
        if not (pair.first_variance > 0 and pair.second_variance > 0):
            return -INFINITY
        cdef int first = pair.first, second = pair.second
        cdef double freedom = self.freedom(first, second), product = self.products[second]
        cdef double log_proposal = (
            self.log_normal(pair, freedom + 3, self.spread(first), product, self.spread(second))
            + freedom / 2 * log((self.spread(first) * self.spread(second) - product**2) / 4)
            - log(M_PI) / 2 - lgamma(freedom / 2) - lgamma((freedom - 1) / 2)
            + log(self.model.pair_units[first] * self.model.pair_units[second])
        )
        return (
            self.log_target(pair, product) - log_proposal
            - self.log_unpaired(first) - self.log_unpaired(second)
        )

    cdef double log_unpaired(self, int row) noexcept nogil:
        cdef double shape = self.shapes[row] + self.data.n_obs / 2
        return lgamma(shape) - shape * log(self.spread(row) / 2)

    cdef double log_target(self, Pair pair, double product) noexcept nogil:
        return (
            self.log_normal(pair, self.data.n_obs, self.squares[pair.first], product,
                            self.squares[pair.second])
            + self.log_variance_prior(pair.first, pair.first_variance)
            + self.log_variance_prior(pair.second, pair.second_variance)
            + self.model.log_strength_prior(pair.strength)
        )

    cdef inline double log_variance_prior(self, int row, double variance) noexcept nogil:
        return -(self.shapes[row] + 1) * log(variance) - self.scales[row] / variance

    cdef double log_normal(self, Pair pair, double count, double first_squares, double product,
                           double second_squares) noexcept nogil:
        """The kernel of the likelihood of `count` errors with these cross-products."""
        cdef double unit = self.model.pair_units[pair.first]
        cdef double other = self.model.pair_units[pair.second]
        cdef double first_part = fabs(pair.strength) * unit * unit
        cdef double second_whole = pair.second_variance + fabs(pair.strength) * other * other
        cdef double determinant = (
            pair.first_variance * second_whole + first_part * pair.second_variance
        )
        return -(
            count * log(determinant) + (
                first_squares * second_whole - 2 * product * pair.strength * unit * other
                + second_squares * (pair.first_variance + first_part)
            ) / determinant
        ) / 2

    cdef void nudge_strength(self, State state, int row) noexcept nogil:
        """For near duplicates, whose variances a fresh proposal seldom leaves positive."""
        cdef Pair pair = current(state, row)
        cdef double product = sbfa_dot(
            self.width, &self.residuals[row, 0], &self.residuals[pair.second, 0]
        )
        cdef double jump = 4 / sqrt(self.data.n_obs) * sbfa_normal(self.random)
        cdef double before = self.log_target(pair, product)
        pair.strength *= exp(jump)
        if self.accept(STRENGTH, self.log_target(pair, product) - before + jump):
            state.join(row, pair.second, pair.strength)

    cdef void shift_loadings(self, State state, int row) noexcept nogil:
        """Draw how much of each factor that they share lies in what the two have in common.

        Given the pair's own factor, the loadings of near duplicates could hardly move.
        """
        cdef int at, side, variable, column
        cdef int[2] rows = [row, state.partners[row]]
        cdef ErrorPrecision errors
        cdef double direction, weight, slab, pull, precision, shift
        for at in range(state.row_sizes[row]):
            column = state.row_columns[row, at]
            if not state.included[rows[1], column]:
                continue
            pull = precision = 0
            for side in range(2):
                variable = rows[side]
                errors, direction = error_precision(state, variable), state.pair_loadings[variable]
                weight = errors.own * direction
                weight += errors.shared * state.pair_loadings[errors.partner]
                slab = direction / (state.slab_scales[column] * state.variances[variable])
                pull += weight * sbfa_dot(
                    self.width, &self.residuals[variable, 0], &self.scratch.factors[column, 0]
                ) - slab * state.loadings[variable, column]
                precision += direction * (weight * self.scratch.gram[column, column] + slab)
            shift = (pull + sqrt(precision) * sbfa_normal(self.random)) / precision
            for side in range(2):
                variable = rows[side]
                state.loadings[variable, column] += shift * state.pair_loadings[variable]
                sbfa_add_multiple(self.width, -shift * state.pair_loadings[variable],
                                  &self.scratch.factors[column, 0], &self.residuals[variable, 0])


cdef inline Pair current(State state, int row) noexcept nogil:
    cdef int partner = state.partners[row]
    return Pair(
        row, partner, state.variances[row], state.variances[partner], state.pair_strength(row)
    )
