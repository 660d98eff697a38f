cdef class FactorPrior:
    # The factors are normal with these correlations. Beyond the columns in use, and for
    # uncorrelated factors, both matrices are the identity. They are symmetric.
    cdef readonly double[:, ::1] correlations, precision
    cdef readonly double log_det  # of the correlations
    cdef double[:, ::1] _root

    # After the correlations have changed. False if they are not positive definite.
    cdef bint refresh(self, int n_columns) noexcept nogil

    # Neither refreshes.
    cdef void swap(self, int n_columns, int first, int second) noexcept nogil
    cdef void clear(self, int column) noexcept nogil
