"""Change a block's pattern, in the linear model that Laplace's approximation makes of it."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_PI, copysign, exp, fabs, log, log1p
from libc.string cimport memset

from sbfa._core.correlated.block cimport MOST_ROWS, Block, own_variance
from sbfa._core.correlated.block_posterior cimport information, score
from sbfa._core.correlated.laplace cimport LOADING, MOST_PARAMETERS, PAIR, Laplace, Parameter
from sbfa._core.shared.kernels cimport (
    sbfa_add_multiple, sbfa_padded, sbfa_random, sbfa_solve_lower, sbfa_uniform, sbfa_weighted_sum,
)
from sbfa._core.shared.model cimport FACTOR_SIZE

cdef double LEAST_LINKED_SCORE = 1.5  # a squared z-score
cdef double HOPELESS_SCORE = 60  # likewise: no price makes up for dropping such a loading
# Flips with better odds than this are decided best first, since one may stand in for another.
cdef double LIKELY = -1.5
# No flip is ever sure, so that a pattern with its rival can be reached too.
cdef double LARGEST_LOG_ODDS = 2.5


@cython.final
cdef class Stepwise:
    def __init__(self, Laplace laplace):
        self.laplace, self.posterior = laplace, laplace.posterior
        cdef int most = MOST_ROWS * (self.posterior.model.stride + MOST_ROWS)
        cdef double[::1] space = np.empty(most * sizeof(Flip) // sizeof(double) + 1)
        self._space, self.flips = space, <Flip *>&space[0]
        self.sizes, self.markers = np.zeros((2, self.posterior.model.stride), dtype=np.intc)
        self.panel = np.zeros(MOST_PARAMETERS * MOST_LINKED)
        self.history = np.zeros(MOST_PIVOTS * MOST_LINKED)
        self._column = np.zeros(MOST_PARAMETERS)

    cdef void begin(self, Block block) noexcept nogil:
        """A flip's column of `panel` is its information with the parameters, or its unit vector
        if it is one of them, divided by the root of their information.
        """
        cdef int a, at, n_present = 0, across = self.posterior.gram_stride
        cdef const Parameter *parameter
        cdef double *panel = &self.panel[0]
        cdef double *sums = &self.history[0]
        cdef const double *gram = &self.posterior.gram[0]
        cdef double weight
        self._list(block)
        cdef int width = self.width
        memset(panel, 0, self.laplace.count * width * sizeof(double))
        for a in range(self.laplace.count):
            if self.laplace.parameters[a].kind in (LOADING, PAIR):
                panel[a * width + n_present] = -1
                n_present += 1
        for a in range(self.laplace.count):
            parameter = &self.laplace.parameters[a]
            weight = self.posterior.data.n_obs * parameter.stretch
            for at in range(n_present, self.n_linked):
                panel[a * width + at] = weight * information(
                    &gram[parameter.u * across], &gram[parameter.v * across], self.flips[at].u,
                    self.flips[at].v,
                )
        sbfa_solve_lower(self.laplace.count, &self.laplace.root[0], self.laplace.stride, width,
                         panel, width)
        sbfa_weighted_sum(width, self.laplace.count, &self.laplace.whitened[0], panel, width, sums)
        for at in range(self.n_linked):
            self.flips[at].score -= sums[at]
            sums[at] = 0
        for a in range(self.laplace.count):
            for at in range(width):
                sums[at] += panel[a * width + at]**2
        for at in range(self.n_linked):
            self.flips[at].pivot -= sums[at]
        self.n_pivots = 0
        self._find_rivals()
        self._rate(block)

    cdef void _list(self, Block block) noexcept nogil:
        cdef int at, row, other, v, n_rows = block.frame.n_rows, across = self.posterior.gram_stride
        cdef const Parameter *parameter
        cdef const double *gram = &self.posterior.gram[0]
        cdef Flip flip
        self.count, self.n_pairs = 0, self.posterior.n_outer_pairs
        memset(self.row_sizes, 0, sizeof(self.row_sizes))
        memset(self.column_sums, 0, sizeof(self.column_sums))
        for at in range(block.n_columns):
            self.sizes[at] = self.posterior.outer_sizes[at]
            self.markers[at] = self.posterior.outer_markers[at]
        for at in range(self.laplace.count):
            parameter = &self.laplace.parameters[at]
            if parameter.kind in (LOADING, PAIR):
                self.flips[self.count] = Flip(
                    parameter.first, parameter.second, parameter.u, parameter.v,
                    parameter.kind == PAIR, True, False, parameter.value, 0, 0, 0, -1, 0,
                )
                self.n_pairs += parameter.kind == PAIR
                if parameter.kind == LOADING:
                    self._count(parameter.first, parameter.second, 1)
                self.count += 1
        self.n_present = self.n_linked = self.count
        for row in range(n_rows):
            for v in range(row + 1 if self.posterior.model.has_pairs else n_rows,
                           n_rows + block.n_columns):
                other = v if v < n_rows else v - n_rows
                flip = Flip(row, other, row, v, v < n_rows, False, False, 0, 0, 0, 0, -1, 0)
                if has(block, &flip):
                    continue
                flip.score = score(self.posterior, row, v)
                flip.pivot = self.posterior.data.n_obs * information(
                    &gram[row * across], &gram[v * across], row, v
                )
                if flip.is_pair:
                    flip.pivot += 1 / (block.wholes[row] * block.wholes[v])
                else:
                    flip.pivot += 1 / (block.slab_scales[flip.other] * own_variance(block, row))
                self.flips[self.count] = flip
                if self.n_linked < MOST_LINKED and (
                    flip.score**2 > LEAST_LINKED_SCORE * flip.pivot
                    or v >= n_rows + block.frame.n_outer
                ):
                    self.flips[self.count] = self.flips[self.n_linked]
                    self.flips[self.n_linked] = flip
                    self.n_linked += 1
                self.count += 1
        self.width = sbfa_padded(self.n_linked)

    cdef void _rate(self, Block block) noexcept nogil:
        """The flips that are not linked are rated once."""
        cdef int at
        cdef Flip *flip
        for at in range(self.n_linked if self.n_pivots else self.count):
            flip = &self.flips[at]
            if not flip.decided:
                flip.promise = flip.gain = self._log_odds(block, flip) * (-1 if flip.present else 1)
                if flip.rival >= 0 and flip.pivot > 0 and not self.flips[flip.rival].decided:
                    self._look_ahead(block, flip)

    cdef void _find_rivals(self) noexcept nogil:
        cdef int a, at, rival
        cdef int[MOST_ROWS] largest
        cdef const double *row
        cdef Flip *flip
        for at in range(MOST_ROWS):
            largest[at] = -1
        for at in range(self.n_linked):
            flip = &self.flips[at]
            rival = -1 if flip.is_pair else largest[flip.row]
            if flip.present and not flip.is_pair:
                if rival < 0 or fabs(flip.score) > fabs(self.flips[rival].score):
                    largest[flip.row] = at
            elif rival >= 0:
                flip.rival = rival
                for a in range(self.laplace.count):
                    row = &self.panel[a * self.width]
                    flip.link -= row[at] * row[rival]

    cdef void _look_ahead(self, Block block, Flip *flip) noexcept nogil:
        """A variable may well belong to either of two factors, and yet hardly to both."""
        cdef Flip then = self.flips[flip.rival]
        if not is_possible(self, block, &then):
            return
        then.score -= flip.link * flip.score / flip.pivot
        then.pivot -= flip.link * flip.link / flip.pivot
        if then.score**2 > -HOPELESS_SCORE * then.pivot:
            return
        self._count(flip.row, flip.other, 1)
        flip.promise = max(flip.promise, flip.gain - self._log_odds(block, &then))
        self._count(flip.row, flip.other, -1)

    cdef double _log_odds(self, Block block, const Flip *flip) noexcept nogil:
        """Of having it."""
        cdef double units, size, estimate = flip.score, precision = -1 / flip.pivot
        if not flip.present:
            estimate, precision = flip.score / flip.pivot, flip.pivot
        if not precision > 0:
            return INFINITY if flip.present else -INFINITY
        if not flip.is_pair:
            size = block.slab_scales[flip.other] * own_variance(block, flip.row)
            return (estimate**2 * precision - log(precision * size)) / 2 + (
                self.posterior.size_odds[self.sizes[flip.other] - flip.present] - self._price(flip)
            )
        # The prior has little mass near zero, and is about as wide as the strength is large.
        units = block.frame.units[flip.row] * block.frame.units[flip.other]
        size = max(fabs(estimate), self.posterior.model.pair_scale * units / 4)
        return (
            precision * (estimate**2 - (size - fabs(estimate))**2) / 2
            - self.posterior.model.pair_scale * units / size
            + log(
                M_PI / 2 * (self.posterior.model.pair_scale * units / size**2)**2
                / (precision + 1 / size**2)
            ) / 2
            + self.posterior.pair_odds[self.n_pairs - flip.present]
        )

    cdef double _price(self, const Flip *flip) noexcept nogil:
        """What a loading's row adds to its price: a first is a marker, and a second ends one."""
        cdef int n_others = self.row_sizes[flip.row] - flip.present
        if n_others == 0:
            return -self.posterior.model.cross_price - self.posterior.model.marker_price * (
                self.markers[flip.other] - flip.present < FACTOR_SIZE
            )
        cdef int marked = self.column_sums[flip.row] - flip.present * flip.other
        return self.posterior.model.marker_price * (
            n_others == 1 and self.markers[marked] + flip.present <= FACTOR_SIZE
        )

    cdef void _count(self, int row, int column, int change) noexcept nogil:
        if self.row_sizes[row] == 1:
            self.markers[self.column_sums[row]] -= 1
        self.sizes[column] += change
        self.row_sizes[row] += change
        self.column_sums[row] += change * column
        if self.row_sizes[row] == 1:
            self.markers[self.column_sums[row]] += 1

    cdef double improve(self, Block block, double outer_bar) noexcept nogil:
        cdef int at
        cdef double margin, largest, total = 0
        cdef Flip *flip
        cdef Flip *best
        while True:
            best, largest = NULL, 0
            for at in range(self.count):
                flip = &self.flips[at]
                margin = flip.promise - (
                    0 if flip.v >= block.frame.n_rows + block.frame.n_outer else outer_bar
                )
                if margin > largest and not flip.decided and is_possible(self, block, flip):
                    best, largest = flip, margin
            if not best:
                return total
            total += best.gain
            self._make(block, best)

    cdef double scan(self, Block block, Block wanted, sbfa_random *random) noexcept nogil:
        """The unlikely flips add before they drop, so that one loading can replace another."""
        cdef int at, remaining = self.count - 1
        cdef double total = 0
        cdef bint made = True
        cdef Flip *best
        while remaining >= 0:
            best = NULL
            for at in range(self.count if made else 0):
                if self.flips[at].promise > (best.promise if best else LIKELY) and (
                    not self.flips[at].decided and is_possible(self, block, &self.flips[at])
                ):
                    best = &self.flips[at]
            if best:
                total += self._decide(block, best, wanted, random, &made)
                made = True
                continue
            made = False
            if not self.flips[remaining].decided:
                if is_possible(self, block, &self.flips[remaining]):
                    total += self._decide(block, &self.flips[remaining], wanted, random, &made)
            remaining -= 1
        for at in range(self.count if wanted is not None else 0):
            if has(block, &self.flips[at]) != has(wanted, &self.flips[at]):
                return -INFINITY
        return total

    cdef double _decide(self, Block block, Flip *flip, Block wanted, sbfa_random *random,
                        bint *made) noexcept nogil:
        cdef double log_odds = min(flip.promise, LARGEST_LOG_ODDS), odds = exp(log_odds)
        flip.decided = True
        if wanted is None:
            made[0] = sbfa_uniform(random) * (1 + odds) < odds
        else:
            made[0] = flip.present != has(wanted, flip)
        if made[0]:
            self._make(block, flip)
        return (log_odds if made[0] else 0) - log1p(odds)

    cdef void _make(self, Block block, Flip *flip) noexcept nogil:
        cdef int row = flip.row, other = flip.other, change = -1 if flip.present else 1
        cdef double most, size
        flip.decided = True
        if not flip.is_pair:
            # From zero, the next step of Fisher scoring moves the other parameters to match.
            block.included[row, other], block.loadings[row, other] = not flip.present, 0
            self._count(row, other, change)
        elif flip.present:
            block.end_pair(row)
        else:
            most = block.frame.units[other] / block.frame.units[row]
            most = 0.5 * min(block.wholes[row] * most, block.wholes[other] / most)
            size = max(fabs(flip.score / flip.pivot), most / 5)
            block.set_pair(row, other, copysign(min(size, most), flip.score))
        self.n_pairs += change * flip.is_pair
        if flip - self.flips < self.n_linked and self.n_pivots < MOST_PIVOTS:
            self._sweep(flip - self.flips)
            self._rate(block)

    cdef void _sweep(self, int made) noexcept nogil:
        """Only the rows of the flips that are made are ever needed."""
        cdef int at, width = self.width, across = self.posterior.gram_stride
        cdef const Flip *flip = &self.flips[made]
        cdef double *row = &self.history[self.n_pivots * width]
        cdef const double *gram = &self.posterior.gram[0]
        for at in range(self.laplace.count):
            self._column[at] = -self.panel[at * width + made]
        sbfa_weighted_sum(width, self.laplace.count, &self._column[0], &self.panel[0], width, row)
        for at in range(0 if flip.present else self.n_linked):
            if not self.flips[at].present:
                row[at] += self.posterior.data.n_obs * information(
                    &gram[flip.u * across], &gram[flip.v * across], self.flips[at].u,
                    self.flips[at].v,
                )
        for at in range(self.n_pivots):
            sbfa_add_multiple(width, -self.history[at * width + made] / self.pivots[at],
                              &self.history[at * width], row)
        self.pivots[self.n_pivots] = flip.pivot
        self.n_pivots += 1
        for at in range(self.n_linked):
            if not self.flips[at].decided:
                self.flips[at].score -= row[at] * flip.score / flip.pivot
                self.flips[at].pivot -= row[at] * row[at] / flip.pivot
                if self.flips[at].rival >= 0:
                    self.flips[at].link -= row[at] * row[self.flips[at].rival] / flip.pivot


cdef inline bint has(Block block, const Flip *flip) noexcept nogil:
    if flip.is_pair:
        return block.partners[flip.row] == flip.other
    return block.included[flip.row, flip.other]


cdef inline bint is_possible(Stepwise self, Block block, const Flip *flip) noexcept nogil:
    if flip.is_pair:
        return flip.present or (block.partners[flip.row] < 0 and block.partners[flip.other] < 0)
    return not flip.present or self.sizes[flip.other] > FACTOR_SIZE
