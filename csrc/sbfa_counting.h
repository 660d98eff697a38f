/* The 3-5-7 counting rule: every q columns must have loadings in at least 2q + 1 rows. */
#ifndef SBFA_COUNTING_H
#define SBFA_COUNTING_H

#include <stdint.h>

/* Column j has loadings in rows[starts[j]] to rows[starts[j + 1] - 1], and at least one.
 * `work` holds n_rows + n_columns integers. Returns the number of columns that break the rule
 * together, which `breaks` marks: 0 if the rule holds. */
int sbfa_counting_rule(int n_rows, int n_columns, const int64_t *starts, const int32_t *rows,
                       int32_t *work, uint8_t *breaks);

#endif
