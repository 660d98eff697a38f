/* Which loadings are nonzero, and which such patterns the prior allows. */
#ifndef SBFA_PATTERN_H
#define SBFA_PATTERN_H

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

/* Flip one indicator, whether or not the result is allowed. */
void sbfa_flip(sbfa_pattern *p, int row, int column);

/* Flip it if that leaves an allowed pattern with as many nonzero columns, and return whether so. */
int sbfa_try_flip(sbfa_pattern *p, int row, int column);

/* Whether the columns' sizes and leaders allow that: all there is to a rule with leaders. */
int sbfa_flip_allowed(const sbfa_pattern *p, int row, int column);

/* Whether the pattern as a whole is allowed. */
int sbfa_pattern_allowed(sbfa_pattern *p);

/* How many markers the columns lack to have `wanted` each. */
int sbfa_missing_markers(const sbfa_pattern *p, int wanted);

/* Remove an empty column. The last one takes its place. */
void sbfa_drop_column(sbfa_pattern *p, int column);

/* The first nonzero row below the leader, or n_rows. */
int sbfa_second_row(const sbfa_pattern *p, int column);

/* Given the other columns' leaders, `column` may be led by the rows above this limit that lead
 * none of them. Pass n_columns to ask about a new column. */
int sbfa_leader_limit(const sbfa_pattern *p, int column);

/* How many rows above `limit` lead no column other than `column`. */
int sbfa_free_rows(const sbfa_pattern *p, int column, int limit);

#endif
