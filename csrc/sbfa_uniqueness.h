/* Whether a pattern's zeros fix the factors' rotation, whatever the order of the rows. Where the
 * answer is yes, both functions mark in p->witnesses some rows that suffice to show it. */
#ifndef SBFA_UNIQUENESS_H
#define SBFA_UNIQUENESS_H

#include "sbfa_indicators.h"

/* For uncorrelated factors: some row has just one loading; remove that column; repeat to the end.
 * This holds just if the leaders are distinct in some order of the rows. */
int sbfa_can_be_peeled(sbfa_pattern *p);

/* For correlated factors: the rows that are zero in any one column have full rank in the other
 * columns, for almost all loadings. */
int sbfa_zeros_fix_axes(sbfa_pattern *p);

#endif
