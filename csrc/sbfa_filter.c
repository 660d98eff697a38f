#include "sbfa_filter.h"

#include "sbfa_vector.h"

SBFA_DISPATCH void sbfa_filter_select(sbfa_filter *f, int width, const double *y,
                                      double sum_squares)
{
    f->y = y;
    f->width = width;
    f->sum_squares = sum_squares;
    sbfa_dot_rows(width, f->n_columns, f->projected, f->projected_stride, y, f->work);
    sbfa_combine(sbfa_padded(f->n_columns), f->n_columns, f->work, 1, f->covariance, f->stride, 1,
                 NULL, 1, f->cross);
}

SBFA_DISPATCH void sbfa_filter_load(sbfa_filter *f, int size, const int32_t *columns,
                                    const double *loadings)
{
    const int width = sbfa_padded(f->n_columns);
    const ptrdiff_t stride = f->stride;
    const double *const covariance = f->covariance, *const gram = f->gram, *const cross = f->cross;
    double *const gain = f->gain, *const score = f->score;
    sbfa_lanes uncertainty = {0}, fit = {0}, misfit = {0};
    for (int j = 0; j < width; j += SBFA_STEP) {
        sbfa_lanes gains = {0}, scores = SBFA_GET(cross + j);
        for (int a = 0; a < size; a++) {
            const double loading = loadings[columns[a]];
            gains += loading * SBFA_GET(covariance + columns[a] * stride + j);
            scores -= loading * SBFA_GET(gram + columns[a] * stride + j);
        }
        uncertainty += gains * SBFA_GET(loadings + j);
        fit += SBFA_GET(cross + j) * SBFA_GET(loadings + j);
        misfit += scores * SBFA_GET(loadings + j);
        SBFA_AT(gain + j) = gains;
        SBFA_AT(score + j) = scores;
    }
    f->uncertainty = SBFA_TOTAL(uncertainty);
    f->error_with_y = f->sum_squares - SBFA_TOTAL(fit);
    f->squares = f->error_with_y - SBFA_TOTAL(misfit);
}

/* With g = gain / (uncertainty + variance), Kalman's update is M += e g' and V -= gain g'. So e
 * shrinks by 1 - g'b, and M'M grows by g h' + h g', where h = M'e + g e'e / 2. */
SBFA_DISPATCH void sbfa_filter_update(sbfa_filter *f, double variance)
{
    const int n_columns = f->n_columns, width = sbfa_padded(n_columns);
    const ptrdiff_t stride = f->stride;
    double *const h = f->work, *const gain = f->gain, *const score = f->score;
    double *const cross = f->cross, *const gram = f->gram, *const covariance = f->covariance;
    const double inverse = 1 / (f->uncertainty + variance), shrinkage = variance * inverse;
    const double squares = f->squares, error_with_y = f->error_with_y;
    if (f->uncertainty == 0)
        return;
    for (int j = 0; j < width; j += SBFA_STEP) {
        const sbfa_lanes g = SBFA_GET(gain + j) * inverse, scores = SBFA_GET(score + j);
        SBFA_AT(h + j) = (scores + 0.5 * squares * g) * inverse;
        SBFA_AT(score + j) = (scores + squares * g) * shrinkage;
        SBFA_AT(cross + j) += error_with_y * g;
    }
    f->squares *= shrinkage * shrinkage;
    for (int j = 0; j < width; j += SBFA_STEP) {
        const sbfa_lanes gains = SBFA_GET(gain + j), hs = SBFA_GET(h + j), g = gains * inverse;
        for (int a = 0; a < n_columns; a++) {
            const double own_gain = gain[a], own_h = h[a];
            SBFA_AT(gram + a * stride + j) += own_gain * hs + own_h * gains;
            SBFA_AT(covariance + a * stride + j) -= own_gain * g;
        }
    }
}

SBFA_DISPATCH void sbfa_filter_shift(sbfa_filter *f, const double *changes, int32_t *work)
{
    int count = 0;
    for (int column = 0; column < f->n_columns; column++) {
        work[count] = column;
        count += changes[column] != 0;
    }
    for (int a = 0; a < count; a++)
        sbfa_add_scaled(f->width, changes[work[a]], f->y,
                        f->projected + work[a] * f->projected_stride);
}
