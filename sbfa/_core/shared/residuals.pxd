from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef class Residuals(Step):
    # By variable: how far its covariance with the anchor would move if it alone were set free
    # (one step of Fisher scoring), and the precision of that estimate.
    cdef readonly double[::1] shifts, informations

    cdef double[:, ::1] covariance  # of the factors given all variables
    cdef double[::1] diagonal, anchor_row, through_data  # of the inverse implied covariance
    cdef double[::1] sums, means, errors

    cdef double shared(self, State state, int row, int other) noexcept nogil
    cdef void compare(self, State state, int anchor) noexcept nogil
    cdef void apply_inverse(self, State state, double[::1] vector) noexcept nogil
