/* One variable's regression on the filter's means, redrawn a loading at a time. That needs no
 * factorisation, and mixes as well as summing the loadings out if the factors are uncorrelated. */
#ifndef SBFA_ROW_H
#define SBFA_ROW_H

#include "sbfa_filter.h"
#include "sbfa_regression.h"

typedef struct {
    double *loadings; /* by column */
    double variance;
    double shape;       /* of the variance's posterior, were there no loadings */
    double prior_scale; /* of the variance */
} sbfa_row;

/* Propose to flip each indicator in `order`, redraw each loading that is then there, and draw the
 * variance first or last. The reverse of a scan is that with both orders turned round.
 * odds.by_column must be the slab's precisions. The filter must have been given the loadings, and
 * must be given them again. The flipped columns go to `flipped`, and their number is returned. */
int sbfa_redraw_row(sbfa_row *r, sbfa_filter *f, sbfa_pattern *p, sbfa_random *random, int row,
                    const int32_t *order, int variance_first, sbfa_squared_odds odds,
                    int32_t *flipped);

#endif
