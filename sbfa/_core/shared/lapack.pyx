"""Thin wrappers over scipy's BLAS and LAPACK, whose integers may have 32 or 64 bits."""

from scipy.linalg.cython_blas cimport dgemm, dsyrk
from scipy.linalg.cython_lapack cimport dpbtrf, dtbtrs

include "blas_int.pxi"  # written by setup.py


cdef int band_cholesky(int order, int bandwidth, double *band) noexcept nogil:
    cdef blas_int size = order, n_bands = bandwidth, stride = bandwidth + 1, info = 0
    dpbtrf("L", &size, &n_bands, band, &stride, &info)
    return <int>info - 1


cdef void band_solve(int order, int bandwidth, const double *factor, bint transposed,
                     double *vector) noexcept nogil:
    cdef blas_int size = order, n_bands = bandwidth, stride = bandwidth + 1, one = 1, info = 0
    cdef char operation = b"T" if transposed else b"N"
    dtbtrs("L", &operation, "N", &size, &n_bands, &one, <double *>factor, &stride, vector,
           &size, &info)


cdef void multiply_transposed(int n_left, int n_right, int width, const double *left,
                              int left_stride, const double *right, int right_stride, double *out,
                              int out_stride) noexcept nogil:
    cdef blas_int rows = n_left, columns = n_right, depth = width
    cdef blas_int left_step = left_stride, right_step = right_stride, out_step = out_stride
    cdef double one = 1, zero = 0
    dgemm("T", "N", &columns, &rows, &depth, &one, <double *>right, &right_step,
          <double *>left, &left_step, &zero, out, &out_step)


cdef void cross_products(int order, int width, const double *rows, int stride, double *out,
                         int out_stride) noexcept nogil:
    cdef blas_int size = order, depth = width, step = stride, out_step = out_stride
    cdef double one = 1, zero = 0
    dsyrk("L", "T", &size, &depth, &one, <double *>rows, &step, &zero, out, &out_step)
