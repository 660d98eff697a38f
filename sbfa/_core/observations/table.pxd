cimport cython
from libc.stdint cimport int32_t

from sbfa._core.shared.data cimport Data
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef extern from "sbfa_cells.h" nogil:
    void sbfa_add_products(int width, double scale, const double *x, const double *y, double *out)


@cython.final
cdef class Table:
    # Arrays by row are padded with zeros, to `width` and one vector beyond it.
    cdef int n_variables, n_terms, n_rows, width
    cdef double[:, ::1] values  # (variable, row); zero for gaps and for ordinal items
    cdef double[:, ::1] design  # (term, row): the intercept and the covariates

    # What a sweep works on: the values less their means, and the square roots of the rows' weights.
    cdef Data residuals
    cdef double[::1] roots

    # Group g has rows group_rows[g] to group_rows[g + 1], which stand for group_counts[g]
    # observations and lack missing[group_missing[g]] to missing[group_missing[g + 1]].
    # Group 0 is complete and normal in every model, so its rows may have been turned.
    cdef int n_groups
    cdef int32_t[::1] group_rows, group_missing, missing
    cdef double[::1] group_counts

    # Places in State.parameters, or -1. Coefficients are (term, variable).
    cdef Py_ssize_t coefficients, freedom
    cdef Py_ssize_t[::1] latent  # by variable: that of an ordinal item's latent values

    # Set the residuals from a state, with zeros in the gaps.
    cdef void subtract(self, State state) noexcept nogil


cdef class TableStep(Step):
    cdef Table table
