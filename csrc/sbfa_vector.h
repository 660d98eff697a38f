/* Inline vector primitives. Every `width` is a multiple of SBFA_LANES: rows are padded to it. */
#ifndef SBFA_VECTOR_H
#define SBFA_VECTOR_H

#include <stddef.h>
#include <stdint.h>

#define SBFA_LANES 4

/* Compile a function twice and let the loader pick AVX2 where the processor has it. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define SBFA_DISPATCH __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define SBFA_DISPATCH
#endif

#if defined(__GNUC__) && !defined(SBFA_PLAIN_C)
#define SBFA_INLINE static inline __attribute__((always_inline))
typedef double sbfa_lanes __attribute__((vector_size(8 * SBFA_LANES), aligned(8), may_alias));
#define SBFA_STEP SBFA_LANES
#define SBFA_TOTAL(x) (((x)[0] + (x)[2]) + ((x)[1] + (x)[3]))
#else
#define SBFA_INLINE static inline
typedef double sbfa_lanes;
#define SBFA_STEP 1
#define SBFA_TOTAL(x) (x)
#endif

#define SBFA_GET(address) (*(const sbfa_lanes *)(address))
#define SBFA_AT(address) (*(sbfa_lanes *)(address))

SBFA_INLINE int sbfa_padded(int count) { return (count + SBFA_LANES - 1) & -SBFA_LANES; }

SBFA_INLINE double sbfa_sixteenth_power(double x)
{
    x *= x;
    x *= x;
    x *= x;
    return x * x;
}

/* Whether odds exp(z) is above or below the threshold, as far as these bounds tell:
 * (1 + z / 16)^16 <= exp(z) <= (1 - z / 16)^-16. They settle nearly every flip. */
SBFA_INLINE int sbfa_surely_above(double z, double odds, double threshold)
{
    return z > -16 && odds * sbfa_sixteenth_power(1 + z / 16) > threshold;
}

SBFA_INLINE int sbfa_surely_below(double z, double odds, double threshold)
{
    return z < 16 && threshold * sbfa_sixteenth_power(1 - z / 16) > odds;
}

SBFA_INLINE void sbfa_add_scaled(int width, double scale, const double *x, double *y)
{
    for (int j = 0; j < width; j += SBFA_STEP)
        SBFA_AT(y + j) += scale * SBFA_GET(x + j);
}

/* out = scale * (start + sign * sum of weights[a * weight_stride] * rows[a]). out may be start. */
SBFA_INLINE void sbfa_combine(int width, int count, const double *weights, ptrdiff_t weight_stride,
                              const double *rows, ptrdiff_t stride, double sign,
                              const double *start, double scale, double *out)
{
    const sbfa_lanes zero = {0};
    int j = 0;
    /* Four independent sums hide the latency of each. */
    for (; j + 4 * SBFA_STEP <= width; j += 4 * SBFA_STEP) {
        sbfa_lanes sums[4] = {zero, zero, zero, zero};
        for (int a = 0; a < count; a++)
            for (int s = 0; s < 4; s++)
                sums[s] +=
                    weights[a * weight_stride] * SBFA_GET(rows + a * stride + j + s * SBFA_STEP);
        for (int s = 0; s < 4; s++) {
            int at = j + s * SBFA_STEP;
            SBFA_AT(out + at) = scale * ((start ? SBFA_GET(start + at) : zero) + sign * sums[s]);
        }
    }
    for (; j < width; j += SBFA_STEP) {
        sbfa_lanes sum = zero;
        for (int a = 0; a < count; a++)
            sum += weights[a * weight_stride] * SBFA_GET(rows + a * stride + j);
        SBFA_AT(out + j) = scale * ((start ? SBFA_GET(start + j) : zero) + sign * sum);
    }
}

/* out[a] = rows[a] . x, for `count` rounded up to four rows. */
SBFA_INLINE void sbfa_dot_rows(int width, int count, const double *rows, ptrdiff_t stride,
                               const double *x, double *out)
{
    const sbfa_lanes zero = {0};
    for (int a = 0; a < count; a += 4) {
        sbfa_lanes sums[4] = {zero, zero, zero, zero};
        for (int j = 0; j < width; j += SBFA_STEP)
            for (int s = 0; s < 4; s++)
                sums[s] += SBFA_GET(x + j) * SBFA_GET(rows + (a + s) * stride + j);
        for (int s = 0; s < 4; s++)
            out[a + s] = SBFA_TOTAL(sums[s]);
    }
}

#endif
