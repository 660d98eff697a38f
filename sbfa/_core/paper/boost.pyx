"""Step A: give each factor a working variance, redraw it, and move it back into the loadings."""

from libc.math cimport fabs

from sbfa._core.shared.kernels cimport sbfa_gig
from sbfa._core.shared.rescaling cimport RescalingStep
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context


cdef class Boost(RescalingStep):
    name = "boosting"
    needs = frozenset({"factors", "loadings"})

    cdef double redraw(self, State state, int column, double working, double order, double a,
                       double b) noexcept nogil:
        """The new working variance over the old, under a GIG(order, a, b) working prior."""
        order += (state.column_sizes[column] - self.data.n_obs) / 2
        b += working * self.scratch.gram[column, column]
        # This step treats the fractional slab as flat.
        if self.model.fraction == 0:
            a += self.penalties[column] / (state.slab_scales[column] * working)
        return sbfa_gig(self.random, order, a, b) / working


cdef class Interweave(Boost):
    """ASIS: the working variance is the square of the largest or of the leading loading."""

    cdef bint on_leader

    def __init__(self, Context context, bint on_leader=False):
        super().__init__(context)
        self.on_leader = on_leader

    cdef double draw_growth(self, State state, int column) noexcept nogil:
        cdef int row
        cdef double pivot = fabs(state.loadings[state.leaders[column], column])
        if not self.on_leader:
            for row in range(state.leaders[column] + 1, self.model.n_variables):
                pivot = max(pivot, fabs(state.loadings[row, column]))
        return self.redraw(state, column, pivot * pivot, 0, 0, 0)


cdef class MarginalAugmentation(Boost):
    """The working variance is drawn from a prior: inverse gamma or, for a proper slab, GIG."""

    cdef double order, a, b

    def __init__(self, Context context, double shape, double rate):
        super().__init__(context)
        if self.model.fraction > 0:
            self.order, self.a, self.b = -shape, 0, 2 * shape
        else:
            self.order, self.a, self.b = shape, rate, rate

    cdef double draw_growth(self, State state, int column) noexcept nogil:
        cdef double working = sbfa_gig(self.random, self.order, self.a, self.b)
        return self.redraw(state, column, working, self.order, self.a, self.b)
