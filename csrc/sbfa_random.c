#include "sbfa_random.h"

#include <math.h>

/* Marsaglia and Tsang's (2000) constants for 256 layers: where the tail starts, and their area. */
static const double TAIL_START = 3.6541528853610088;
static const double LAYER_AREA = 4.928673233974658e-3;

static double bell(double x) { return exp(-0.5 * x * x); }

void sbfa_random_init(sbfa_random *random, void *state, uint64_t (*next)(void *))
{
    double *edges = random->edges;
    random->state = state;
    random->next = next;
    edges[0] = LAYER_AREA / bell(TAIL_START);
    edges[1] = TAIL_START;
    for (int layer = 2; layer < SBFA_ZIGGURAT_LAYERS; layer++)
        edges[layer] = sqrt(-2 * log(LAYER_AREA / edges[layer - 1] + bell(edges[layer - 1])));
    edges[SBFA_ZIGGURAT_LAYERS] = 0;
}

void sbfa_permutation(sbfa_random *random, int count, int32_t *out)
{
    for (int a = 0; a < count; a++) {
        int other = sbfa_below(random, a + 1);
        out[a] = out[other];
        out[other] = a;
    }
}

static double normal_tail(sbfa_random *random)
{
    for (;;) {
        double excess = -log(sbfa_uniform(random)) / TAIL_START;
        if (-2 * log(sbfa_uniform(random)) > excess * excess)
            return TAIL_START + excess;
    }
}

static double normal_at_edge(sbfa_random *random, int layer, double x)
{
    if (layer == 0)
        return copysign(normal_tail(random), x);
    double low = bell(random->edges[layer]), high = bell(random->edges[layer + 1]);
    return low + sbfa_uniform(random) * (high - low) < bell(x) ? x : sbfa_normal(random);
}

/* The sign comes with the abscissa. numpy's ziggurat branches on it, which triples the cost. */
static inline double normal(sbfa_random *random)
{
    uint64_t bits = random->next(random->state);
    int layer = (int)(bits % SBFA_ZIGGURAT_LAYERS);
    double x = ((double)(int64_t)(bits >> 11) * 0x1p-52 - 1) * random->edges[layer];
    return fabs(x) < random->edges[layer + 1] ? x : normal_at_edge(random, layer, x);
}

double sbfa_normal(sbfa_random *random) { return normal(random); }

void sbfa_add_normals(sbfa_random *random, int count, double *values)
{
    for (int a = 0; a < count; a++)
        values[a] += normal(random);
}

/* Marsaglia and Tsang (2000): a cubed normal, with their squeeze. */
double sbfa_gamma(sbfa_random *random, double shape)
{
    if (!(shape >= 1))
        return shape > 0 ? exp(sbfa_log_of_gamma(random, shape)) : NAN;
    double centre = shape - 1.0 / 3, slope = 1 / sqrt(9 * centre);
    for (;;) {
        double x = normal(random), root = 1 + slope * x;
        if (root <= 0)
            continue;
        double cube = root * root * root, square = x * x, u = sbfa_uniform(random);
        if (u < 1 - 0.0331 * square * square ||
            !(log(u) >= 0.5 * square + centre * (1 - cube + log(cube))))
            return centre * cube;
    }
}

double sbfa_log_of_gamma(sbfa_random *random, double shape)
{
    if (shape >= 1)
        return log(sbfa_gamma(random, shape));
    double boosted = log(sbfa_gamma(random, shape + 1));
    return boosted + log(sbfa_uniform(random)) / shape;
}
