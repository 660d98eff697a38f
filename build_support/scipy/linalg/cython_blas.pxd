# What lapack.pyx needs of SciPy's declarations, for a build without SciPy. Cython checks
# each signature against the installed SciPy on import, so the name `d` must be SciPy's too.

ctypedef double d

cdef void dgemm(char *, char *, int *, int *, int *, d *, d *, int *, d *, int *, d *, d *,
                int *) noexcept nogil
cdef void dsyrk(char *, char *, int *, int *, d *, d *, int *, d *, d *, int *) noexcept nogil
