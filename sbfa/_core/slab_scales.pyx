"""The hierarchical slab's steps."""

from libc.math cimport INFINITY

from sbfa._core.kernels cimport sbfa_gig
from sbfa._core.rescaling cimport RescalingStep
from sbfa._core.state cimport State
from sbfa._core.step cimport Step, strongest_row


cdef class DrawSlabScales(Step):
    """Draw each column's slab scale given its loadings and the variances."""

    name = "slab-scale"

    cdef int apply(self, State state) except -1 nogil:
        cdef int column
        cdef double shape = self.model.slab_shape, rate = shape / self.model.slab_mean
        state.column_penalties(self.scratch.by_column)
        for column in range(state.pattern.n_columns):
            state.slab_scales[column] = sbfa_gig(
                self.random, shape - state.column_sizes[column] / 2.0, 2 * rate,
                self.scratch.by_column[column],
            )
            if not 0 < state.slab_scales[column] < INFINITY:
                self.fail("its slab's scale is not finite", strongest_row(state, column))
        return 0


cdef class RescaleSlab(RescalingStep):
    """Rescale a column's loadings, factor and slab together, which a long column needs to move."""

    name = "slab-rescaling"

    cdef double draw_growth(self, State state, int column) noexcept nogil:
        cdef double shape = self.model.slab_shape, rate = shape / self.model.slab_mean
        cdef double growth = sbfa_gig(
            self.random, shape - self.data.n_obs / 2, 2 * rate * state.slab_scales[column],
            self.scratch.gram[column, column],
        )
        state.slab_scales[column] *= growth
        return growth
