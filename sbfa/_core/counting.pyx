"""The counting rule, for Python."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t

from sbfa._core.kernels cimport sbfa_counting_rule


def breaking_columns(pattern):
    """Mark the columns of a boolean (row, column) array that break the rule. None may be empty."""
    n_rows, n_columns = pattern.shape
    marks = np.zeros(n_columns, dtype=np.uint8)
    if n_columns == 0:
        return marks.view(bool)
    cdef int64_t[::1] starts = np.r_[0, pattern.sum(axis=0).cumsum()].astype(np.int64)
    cdef int32_t[::1] rows = np.nonzero(pattern.T)[1].astype(np.int32)
    cdef int32_t[::1] work = np.empty(n_rows + n_columns, dtype=np.int32)
    cdef uint8_t[::1] breaks = marks
    sbfa_counting_rule(n_rows, n_columns, &starts[0], &rows[0], &work[0], &breaks[0])
    return marks.view(bool)
