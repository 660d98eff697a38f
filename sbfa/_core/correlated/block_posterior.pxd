cimport cython
from libc.stdint cimport int32_t

from sbfa._core.correlated.block cimport MOST_ROWS, Block, Frame
from sbfa._core.shared.data cimport Data
from sbfa._core.shared.kernels cimport sbfa_dot
from sbfa._core.shared.model cimport Model
from sbfa._core.shared.scratch cimport Scratch
from sbfa._core.shared.state cimport State


@cython.final
cdef class BlockPosterior:
    cdef Model model
    cdef Data data
    cdef Scratch scratch
    cdef const Frame *frame
    # The log prior odds of a loading and of a pair, by the number of others.
    cdef double[::1] size_odds, pair_odds

    # What the variables outside the frame contribute.
    cdef int n_outer_pairs
    cdef int32_t[::1] outer_sizes, outer_markers
    cdef double[:, ::1] outer_precision

    # The data enter through n_statistics series: the frame's variables, and then the others'
    # projection on each outer column. Arrays over them have `width` as their stride.
    cdef int n_statistics, width
    cdef double[::1] scatter
    cdef double[:, ::1] series

    # Of the block last given to log_likelihood.
    cdef double[:, ::1] prior_precision, covariance  # the factors', before and after all variables
    cdef double[:, ::1] weighted                     # inverse(errors' covariance) loadings
    cdef double own[MOST_ROWS]
    cdef double shared[MOST_ROWS]
    cdef double log_det_correlations
    cdef double[:, ::1] _root
    cdef double[::1] _projections

    # Every parameter changes the covariance by u v' + v u', for two vectors of one basis B: a unit
    # vector for each of the frame's rows, then each column of L Phi, then each column of L.
    # With P the inverse covariance, `maps` takes the series to B'Py, `mapped` is that times
    # `scatter`, and `gram` is B'PB.
    cdef int gram_stride
    cdef double[::1] maps, mapped, gram

    cdef void take_up(self, State state, const Frame *frame) noexcept nogil

    # Both are up to a constant of the frame, and -inf outside the support. log_prior comes second.
    # It is a density of the loadings, the wholes, the pairs' covariances, the inner factors'
    # correlations and log slab scales, for columns without order or sign.
    cdef double log_likelihood(self, Block block) noexcept nogil
    cdef double log_prior(self, Block block) noexcept nogil
    cdef void differentiate(self, Block block) noexcept nogil

    cdef double row_scale(self, Block block, int row, double *shape) noexcept nogil


cdef inline double score(BlockPosterior posterior, int u, int v) noexcept nogil:
    return sbfa_dot(
        posterior.n_statistics, &posterior.mapped[u * posterior.width],
        &posterior.maps[v * posterior.width],
    ) - posterior.data.n_obs * posterior.gram[u * posterior.gram_stride + v]


cdef inline double information(const double *of_u, const double *of_v, int u, int v) noexcept nogil:
    """In one observation, between two parameters. The first is given by its rows of `gram`."""
    return of_u[u] * of_v[v] + of_u[v] * of_v[u]
