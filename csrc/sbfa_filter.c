#include "sbfa_filter.h"

#include "sbfa_vector.h"

/* out = matrix times the variable's loadings */
SBFA_INLINE void times_loadings(const sbfa_filter *f, const double *matrix, sbfa_variable y,
                                double *out)
{
    for (int j = 0; j < sbfa_padded(f->n_columns); j += SBFA_STEP) {
        sbfa_lanes sum = {0};
        for (int a = 0; a < y.size; a++)
            sum += y.loadings[y.columns[a]] * SBFA_GET(matrix + y.columns[a] * f->stride + j);
        SBFA_AT(out + j) = sum;
    }
}

SBFA_INLINE double dot_loadings(const double *vector, sbfa_variable y)
{
    double sum = 0;
    for (int a = 0; a < y.size; a++)
        sum += y.loadings[y.columns[a]] * vector[y.columns[a]];
    return sum;
}

SBFA_DISPATCH void sbfa_filter_select(sbfa_filter *f, int width, const double *projected,
                                      ptrdiff_t stride, const double *y)
{
    sbfa_dot_rows(width, f->n_columns, projected, stride, y, f->work);
    sbfa_combine(sbfa_padded(f->n_columns), f->n_columns, f->work, 1, f->covariance, f->stride, 1,
                 NULL, 1, f->cross);
}

SBFA_DISPATCH double sbfa_filter_uncertainty(sbfa_filter *f, sbfa_variable y)
{
    times_loadings(f, f->covariance, y, f->gain);
    return dot_loadings(f->gain, y);
}

/* With e = y - M loadings and g = gain / innovation, Kalman's update is M += e g' and
 * V -= gain g'. So M'M grows by g h' + h g', where h = M'e + g e'e / 2. */
SBFA_DISPATCH void sbfa_filter_update(sbfa_filter *f, sbfa_variable y, double innovation)
{
    const int n_columns = f->n_columns, width = sbfa_padded(n_columns);
    const ptrdiff_t stride = f->stride;
    double *const h = f->work, *const gain = f->gain, *const cross = f->cross;
    double *const gram = f->gram, *const covariance = f->covariance;
    if (y.size == 0)
        return;
    times_loadings(f, gram, y, h);
    const double inverse = 1 / innovation, explained = dot_loadings(cross, y);
    const double error_with_y = y.sum_squares - explained;
    const double error_squares = error_with_y - explained + dot_loadings(h, y);
    for (int j = 0; j < width; j += SBFA_STEP) {
        sbfa_lanes g = SBFA_GET(gain + j) * inverse;
        SBFA_AT(h + j) =
            (SBFA_GET(cross + j) - SBFA_GET(h + j) + 0.5 * error_squares * g) * inverse;
        SBFA_AT(cross + j) += error_with_y * g;
    }
    for (int j = 0; j < width; j += SBFA_STEP) {
        const sbfa_lanes gains = SBFA_GET(gain + j), hs = SBFA_GET(h + j), g = gains * inverse;
        for (int a = 0; a < n_columns; a++) {
            const double own_gain = gain[a], own_h = h[a];
            SBFA_AT(gram + a * stride + j) += own_gain * hs + own_h * gains;
            SBFA_AT(covariance + a * stride + j) -= own_gain * g;
        }
    }
}
