"""The counting rule and the support, for Python."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from sbfa._core.shared.kernels cimport (
    SBFA_ANY_ORDER,
    SBFA_OBLIQUE,
    sbfa_counting_rule,
    sbfa_flip,
    sbfa_missing_markers,
    sbfa_pattern,
    sbfa_pattern_allowed,
)
from sbfa._core.shared.model cimport FACTOR_SIZE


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


def judge_random_patterns(int n_rows, bint correlated, const int64_t[::1] n_columns,
                          const int64_t[::1] sizes, const int64_t[::1] leaders,
                          const double[::1] uniforms):
    """By pattern: whether its zeros fix the rotation, whether it passes the counting rule, how
    many loadings its rows have beyond their first, and how many markers its columns lack.

    Each column has its leader, unless that is -1, and random rows below. Each loading uses one of
    `uniforms`. A pattern that does not fix the rotation is not counted.
    """
    cdef int column, row, last, most = np.max(n_columns, initial=1)
    cdef Py_ssize_t draw, at = 0, used = 0
    cdef int64_t[:, ::1] found = np.zeros((4, n_columns.shape[0]), dtype=np.int64)
    cdef uint8_t[:, ::1] flags = np.zeros((3, n_rows * most), dtype=np.uint8)
    cdef int32_t[:, ::1] numbers = np.zeros((7, (n_rows + 2) * (most + 2)), dtype=np.int32)
    cdef int64_t[::1] starts = np.zeros(most + 1, dtype=np.int64)
    cdef int32_t *rows = &numbers[5, 0]
    cdef sbfa_pattern p = sbfa_pattern(
        n_rows=n_rows, n_columns=0, n_spurious=0, max_spurious=most, least_size=1, proven=False,
        rule=SBFA_OBLIQUE if correlated else SBFA_ANY_ORDER, stride=most, included=&flags[0, 0],
        row_columns=&numbers[0, 0], row_sizes=&numbers[1, 0], column_sizes=&numbers[2, 0],
        leaders=&numbers[3, 0], witnesses=&flags[1, 0], work=&numbers[4, 0],
        markers=&numbers[6, 0],
    )
    for draw in range(n_columns.shape[0]):
        p.n_columns, p.n_spurious, p.proven = n_columns[draw], 0, False
        memset(p.included, 0, n_rows * most)
        memset(p.row_sizes, 0, n_rows * sizeof(int32_t))
        for column in range(p.n_columns):
            p.column_sizes[column], p.markers[column], p.leaders[column] = 0, 0, n_rows
            starts[column + 1] = starts[column] + sizes[at]
            # Floyd's way to choose rows without replacement.
            for last in range(n_rows - sizes[at], n_rows):
                row = leaders[at] + 1 + <int>(uniforms[used] * (last - leaders[at]))
                if leaders[at] >= 0 and p.column_sizes[column] == 0:
                    row = leaders[at]
                elif p.included[row * most + column]:
                    row = last
                rows[starts[column] + p.column_sizes[column]] = row
                found[2, draw] += p.row_sizes[row] > 0
                sbfa_flip(&p, row, column)
                used += 1
            at += 1
        found[3, draw] = sbfa_missing_markers(&p, FACTOR_SIZE)
        found[0, draw] = sbfa_pattern_allowed(&p)
        found[1, draw] = found[0, draw] and 0 == sbfa_counting_rule(
            n_rows, p.n_columns, &starts[0], rows, p.work, &flags[2, 0]
        )
    return np.asarray(found)
