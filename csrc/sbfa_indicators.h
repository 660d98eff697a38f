/* Which loadings are nonzero. */
#ifndef SBFA_INDICATORS_H
#define SBFA_INDICATORS_H

#include <stddef.h>
#include <stdint.h>

/* What fixes the factors' rotation. The first two rules ask that the leaders differ. */
enum { SBFA_DISTINCT, SBFA_GLT_TS, SBFA_ANY_ORDER, SBFA_OBLIQUE };

/* The nonzero columns come first. A column's leader is its first nonzero row. */
typedef struct {
    int n_rows, n_columns;
    int n_spurious, max_spurious; /* columns with one loading */
    int rule;
    int least_size; /* of a column */
    ptrdiff_t stride;
    uint8_t *included;    /* (row, column) */
    int32_t *row_columns; /* (row, position): each row's nonzero columns, ascending */
    int32_t *row_sizes, *column_sizes;
    int32_t *leaders; /* n_rows for an empty column */
    int32_t *markers; /* by column: the rows that load on it alone */

    /* For the rules that ignore the rows' order: if `proven`, the rows marked in `witnesses` show
     * that the rule holds, whatever the other rows are. That only saves time. */
    int proven;
    uint8_t *witnesses;
    int32_t *work; /* 2 (n_rows + stride) */
} sbfa_pattern;

static inline int sbfa_has_leaders(const sbfa_pattern *p) { return p->rule <= SBFA_GLT_TS; }

static inline int sbfa_includes(const sbfa_pattern *p, int row, int column)
{
    return p->included[row * p->stride + column];
}

/* Whether `row` leads a column other than `except`. No row does, under a rule without leaders. */
static inline int sbfa_leads_another(const sbfa_pattern *p, int row, int except)
{
    const int32_t *columns = p->row_columns + row * p->stride;
    for (int a = 0; sbfa_has_leaders(p) && a < p->row_sizes[row]; a++)
        if (p->leaders[columns[a]] == row && columns[a] != except)
            return 1;
    return 0;
}

#endif
