# Every call to BLAS and LAPACK. A band is (order, bandwidth + 1): row a holds entries (a, a),
# (a + 1, a), ... of a symmetric matrix, and then of its lower Cholesky factor.

# Returns -1, or the index of the first pivot that is not positive.
cdef int band_cholesky(int order, int bandwidth, double *band) noexcept nogil

cdef void band_solve(int order, int bandwidth, const double *factor, bint transposed,
                     double *vector) noexcept nogil

# out = left right', all row-major.
cdef void multiply_transposed(int n_left, int n_right, int width, const double *left,
                              int left_stride, const double *right, int right_stride, double *out,
                              int out_stride) noexcept nogil

# The upper triangle of out = rows rows', both row-major.
cdef void cross_products(int order, int width, const double *rows, int stride, double *out,
                         int out_stride) noexcept nogil
