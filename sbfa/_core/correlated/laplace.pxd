cimport cython

from sbfa._core.correlated.block cimport Block
from sbfa._core.correlated.block_posterior cimport BlockPosterior
from sbfa._core.shared.kernels cimport sbfa_random

cdef enum:
    MOST_PARAMETERS = 320

cdef enum Kind:
    LOADING, VARIANCE, PAIR, CORRELATION


# A variance is that of Block.wholes: its logarithm, or itself in a pair, whose limits are linear.
cdef struct Parameter:
    Kind kind
    int first, second  # its place in the block
    int u, v           # in BlockPosterior's basis
    double stretch     # of u v' + v u'
    double value, step


@cython.final
cdef class Laplace:
    # The normal approximation at the block that was last climbed, for that block's pattern.
    cdef BlockPosterior posterior
    cdef int count, stride
    cdef Parameter parameters[MOST_PARAMETERS]
    cdef double[::1] root      # Cholesky's factor of the information
    cdef double[::1] whitened  # the gradient, divided by it
    cdef double log_mass       # of the pattern
    cdef double[::1] _information, _vector
    cdef double _decrement

    # Fisher scoring. False if the block is outside the support or has too many parameters.
    cdef bint climb(self, Block block, int most_steps) noexcept nogil

    # Both take a block with the climbed one's pattern.
    cdef void draw(self, Block block, sbfa_random *random) noexcept nogil
    cdef double log_density(self, Block block) noexcept nogil

    cdef bint _list(self, Block block) noexcept nogil
    cdef bint _add(self, Block block, Kind kind, int first, int second, int u, int v) noexcept nogil
    cdef bint _linearise(self, Block block) noexcept nogil
    cdef void _add_priors(self, Block block) noexcept nogil
    cdef void _solve_upper(self, double *vector) noexcept nogil
    cdef double _slab_mode(self, Block block, int column, double *deviation) noexcept nogil
