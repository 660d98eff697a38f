"""The steps of a slab whose scale adapts to each column."""

from libc.math cimport INFINITY

from sbfa._core.shared.kernels cimport sbfa_gig
from sbfa._core.shared.rescaling cimport RescalingStep
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step, strongest_row


cdef class DrawSlabScales(Step):
    """Draw each column's slab scale given its loadings and the variances."""

    name = "slab-scale"

    cdef int apply(self, State state) except -1 nogil:
        cdef int column
        state.column_penalties(self.scratch.by_column)
        for column in range(state.pattern.n_columns):
            state.slab_scales[column] = sbfa_gig(
                self.random, self.model.slab_order - state.column_sizes[column] / 2.0,
                self.model.slab_a, self.model.slab_b + self.scratch.by_column[column],
            )
            if not 0 < state.slab_scales[column] < INFINITY:
                self.fail("its slab's scale is not finite", strongest_row(state, column))
        return 0


cdef class RescaleSlab(RescalingStep):
    """Rescale a column's loadings, factor and slab together, which a long column needs to move."""

    name = "slab-rescaling"
    needs = frozenset({"factors", "loadings"})

    cdef double draw_growth(self, State state, int column) noexcept nogil:
        cdef double scale = state.slab_scales[column]
        cdef double growth = sbfa_gig(
            self.random, self.model.slab_order - self.data.n_obs / 2, self.model.slab_a * scale,
            self.model.slab_b / scale + self.scratch.gram[column, column],
        )
        state.slab_scales[column] *= growth
        return growth
