#include "sbfa_regression.h"

#include <math.h>

#include "sbfa_dense.h"

/* In log likelihood. A column so far behind another has no chance that a double could hold. */
static const double NEGLIGIBLE = 80;

/* What one column does to a fit that lacks it: its pivot, and the variance's scale either way. */
typedef struct {
    double pivot, scale_without, scale_with, bonus;
} comparison;

SBFA_INLINE int append(sbfa_regression *r, int column)
{
    const int size = r->size, width = sbfa_padded(r->n_columns);
    const double *spread = size ? r->spread : r->diagonal, *score = size ? r->score : r->cross;
    if (!(spread[column] > 0))
        return -1;
    const double inverse = 1 / spread[column], projection = score[column];
    const double *gram = r->gram + column * r->stride;
    double *lower = r->lower + size * r->stride, *panel = r->panel + size * r->stride;
    for (int b = 0; b < size; b++)
        lower[b] = r->panel[b * r->stride + column] * r->inverse_pivots[b];
    for (int j = 0; j < width; j += SBFA_STEP) {
        sbfa_lanes entry = SBFA_GET(gram + j);
        for (int b = 0; b < size; b++)
            entry -= lower[b] * SBFA_GET(r->panel + b * r->stride + j);
        sbfa_lanes slope = entry * inverse;
        SBFA_AT(panel + j) = entry;
        SBFA_AT(r->spread + j) = SBFA_GET(spread + j) - slope * entry;
        SBFA_AT(r->score + j) = SBFA_GET(score + j) - slope * projection;
    }
    r->active[size] = column;
    r->inverse_pivots[size] = inverse;
    r->projections[size] = projection;
    r->residual -= projection * projection * inverse;
    r->size++;
    return 0;
}

SBFA_INLINE int fit(sbfa_regression *r, const sbfa_pattern *p, int row, int except, int also_except)
{
    const int32_t *columns = p->row_columns + row * p->stride;
    r->size = 0;
    r->residual = r->sum_squares;
    for (int a = 0; a < p->row_sizes[row]; a++)
        if (columns[a] != except && columns[a] != also_except && append(r, columns[a]))
            return -1;
    return 0;
}

SBFA_DISPATCH int sbfa_fit(sbfa_regression *r, const sbfa_pattern *p, int row, int except,
                           int also_except)
{
    return fit(r, p, row, except, also_except);
}

/* Rounding can take a near-perfect fit's residual below zero. */
SBFA_INLINE double variance_scale(const sbfa_regression *r, double residual)
{
    return r->prior_scale + r->weight * (residual > 0 ? residual : 0);
}

SBFA_INLINE comparison compare_absent(const sbfa_regression *r, int column)
{
    double pivot = (r->size ? r->spread : r->diagonal)[column];
    double score = (r->size ? r->score : r->cross)[column];
    return (comparison){pivot, variance_scale(r, r->residual),
                        variance_scale(r, r->residual - score * score / pivot),
                        r->size == 0 ? r->first_bonus : 0};
}

/* One column of inverse(L) gives the loading's estimate and its variance. */
SBFA_INLINE comparison compare_present(const sbfa_regression *r, int column)
{
    int first = 0;
    while (r->active[first] != column)
        first++;
    double variance = r->inverse_pivots[first], estimate = variance * r->projections[first];
    for (int a = first + 1; a < r->size; a++) {
        const double *lower = r->lower + a * r->stride;
        double entry = -lower[first];
        for (int b = first + 1; b < a; b++)
            entry -= lower[b] * r->work[b];
        r->work[a] = entry;
        variance += entry * entry * r->inverse_pivots[a];
        estimate += entry * r->projections[a] * r->inverse_pivots[a];
    }
    double pivot = 1 / variance;
    return (comparison){pivot, variance_scale(r, r->residual + estimate * estimate * pivot),
                        variance_scale(r, r->residual), r->size == 1 ? r->first_bonus : 0};
}

SBFA_INLINE double twice_log_fit_ratio(const sbfa_regression *r, comparison c)
{
    return 2 * (r->shape * log(c.scale_without / c.scale_with) + c.bonus);
}

double sbfa_twice_log_ratio(const sbfa_regression *r, int column)
{
    comparison c = compare_absent(r, column);
    return twice_log_fit_ratio(r, c) - (r->fractional ? 0 : log(c.pivot));
}

