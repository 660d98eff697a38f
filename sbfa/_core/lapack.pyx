"""Thin wrappers over scipy's BLAS and LAPACK."""

from scipy.linalg.cython_blas cimport dgemm
from scipy.linalg.cython_lapack cimport dpbtrf, dtbtrs


cdef int band_cholesky(int order, int bandwidth, double *band) noexcept nogil:
    cdef int stride = bandwidth + 1, info = 0
    dpbtrf("L", &order, &bandwidth, band, &stride, &info)
    return info - 1


cdef void band_solve(int order, int bandwidth, const double *factor, bint transposed,
                     double *vector) noexcept nogil:
    cdef int stride = bandwidth + 1, one = 1, info = 0
    cdef char operation = b"T" if transposed else b"N"
    dtbtrs("L", &operation, "N", &order, &bandwidth, &one, <double *>factor, &stride, vector,
           &order, &info)


cdef void multiply_transposed(int n_left, int n_right, int width, const double *left,
                              int left_stride, const double *right, int right_stride, double *out,
                              int out_stride) noexcept nogil:
    cdef double one = 1, zero = 0
    dgemm("T", "N", &n_right, &n_left, &width, &one, <double *>right, &right_stride,
          <double *>left, &left_stride, &zero, out, &out_stride)
