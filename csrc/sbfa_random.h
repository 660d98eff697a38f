/* Random draws from one stream of bits. Nothing is buffered: the stream's state is all there is. */
#ifndef SBFA_RANDOM_H
#define SBFA_RANDOM_H

#include <stdint.h>

#define SBFA_ZIGGURAT_LAYERS 256

typedef struct {
    void *state;
    uint64_t (*next)(void *state);
    double edges[SBFA_ZIGGURAT_LAYERS + 1];
} sbfa_random;

void sbfa_random_init(sbfa_random *random, void *state, uint64_t (*next)(void *));

/* Strictly between 0 and 1. */
static inline double sbfa_uniform(sbfa_random *random)
{
    return ((double)(int64_t)(random->next(random->state) >> 12) + 0.5) * 0x1p-52;
}

/* One of 0 to count - 1. */
static inline int sbfa_below(sbfa_random *random, int count)
{
    return (int)(sbfa_uniform(random) * count);
}

void sbfa_permutation(sbfa_random *random, int count, int32_t *out);

double sbfa_normal(sbfa_random *random);
void sbfa_add_normals(sbfa_random *random, int count, double *values);

/* With unit scale. The log of a draw stays finite at shapes where the draw would underflow. */
double sbfa_gamma(sbfa_random *random, double shape);
double sbfa_log_of_gamma(sbfa_random *random, double shape);

/* From the density proportional to x^(order - 1) exp(-(a x + b / x) / 2). One of a and b may be
 * zero if the density can still be normalised; otherwise the result is NaN. */
double sbfa_gig(sbfa_random *random, double order, double a, double b);

#endif