/* Whether the squared likelihood ratio of having the column exceeds threshold / odds. Bounds
 * settle nearly every flip without a logarithm: with x = 1 - scale_with / scale_without,
 * x <= -log(1 - x) <= x / (1 - x). The bound that suits the `likely` answer comes first. */
SBFA_INLINE int exceeds(const sbfa_regression *r, comparison c, double odds, double threshold,
                        int likely)
{
    const double gain = r->shape * (c.scale_without - c.scale_with);
    if (!r->fractional)
        threshold *= c.pivot;
    for (int attempt = 0; attempt < 2; attempt++) {
        if (likely != attempt) {
            if (sbfa_surely_above(2 * (gain / c.scale_without + c.bonus), odds, threshold))
                return 1;
        } else if (sbfa_surely_below(2 * (gain / c.scale_with + c.bonus), odds, threshold)) {
            return 0;
        }
    }
    return twice_log_fit_ratio(r, c) > log(threshold / odds);
}

SBFA_DISPATCH int sbfa_scan_row(sbfa_regression *r, sbfa_pattern *p, sbfa_random *random, int row,
                                const int32_t *order, sbfa_squared_odds odds, int move_leaders,
                                int32_t *flipped)
{
    int n_flipped = 0;
    if (fit(r, p, row, -1, -1))
        return -1;
    for (int at = 0; at < r->n_columns; at++) {
        const int column = order[at], present = sbfa_includes(p, row, column);
        if (!move_leaders && row <= p->leaders[column])
            continue;
        double prior = odds.by_column[column] * odds.by_size[p->column_sizes[column] - present];
        double u = sbfa_uniform(random);
        int accepted = present ? !exceeds(r, compare_present(r, column), prior * u * u, 1, 1)
                               : exceeds(r, compare_absent(r, column), prior, u * u, 0);
        if (!accepted || !sbfa_try_flip(p, row, column))
            continue;
        flipped[n_flipped++] = column;
        if (present ? fit(r, p, row, -1, -1) : append(r, column))
            return -1;
    }
    return n_flipped;
}

SBFA_DISPATCH int sbfa_move_loading(sbfa_regression *r, sbfa_pattern *p, sbfa_random *random,
                                    int row, sbfa_squared_odds odds, int32_t *flipped)
{
    if (p->row_sizes[row] == 0)
        return fit(r, p, row, -1, -1);
    const int old = p->row_columns[row * p->stride + sbfa_below(random, p->row_sizes[row])];
    if (fit(r, p, row, old, -1))
        return -1;
    /* Gibbs by one pass: each column takes over with its share of the mass so far. */
    int chosen = old;
    double total = 0, scale = -INFINITY;
    for (int column = 0; column < r->n_columns; column++) {
        if (column != old && sbfa_includes(p, row, column))
            continue;
        const comparison c = compare_absent(r, column);
        const int others = p->column_sizes[column] - (column == old);
        const double level = -r->shape * log(c.scale_with);
        if (!(c.pivot > 0 && level > scale - NEGLIGIBLE))
            continue;
        if (level > scale) {
            total *= exp(scale - level);
            scale = level;
        }
        const double mass =
            exp(level - scale) * sqrt(odds.by_column[column] * odds.by_size[others] / c.pivot);
        total += mass;
        if (sbfa_uniform(random) * total < mass)
            chosen = column;
    }
    if (chosen != old) {
        sbfa_flip(p, row, flipped[0] = chosen);
        sbfa_flip(p, row, flipped[1] = old);
    }
    return append(r, chosen) ? -1 : 2 * (chosen != old);
}

SBFA_DISPATCH double sbfa_draw_fit(const sbfa_regression *r, sbfa_random *random, double *loadings)
{
    double variance = variance_scale(r, r->residual) / sbfa_gamma(random, r->shape);
    for (int column = 0; column < sbfa_padded(r->n_columns); column++)
        loadings[column] = 0;
    for (int a = r->size - 1; a >= 0; a--) {
        double inverse = r->inverse_pivots[a];
        double loading =
            r->projections[a] * inverse + sqrt(variance * inverse) * sbfa_normal(random);
        for (int b = a + 1; b < r->size; b++)
            loading -= r->lower[b * r->stride + a] * loadings[r->active[b]];
        loadings[r->active[a]] = loading;
    }
    return variance;
}

double sbfa_fit_log_det(const sbfa_regression *r)
{
    return -sbfa_sum_of_logs(r->size, r->inverse_pivots, 1);
}
