# Priors for loadings that are taken out of their variables' variances. In the two ratios, a
# variance falls from `whole` by the loading's square. Both read the state that has the loading.

from libc.math cimport M_PI, log

from sbfa._core.shared.model cimport Model
from sbfa._core.shared.state cimport State


cdef inline double log_variance_ratio(Model model, State state, int row,
                                      double whole) noexcept nogil:
    cdef double rest = state.variances[row]
    return (
        (model.variance_shape + 1) * log(whole / rest)
        - model.variance_scales[row] * (1 / rest - 1 / whole)
    )


cdef inline double log_slab_ratio(State state, int row, int column, double whole) noexcept nogil:
    """For a proper slab, which scales with the variance for the row's other loadings too."""
    cdef double rest = state.variances[row], scale = state.slab_scales[column]
    cdef double penalty = state.row_penalty(row)
    cdef double own_penalty = state.loadings[row, column]**2 / scale
    return -(
        log(2 * M_PI * scale * rest) + (state.row_sizes[row] - 1) * log(rest / whole)
        + penalty / rest - (penalty - own_penalty) / whole
    ) / 2


cdef inline double log_row_prior(Model model, State state, int row) noexcept nogil:
    """Of a variable's variance and loadings, up to a constant for its pattern."""
    cdef double variance = state.variances[row]
    return -(
        (model.variance_shape + 1 + state.row_sizes[row] / 2.0) * log(variance)
        + (model.variance_scales[row] + state.row_penalty(row) / 2) / variance
    )
