"""Rough starts for a block with one factor more or fewer. They only shape proposals."""

from libc.math cimport INFINITY, copysign, fabs, sqrt

from sbfa._core.correlated.block cimport MOST_ROWS, Block, own_variance
from sbfa._core.correlated.block_posterior cimport BlockPosterior, information, score
from sbfa._core.shared.kernels cimport sbfa_below, sbfa_dot, sbfa_random, sbfa_uniform
from sbfa._core.shared.model cimport FACTOR_SIZE

cdef int FEWEST_POWER_STEPS = 2, MOST_POWER_STEPS = 10
# A row joins the new factor if it has this share of the largest entry in the residuals' direction.
cdef double LOWEST_BAR = 0.1, HIGHEST_BAR = 0.6
# Of what the other factors leave of a factor, its two parts start with this much in common.
cdef double SHARED_AFTER_SPLIT = 0.6
cdef double LEAST_LOADING = 0.2  # in units of the error's deviation
cdef double LEAST_SECOND_SHARE = 0.03  # of a factor's variance, for a second heir
cdef double LEAST_PAIR = 0.2


cdef bint grow(Block block, BlockPosterior posterior, sbfa_random *random) noexcept nogil:
    cdef int n_rows = block.frame.n_rows, host = -1
    cdef double[MOST_ROWS] direction, loadings
    loosen_pairs(block, random)
    if n_rows < FACTOR_SIZE or not posterior.log_likelihood(block) > -INFINITY:
        return False
    posterior.differentiate(block)
    find_direction(posterior, n_rows, random, direction, loadings)
    if block.n_columns > block.frame.n_outer:
        host = block.n_columns - 1
    elif sbfa_uniform(random) < 0.5:
        host = main_column(block, largest(n_rows, direction))
    cdef double bar = LOWEST_BAR + (HIGHEST_BAR - LOWEST_BAR) * sbfa_uniform(random)
    if host < 0:
        add_from_variances(block, direction, loadings, bar)
        return True
    return split(block, posterior, host, direction, bar)


cdef void loosen_pairs(Block block, sbfa_random *random) noexcept nogil:
    """A pair may be part of the factor to come, or may hide it by standing out more."""
    cdef int row
    for row in range(block.frame.n_rows):
        if block.partners[row] > row and sbfa_uniform(random) < 0.5:
            block.end_pair(row)


cdef void find_direction(BlockPosterior posterior, int n_rows, sbfa_random *random,
                         double *direction, double *loadings) noexcept nogil:
    """Some steps of the power method on the residuals' z-scores, from a random row."""
    cdef int a, b, stride = posterior.gram_stride
    cdef double[MOST_ROWS * MOST_ROWS] scores
    cdef double[MOST_ROWS] image
    cdef const double *gram = &posterior.gram[0]
    cdef double length = 0, n_obs = posterior.data.n_obs
    for a in range(n_rows):
        scores[a * n_rows + a] = direction[a] = 0
        for b in range(a):
            scores[a * n_rows + b] = scores[b * n_rows + a] = score(posterior, a, b) / sqrt(
                n_obs * information(&gram[a * stride], &gram[b * stride], a, b)
            )
    direction[sbfa_below(random, n_rows)] = 1
    for _ in range(FEWEST_POWER_STEPS + sbfa_below(random, MOST_POWER_STEPS - FEWEST_POWER_STEPS)):
        for a in range(n_rows):
            image[a] = sbfa_dot(n_rows, &scores[a * n_rows], direction)
        # Adding the direction itself keeps negative eigenvalues from winning.
        length = sqrt(sbfa_dot(n_rows, image, image))
        for a in range(n_rows):
            image[a] += length * direction[a]
        for a in range(n_rows):
            direction[a] = image[a] / sqrt(sbfa_dot(n_rows, image, image))
    for a in range(n_rows):
        loadings[a] = direction[a] * sqrt(2 * length / (sqrt(n_obs) * gram[a * stride + a]))


cdef void add_from_variances(Block block, double *direction, const double *loadings,
                             double bar) noexcept nogil:
    """A factor that is uncorrelated with the others, out of the variances."""
    cdef int count, row, n_rows = block.frame.n_rows, column = block.add_column()
    cdef double size
    bar *= fabs(direction[largest(n_rows, direction)])
    for count in range(n_rows):
        row = largest(n_rows, direction)
        if count >= FACTOR_SIZE and fabs(direction[row]) <= bar:
            break
        size = min(fabs(loadings[row]), sqrt(own_variance(block, row) / 2))
        block.set_loading(row, column, copysign(size, loadings[row]))
        block.wholes[row] -= size * size
        direction[row] = 0


