/* Flat entry points to the C kernels, for ctypes. Only this file knows their structures. */
#include <stdlib.h>

#include "sbfa_cells.h"
#include "sbfa_dense.h"
#include "sbfa_filter.h"
#include "sbfa_pattern.h"
#include "sbfa_random.h"
#include "sbfa_regression.h"
#include "sbfa_rotation.h"

int padded(int count) { return sbfa_padded(count); }
int lanes_in_use(void) { return SBFA_STEP; }
int n_angles(void) { return SBFA_ANGLES; }

/* One stream, fed by a numpy bit generator. */
static sbfa_random stream;

void use_bits(void *state, uint64_t (*next)(void *)) { sbfa_random_init(&stream, state, next); }

#define FILL(draw)                      \
    for (int at = 0; at < count; at++) \
    out[at] = draw

void uniforms(int count, double *out) { FILL(sbfa_uniform(&stream)); }
void normals(int count, double *out) { FILL(sbfa_normal(&stream)); }
void added_normals(int count, double *out) { sbfa_add_normals(&stream, count, out); }
void gammas(int count, double *out, double shape) { FILL(sbfa_gamma(&stream, shape)); }
void logs_of_gammas(int count, double *out, double shape) { FILL(sbfa_log_of_gamma(&stream, shape)); }
void gigs(int count, double *out, double order, double a, double b) { FILL(sbfa_gig(&stream, order, a, b)); }
void truncated_normals(int count, double *out, double low, double high) { FILL(sbfa_truncated_normal(&stream, low, high)); }

void permutations(int count, int size, int32_t *out)
{
    for (int at = 0; at < count; at++)
        sbfa_permutation(&stream, size, out + at * size);
}

static sbfa_pattern new_pattern(int n_rows, int n_columns, const uint8_t *included)
{
    const int stride = sbfa_padded(n_columns + 1);
    sbfa_pattern p = {.n_rows = n_rows, .n_columns = n_columns, .stride = stride};
    p.included = calloc(n_rows * stride, 1);
    p.row_columns = calloc(n_rows * stride, sizeof(int32_t));
    p.row_sizes = calloc(n_rows, sizeof(int32_t));
    p.column_sizes = calloc(stride, sizeof(int32_t));
    p.leaders = calloc(stride, sizeof(int32_t));
    p.markers = calloc(stride, sizeof(int32_t));
    p.witnesses = calloc(n_rows, 1);
    p.work = calloc(2 * (n_rows + stride), sizeof(int32_t));
    p.least_size = 1;
    for (int column = 0; column < stride; column++)
        p.leaders[column] = n_rows;
    for (int at = 0; at < n_rows * n_columns; at++)
        if (included[at])
            sbfa_flip(&p, at / n_columns, at % n_columns);
    return p;
}

static void free_pattern(sbfa_pattern *p)
{
    free(p->included);
    free(p->row_columns);
    free(p->row_sizes);
    free(p->column_sizes);
    free(p->leaders);
    free(p->markers);
    free(p->witnesses);
    free(p->work);
}

/* Whether the pattern is allowed. If so, also which flips are, and the rows that may lead each
 * column or a new one, with their number. */
int judge_pattern(int n_rows, int n_columns, int max_spurious, int rule, const uint8_t *included,
                  uint8_t *flips, uint8_t *leaders, int32_t *n_leaders)
{
    sbfa_pattern p = new_pattern(n_rows, n_columns, included);
    p.max_spurious = max_spurious;
    p.rule = rule;
    const int allowed = sbfa_pattern_allowed(&p);
    for (int column = 0; allowed && column <= n_columns; column++) {
        const int limit = sbfa_leader_limit(&p, column);
        n_leaders[column] = sbfa_free_rows(&p, column, limit);
        for (int row = 0; row < n_rows; row++) {
            leaders[column * n_rows + row] = row < limit && !sbfa_leads_another(&p, row, column);
            if (column < n_columns &&
                (flips[row * n_columns + column] = sbfa_try_flip(&p, row, column)))
                sbfa_flip(&p, row, column);
        }
    }
    free_pattern(&p);
    return allowed;
}

static sbfa_regression new_regression(int n_columns, const double *gram, const double *diagonal,
                                      const double *cross, double sum_squares, double shape,
                                      double prior_scale)
{
    const int stride = sbfa_padded(n_columns);
    double *space = calloc((2 * stride + 5) * stride, sizeof(double));
    return (sbfa_regression){
        .n_columns = n_columns, .stride = stride, .gram = gram, .diagonal = diagonal,
        .shape = shape, .weight = 0.5, .cross = cross, .sum_squares = sum_squares,
        .prior_scale = prior_scale, .active = calloc(stride, sizeof(int32_t)),
        .inverse_pivots = space, .projections = space + stride, .spread = space + 2 * stride,
        .score = space + 3 * stride, .work = space + 4 * stride, .panel = space + 5 * stride,
        .lower = space + (5 + stride) * stride,
    };
}

