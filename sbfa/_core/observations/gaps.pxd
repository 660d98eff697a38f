from libc.stdint cimport uint8_t

from sbfa._core.observations.table cimport Table
from sbfa._core.shared.likelihood cimport Likelihood
from sbfa._core.shared.state cimport State


cdef class ObservedLikelihood(Likelihood):
    cdef Table table
    cdef double[::1] distances  # by row: squared Mahalanobis, of its observed cells
    cdef double[::1] log_dets   # by group: of the covariance of its observed cells

    # With C C' the factors' precision given a complete row: loadings' inverse(Psi) residuals,
    # inverse(C) times that, and inverse(C) loadings' inverse(Psi).
    cdef double[:, ::1] pulls, whitened, effects
    cdef double[:, ::1] by_variable  # the effects, transposed
    cdef double[:, ::1] precision    # C C'

    # Of one group: a Cholesky factor, and its inverse times what is to be solved for.
    cdef double[:, ::1] factor, block
    cdef double[::1] by_row, by_gap
    cdef uint8_t[::1] is_missing

    cdef int begin(self, State state) except -1 nogil
    cdef int measure(self, State state) except -1 nogil
    cdef int fill(self, State state) except -1 nogil

    # After `measure`, but for the determinants. Had the covariance been `scale` times as large.
    cdef double log_kernel(self, double freedom, double scale) noexcept nogil

    cdef int by_cells(self, State state, int group) except -1 nogil
    cdef int by_factors(self, State state, int group) except -1 nogil
    cdef void mark(self, int group, bint flag) noexcept nogil
    cdef void add_noise(self, int group, int order) noexcept nogil
    cdef void draw_errors(self, State state, int group) noexcept nogil
    cdef void add_own_terms(self, State state, int group) noexcept nogil
