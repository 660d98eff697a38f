# See cython_blas.pxd.

ctypedef double d

cdef void dpbtrf(char *, int *, int *, d *, int *, int *) noexcept nogil
cdef void dtbtrs(char *, char *, char *, int *, int *, int *, d *, int *, d *, int *,
                 int *) noexcept nogil