static void free_regression(sbfa_regression *r)
{
    free(r->active);
    free(r->inverse_pivots);
}

/* Fit on the included columns, and compare each other one. Returns the fit's log determinant. */
double compare_columns(int n_columns, const uint8_t *included, const double *gram,
                       const double *diagonal, const double *cross, double sum_squares,
                       double shape, double prior_scale, double *twice_log_ratios)
{
    sbfa_pattern p = new_pattern(1, n_columns, included);
    sbfa_regression r = new_regression(n_columns, gram, diagonal, cross, sum_squares, shape,
                                       prior_scale);
    sbfa_fit(&r, &p, 0, -1, -1);
    for (int column = 0; column < n_columns; column++)
        if (!included[column])
            twice_log_ratios[column] = sbfa_twice_log_ratio(&r, column);
    const double log_det = sbfa_fit_log_det(&r);
    free_regression(&r);
    free_pattern(&p);
    return log_det;
}

/* Scan the last row of a pattern, and list the columns flipped. Returns their number. */
int scan_last_row(int n_rows, int n_columns, const uint8_t *included, const double *gram,
                  const double *diagonal, const double *cross, double sum_squares, double shape,
                  double prior_scale, double fraction, double first_bonus, const int32_t *order,
                  const double *by_column, const double *by_size, int32_t *flipped)
{
    sbfa_pattern p = new_pattern(n_rows, n_columns, included);
    sbfa_regression r = new_regression(n_columns, gram, diagonal, cross, sum_squares, shape,
                                       prior_scale);
    p.max_spurious = n_columns;
    r.fractional = fraction > 0;
    r.weight = (1 - fraction) / 2;
    r.first_bonus = first_bonus;
    const sbfa_squared_odds odds = {by_column, by_size};
    const int n_flipped = sbfa_scan_row(&r, &p, &stream, n_rows - 1, order, odds, 0, flipped);
    free_regression(&r);
    free_pattern(&p);
    return n_flipped;
}

/* Add a variable to the filter (sign 1), or take it out (sign -1). Returns its uncertainty. */
double update_filter(int n_columns, int width, double *covariance, double *gram, double *cross,
                     double *projected, const double *y, const double *loadings, double variance,
                     double sign, double *score, double *squares)
{
    const int stride = sbfa_padded(n_columns);
    double *space = calloc(3 * stride, sizeof(double)), *changes = space + 2 * stride;
    int32_t *columns = calloc(stride, sizeof(int32_t));
    sbfa_filter f = {.n_columns = n_columns, .stride = stride, .covariance = covariance,
                     .gram = gram, .projected = projected, .projected_stride = width,
                     .cross = cross, .score = score, .gain = space, .work = space + stride};
    int size = 0;
    for (int column = 0; column < n_columns; column++) {
        changes[column] = sign * loadings[column] / variance;
        if (loadings[column] != 0)
            columns[size++] = column;
    }
    sbfa_filter_select(&f, width, y, sbfa_dot(width, y, y));
    sbfa_filter_load(&f, size, columns, loadings);
    sbfa_filter_update(&f, sign * variance);
    sbfa_filter_shift(&f, changes, columns);
    *squares = f.squares;
    free(columns);
    free(space);
    return f.uncertainty;
}

/* `numbers` is the Gram matrix's three entries, the slabs' precisions and the log odds. */
static sbfa_pair new_pair(int n_rows, const double *numbers, const double *scores,
                          const uint8_t *blocked)
{
    return (sbfa_pair){.n_rows = n_rows, .gram = {numbers[0], numbers[1], numbers[2]},
                       .precisions = {numbers[3], numbers[4]}, .log_odds = {numbers[5], numbers[6]},
                       .scores = scores, .blocked = blocked, .needs_leaders = 1};
}

void rotation_evidence(int n_rows, const double *numbers, const double *scores,
                       const uint8_t *blocked, const double *angles, double *out)
{
    const sbfa_pair pair = new_pair(n_rows, numbers, scores, blocked);
    sbfa_rotation_evidence(&pair, angles, out);
}

void rotation_draws(int n_rows, const double *numbers, const double *scores, const uint8_t *blocked,
                    double angle, int count, uint8_t *cases, double *loadings)
{
    const sbfa_pair pair = new_pair(n_rows, numbers, scores, blocked);
    double *work = calloc(8 * n_rows, sizeof(double));
    for (int at = 0; at < count; at++)
        sbfa_rotation_draw(&pair, angle, &stream, work, cases + at * n_rows,
                           loadings + 2 * at * n_rows);
    free(work);
}
