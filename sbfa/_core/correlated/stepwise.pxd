cimport cython

from sbfa._core.correlated.block cimport MOST_ROWS, Block
from sbfa._core.correlated.block_posterior cimport BlockPosterior
from sbfa._core.correlated.laplace cimport Laplace
from sbfa._core.shared.kernels cimport sbfa_random

cdef enum:
    MOST_LINKED = 400
    MOST_PIVOTS = 48


# A loading or a pair that a block could gain or lose. As in the sweep operator of regression, one
# that is absent has its score and information given the others, and one that is present has its
# estimate and minus its variance.
cdef struct Flip:
    int row, other  # a column, or the later variable of a pair
    int u, v        # in BlockPosterior's basis
    bint is_pair, present, decided
    double score, pivot
    double gain     # in the log posterior
    double promise  # the same, or with its rival dropped after it if that is more
    int rival       # for an absent loading: its row's largest, or -1
    double link     # their entry in the swept matrix


@cython.final
cdef class Stepwise:
    cdef BlockPosterior posterior
    cdef Laplace laplace

    # The first n_linked flips move each other and the parameters. The rest are judged alone.
    cdef int count, n_present, n_linked, width, n_pairs, n_pivots
    cdef Flip *flips
    cdef int[::1] sizes, markers
    cdef int row_sizes[MOST_ROWS]
    cdef int column_sums[MOST_ROWS]  # by row, of its columns' numbers
    cdef double[::1] panel     # (parameter, linked flip): see `begin`
    cdef double[::1] history   # (flip made, linked flip): its row of the swept matrix
    cdef double pivots[MOST_PIVOTS]
    cdef double[::1] _column
    cdef object _space

    # List the flips of the block that was last climbed. Each method below then uses them up.
    cdef void begin(self, Block block) noexcept nogil

    # Make, best first, those that gain: by more than the bar, unless in an inner column.
    # Returns their total gain.
    cdef double improve(self, Block block, double outer_bar) noexcept nogil

    # Decide on each flip in turn: at random, or so as to reach the pattern of `wanted` if that is
    # not None. Returns the log probability of those decisions.
    cdef double scan(self, Block block, Block wanted, sbfa_random *random) noexcept nogil

    cdef void _list(self, Block block) noexcept nogil
    cdef void _rate(self, Block block) noexcept nogil
    cdef void _find_rivals(self) noexcept nogil
    cdef void _look_ahead(self, Block block, Flip *flip) noexcept nogil
    cdef double _log_odds(self, Block block, const Flip *flip) noexcept nogil
    cdef double _price(self, const Flip *flip) noexcept nogil
    cdef void _count(self, int row, int column, int change) noexcept nogil
    cdef double _decide(self, Block block, Flip *flip, Block wanted, sbfa_random *random,
                        bint *made) noexcept nogil
    cdef void _make(self, Block block, Flip *flip) noexcept nogil
    cdef void _sweep(self, int at) noexcept nogil
