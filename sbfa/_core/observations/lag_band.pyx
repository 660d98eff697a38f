"""The precision of the unknown cells of a vector autoregression, which is a band."""

import numpy as np

from libc.stdint cimport int64_t


def precision_band(const double[:, :, :, ::1] products, const int64_t[::1] times,
                   const int64_t[::1] columns, const double[::1] weights, Py_ssize_t bandwidth):
    """Row a has the entries (a, a), (a + 1, a), ... of cells that are in the order of `times`.

    A cell enters the residuals of its own and later rows, which have `weights`. `products` is
    (lag, column, lag, column): the inner products of what two cells add to one row's residuals.
    """
    cdef Py_ssize_t a, b, lag, distance, n_lags = products.shape[0], n_cells = times.shape[0]
    cdef double total
    cdef double[:, ::1] band = np.zeros((n_cells, bandwidth + 1))
    with nogil:
        for a in range(n_cells):
            for b in range(a, min(a + bandwidth + 1, n_cells)):
                distance, total = times[b] - times[a], 0
                for lag in range(min(n_lags - distance, weights.shape[0] - times[b])):
                    total += (
                        weights[times[b] + lag]
                        * products[lag + distance, columns[a], lag, columns[b]]
                    )
                band[a, b - a] = total
    return np.asarray(band)
