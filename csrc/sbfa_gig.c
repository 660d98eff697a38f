/* The generalised inverse Gaussian, by rejection on the log scale, where it is log-concave
 * (the idea of Devroye, 2014). At a distance t from the mode the log density has dropped by
 * steep (e^t - 1 - t) + gentle (e^-t - 1 + t), with the two swapped on the other side.
 * The envelope is flat around the mode, and follows a tangent down each side. */
#include <math.h>

#include "sbfa_random.h"

typedef struct {
    double steep, gentle;
    double flat;  /* how far the envelope stays flat */
    double scale; /* of the exponential tail beyond that */
} side;

/* Beyond this distance the ratio to the mode would overflow. */
static const double FARTHEST = 700;

static double drop(const side *s, double t, double *slope)
{
    /* exp is the faster, and loses digits only near zero. */
    double rise = t > 0.05 ? exp(t) - 1 : expm1(t), fall = rise / (1 + rise);
    *slope = s->steep * rise + s->gentle * fall;
    return s->steep * (rise - t) + s->gentle * (t - fall);
}

/* Any tangent is valid. One where the drop is about 1 accepts most proposals. */
static side make_side(double steep, double gentle)
{
    side s = {steep, gentle, 0, 0};
    double t = sqrt(2 / (steep + gentle)), slope;
    if (t > 0.5)
        t = fmin(log1p(1 / steep + sqrt(2 / steep)), 1 / gentle + sqrt(2 / gentle));
    t = fmin(t, FARTHEST);
    double dropped = drop(&s, t, &slope);
    s.scale = 1 / slope;
    s.flat = t - dropped * s.scale;
    return s;
}

double sbfa_gig(sbfa_random *random, double order, double a, double b)
{
    double geometric = sqrt(a) * sqrt(b);
    double root = sqrt(order * order + geometric * geometric);
    double larger =
        (fabs(order) + (root > 1e-100 && root < 1e100 ? root : hypot(order, geometric))) / 2;
    double smaller = geometric / (4 * larger) * geometric;
    double mode = order >= 0 ? 2 * larger / a : b / (2 * larger);
    if (!(mode > 0 && isfinite(mode) && isfinite(smaller)))
        return NAN;
    side right = order >= 0 ? make_side(larger, smaller) : make_side(smaller, larger);
    side left = make_side(right.gentle, right.steep);
    double right_mass = right.flat + right.scale, mass = right_mass + left.flat + left.scale;
    if (!isfinite(mass))
        return NAN;
    for (;;) {
        double t = sbfa_uniform(random) * mass, envelope = 0, slope;
        const side *s = t < right_mass ? &right : &left;
        if (s == &left)
            t -= right_mass;
        if (t > s->flat) {
            envelope = -log(sbfa_uniform(random));
            t = s->flat + envelope * s->scale;
        }
        if (t > FARTHEST)
            continue;
        double gap = drop(s, t, &slope) - envelope, u = sbfa_uniform(random);
        if (u < 1 - gap || log(u) < -gap)
            return mode * exp(s == &right ? t : -t);
    }
}
