from libc.math cimport sqrt

from sbfa._core.shared.kernels cimport sbfa_add_normals, sbfa_gamma, sbfa_random


cdef inline int add_noise(sbfa_random *random, int n_rows, double n_obs,
                          double *factor) noexcept nogil:
    """Add n_obs standard normals, turned so that those beyond `n_rows` gather in the next row.

    Returns the number of rows then in use.
    """
    if n_obs <= n_rows:
        sbfa_add_normals(random, <int>n_obs, factor)
        return <int>n_obs
    sbfa_add_normals(random, n_rows, factor)
    factor[n_rows] += sqrt(2 * sbfa_gamma(random, (n_obs - n_rows) / 2))
    return n_rows + 1
