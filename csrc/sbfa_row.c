#include "sbfa_row.h"

#include <math.h>

#include "sbfa_vector.h"

/* A loading that stays goes to the other side of its mean, with this correlation (Adler, 1981).
 * The fresh part completes a unit vector. */
static const double REFLECTED = 0.6, FRESH = 0.8;

SBFA_INLINE void draw_variance(sbfa_row *r, const sbfa_filter *f, int size,
                               const double *precisions, sbfa_random *random)
{
    /* Rounding can take a near-perfect fit's squares below zero. */
    double squares = f->squares > 0 ? f->squares : 0;
    for (int column = 0; column < f->n_columns; column++)
        squares += r->loadings[column] * r->loadings[column] * precisions[column];
    r->variance = (r->prior_scale + squares / 2) / sbfa_gamma(random, r->shape + size / 2.0);
}

SBFA_DISPATCH int sbfa_redraw_row(sbfa_row *r, sbfa_filter *f, sbfa_pattern *p,
                                  sbfa_random *random, int row, const int32_t *order,
                                  int variance_first, sbfa_squared_odds odds, int32_t *flipped)
{
    const int n_columns = f->n_columns, width = sbfa_padded(n_columns);
    double *const loadings = r->loadings, *const score = f->score;
    int n_flipped = 0;
    if (variance_first)
        draw_variance(r, f, p->row_sizes[row], odds.by_column, random);
    const double variance = r->variance, inverse_variance = 1 / variance;
    for (int at = 0; at < n_columns; at++) {
        const int column = order[at], present = sbfa_includes(p, row, column);
        const double *gram = f->gram + column * f->stride;
        const double old = loadings[column], pull = score[column] + gram[column] * old;
        const double precision = gram[column] + odds.by_column[column], inverse = 1 / precision;
        const double mean = pull * inverse, z = pull * mean * inverse_variance;
        const double prior =
            odds.by_column[column] * odds.by_size[p->column_sizes[column] - present] * inverse;
        const double u = sbfa_uniform(random);
        double loading = 0;
        if (!present) {
            if (sbfa_surely_below(z, prior, u * u) ||
                !(sbfa_surely_above(z, prior, u * u) || prior * exp(z) > u * u) ||
                !sbfa_try_flip(p, row, column))
                continue;
            loading = mean + sqrt(variance * inverse) * sbfa_normal(random);
            flipped[n_flipped++] = column;
        } else if (sbfa_surely_above(z, prior * u * u, 1) ||
                   !(sbfa_surely_below(z, prior * u * u, 1) || prior * u * u * exp(z) < 1) ||
                   !sbfa_try_flip(p, row, column)) {
            loading = mean - REFLECTED * (old - mean) +
                      FRESH * sqrt(variance * inverse) * sbfa_normal(random);
        } else {
            flipped[n_flipped++] = column;
        }
        const double change = loading - old;
        loadings[column] = loading;
        f->squares += change * (change * gram[column] - 2 * score[column]);
        sbfa_add_scaled(width, -change, gram, score);
    }
    if (!variance_first)
        draw_variance(r, f, p->row_sizes[row], odds.by_column, random);
    return n_flipped;
}