cdef bint split(Block block, BlockPosterior posterior, int host, double *direction,
                double bar) noexcept nogil:
    """Move the rows on one side of the direction from the host to a factor much like it."""
    cdef int count, row, n_rows = block.frame.n_rows
    cdef int most = posterior.outer_sizes[host] + block.column_size(host) - FACTOR_SIZE
    cdef double rest = 1 / posterior.prior_precision[host, host]
    for row in range(n_rows):
        direction[row] *= block.loadings[row, host] / sqrt(block.wholes[row])
    cdef double top = direction[largest(n_rows, direction)]
    if top == 0 or min(most, block.column_size(host)) < 1:
        return False
    for row in range(n_rows):
        direction[row] = 2 + direction[row] / top if block.included[row, host] else 0
    cdef int column = block.add_column()
    for row in range(column):
        block.set_correlation(column, row, block.correlations[host, row])
    block.set_correlation(column, host, 1 - (1 - SHARED_AFTER_SPLIT) * rest)
    for count in range(n_rows):
        row = largest(n_rows, direction)
        if direction[row] == 0 or count >= FACTOR_SIZE and (
            direction[row] <= 2 + bar or count >= most
        ):
            break
        # Where the host cannot spare the row, the two share it.
        block.set_loading(row, column, block.loadings[row, host] / (1 + (count >= most)))
        block.set_loading(row, host, block.loadings[row, host] - block.loadings[row, column])
        direction[row] = 0
    return True


cdef void shrink(Block block, bint merges, bint may_pair) noexcept nogil:
    cdef int row, n_rows = block.frame.n_rows
    cdef double left = 0
    cdef double[MOST_ROWS] common
    for row in range(n_rows):
        common[row] = block.common_variance(row)
    if merges:
        merge(block)
    else:
        left = hand_over(block)
    block.n_columns -= 1
    for row in range(n_rows):
        block.wholes[row] += max(common[row] - block.common_variance(row), 0)
    if may_pair and left:
        pair_strongest(block, block.n_columns, left)


cdef void pair_strongest(Block block, int column, double share) noexcept nogil:
    """Its two strongest variables keep this share of what a factor that has gone gave them."""
    cdef int row, n_rows = block.frame.n_rows
    cdef double[MOST_ROWS] signals
    for row in range(n_rows):
        signals[row] = block.loadings[row, column] / sqrt(block.wholes[row])
    cdef int first = largest(n_rows, signals)
    cdef double unit, correlation = share * signals[first]
    signals[first] = 0
    cdef int second = largest(n_rows, signals)
    correlation *= signals[second]
    if fabs(correlation) > LEAST_PAIR and block.partners[first] < 0 and block.partners[second] < 0:
        unit = sqrt(block.wholes[first] * block.wholes[second])
        block.set_pair(first, second, correlation * unit)


cdef void merge(Block block) noexcept nogil:
    """The last two factors' sum, each weighted by its signal."""
    cdef int row, first = block.n_columns - 2, second = block.n_columns - 1
    cdef double a = 0, b = 0, correlation = block.correlations[first, second], loading
    for row in range(block.frame.n_rows):
        a += block.loadings[row, first]**2 / block.wholes[row]
        b += block.loadings[row, second]**2 / block.wholes[row]
    cdef double length = sqrt(a * a + 2 * a * b * fabs(correlation) + b * b)
    a, b = a / length, copysign(b, correlation) / length
    for row in range(first):
        block.set_correlation(
            first, row, a * block.correlations[first, row] + b * block.correlations[second, row]
        )
    for row in range(block.frame.n_rows):
        loading = (
            block.loadings[row, first] * (a + b * correlation)
            + block.loadings[row, second] * (b + a * correlation)
        )
        block.set_loading(row, first, loading)


cdef double hand_over(Block block) noexcept nogil:
    """The last factor's loadings go to the one or two factors that predict it best. Returns the
    share of it that they leave.
    """
    cdef int other, last = block.n_columns - 1, second = -1
    if last == 0:
        return 1
    cdef int first = largest(last, &block.correlations[last, 0])
    cdef double link, rest, slope = 0, best = LEAST_SECOND_SHARE
    for other in range(last):
        link = block.correlations[first, other]
        rest = block.correlations[last, other] - link * block.correlations[last, first]
        if other != first and rest * rest > best * (1 - link * link):
            second, slope = other, rest / (1 - link * link)
            best = slope * rest
    if second >= 0:
        inherit(block, second, slope)
        slope *= block.correlations[first, second]
    inherit(block, first, block.correlations[last, first] - slope)
    return 1 - block.correlations[last, first]**2 - best * (second >= 0)


cdef void inherit(Block block, int heir, double slope) noexcept nogil:
    cdef int row
    cdef double part
    for row in range(block.frame.n_rows):
        part = block.loadings[row, block.n_columns - 1] * slope
        if block.included[row, heir] or fabs(part) > LEAST_LOADING * sqrt(block.wholes[row]):
            block.set_loading(row, heir, block.loadings[row, heir] + part)


cdef inline int main_column(Block block, int row) noexcept nogil:
    cdef int column = largest(block.n_columns, &block.loadings[row, 0])
    return column if block.n_columns and block.included[row, column] else -1


cdef inline int largest(int count, const double *values) noexcept nogil:
    """In size."""
    cdef int at, best = 0
    for at in range(count):
        if fabs(values[at]) > fabs(values[best]):
            best = at
    return best
