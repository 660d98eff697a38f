# The C library in csrc/, whose headers document each function.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


cdef extern from "sbfa_dense.h" nogil:
    int sbfa_padded(int count)
    int sbfa_cholesky(int order, double *matrix, ptrdiff_t stride)
    int sbfa_cholesky_wide(int order, double *matrix, ptrdiff_t stride, double *factor)
    void sbfa_multiply(int n_rows, int count, int width, const double *left,
                       ptrdiff_t left_stride, const double *right, ptrdiff_t stride, double *out)
    void sbfa_add_multiple(int width, double scale, const double *x, double *y)
    double sbfa_cholesky_log_det(int order, const double *factor, ptrdiff_t stride)
    void sbfa_solve_lower(int order, const double *factor, ptrdiff_t stride, int width,
                          double *rows, ptrdiff_t row_stride)
    void sbfa_solve_upper(int order, const double *factor, ptrdiff_t stride, int width,
                          double *rows, ptrdiff_t row_stride)
    void sbfa_invert(int order, const double *factor, ptrdiff_t stride, double *inverse)
    void sbfa_weighted_sum(int width, int count, const double *weights, const double *rows,
                           ptrdiff_t stride, double *out)
    void sbfa_products(int width, int count, const double *rows, ptrdiff_t stride,
                       const double *x, double *out)
    void sbfa_gram(int width, int count, const double *rows, ptrdiff_t stride, double *out,
                   ptrdiff_t out_stride)
    void sbfa_spread(int width, int count, const int32_t *chosen, const double *weights,
                     double scale, const double *x, double *rows, ptrdiff_t stride)
    void sbfa_scale_rows(int width, int count, const double *scales, double *rows,
                         ptrdiff_t stride)
    void sbfa_scale_columns(int width, int count, const double *scales, double *rows,
                            ptrdiff_t stride)
    double sbfa_sum_of_logs(int count, const double *values, ptrdiff_t stride)
    double sbfa_dot(int count, const double *x, const double *y)


cdef extern from "sbfa_random.h" nogil:
    ctypedef struct sbfa_random:
        pass

    void sbfa_random_init(sbfa_random *random, void *state, uint64_t (*next)(void *) nogil)
    double sbfa_uniform(sbfa_random *random)
    int sbfa_below(sbfa_random *random, int count)
    void sbfa_permutation(sbfa_random *random, int count, int32_t *out)
    double sbfa_normal(sbfa_random *random)
    void sbfa_add_normals(sbfa_random *random, int count, double *values)
    double sbfa_gamma(sbfa_random *random, double shape)
    double sbfa_log_of_gamma(sbfa_random *random, double shape)
    double sbfa_gig(sbfa_random *random, double order, double a, double b)


cdef extern from "sbfa_counting.h" nogil:
    int sbfa_counting_rule(int n_rows, int n_columns, const int64_t *starts, const int32_t *rows,
                           int32_t *work, uint8_t *breaks)


cdef extern from "sbfa_pattern.h" nogil:
    enum:
        SBFA_DISTINCT, SBFA_GLT_TS, SBFA_ANY_ORDER, SBFA_OBLIQUE

    ctypedef struct sbfa_pattern:
        int n_rows, n_columns, n_spurious, max_spurious, rule, least_size, proven
        ptrdiff_t stride
        uint8_t *included
        int32_t *row_columns
        int32_t *row_sizes
        int32_t *column_sizes
        int32_t *leaders
        int32_t *markers
        uint8_t *witnesses
        int32_t *work

    bint sbfa_has_leaders(const sbfa_pattern *p)
    bint sbfa_leads_another(const sbfa_pattern *p, int row, int column)
    void sbfa_flip(sbfa_pattern *p, int row, int column)
    bint sbfa_flip_allowed(sbfa_pattern *p, int row, int column)
    bint sbfa_pattern_allowed(sbfa_pattern *p)
    int sbfa_missing_markers(const sbfa_pattern *p, int wanted)
    void sbfa_drop_column(sbfa_pattern *p, int column)
    int sbfa_second_row(const sbfa_pattern *p, int column)
    int sbfa_leader_limit(const sbfa_pattern *p, int column)
    int sbfa_free_rows(const sbfa_pattern *p, int column, int limit)


cdef extern from "sbfa_regression.h" nogil:
    ctypedef struct sbfa_regression:
        int n_columns, fractional, size
        ptrdiff_t stride
        const double *gram
        const double *diagonal
        const double *cross
        double shape, weight, sum_squares, prior_scale, first_bonus, residual
        int32_t *active
        double *panel
        double *lower
        double *inverse_pivots
        double *projections
        double *spread
        double *score
        double *work

    ctypedef struct sbfa_squared_odds:
        const double *by_column
        const double *by_size

    int sbfa_fit(sbfa_regression *r, const sbfa_pattern *p, int row, int without, int also_without)
    double sbfa_twice_log_ratio(const sbfa_regression *r, int column)
    int sbfa_scan_row(sbfa_regression *r, sbfa_pattern *p, sbfa_random *random, int row,
                      const int32_t *order, sbfa_squared_odds odds, int move_leaders,
                      int32_t *flipped)
    int sbfa_move_loading(sbfa_regression *r, sbfa_pattern *p, sbfa_random *random, int row,
                          sbfa_squared_odds odds, int32_t *flipped)
    double sbfa_draw_fit(const sbfa_regression *r, sbfa_random *random, double *loadings)
    double sbfa_fit_log_det(const sbfa_regression *r)


cdef extern from "sbfa_filter.h" nogil:
    ctypedef struct sbfa_filter:
        int n_columns
        ptrdiff_t stride, projected_stride
        double *covariance
        double *gram
        double *projected
        double *cross
        double *gain
        double *score
        double *work
        double uncertainty

    void sbfa_filter_select(sbfa_filter *f, int width, const double *y, double sum_squares)
    void sbfa_filter_load(sbfa_filter *f, int size, const int32_t *columns, const double *loadings)
    void sbfa_filter_update(sbfa_filter *f, double variance)
    void sbfa_filter_shift(sbfa_filter *f, const double *changes, int32_t *work)


cdef extern from "sbfa_row.h" nogil:
    ctypedef struct sbfa_row:
        double *loadings
        double variance, shape, prior_scale

    int sbfa_redraw_row(sbfa_row *r, sbfa_filter *f, sbfa_pattern *p, sbfa_random *random, int row,
                        const int32_t *order, int variance_first, sbfa_squared_odds odds,
                        int32_t *flipped)


cdef extern from "sbfa_rotation.h" nogil:
    enum:
        SBFA_ANGLES

    ctypedef struct sbfa_pair:
        int n_rows, needs_leaders
        double gram[3]
        double precisions[2]
        double log_odds[2]
        const double *scores
        const uint8_t *blocked

    void sbfa_rotation_evidence(const sbfa_pair *pair, const double *angles, double *log_evidence)
    void sbfa_rotation_draw(const sbfa_pair *pair, double angle, sbfa_random *random, double *work,
                            uint8_t *cases, double *loadings)
