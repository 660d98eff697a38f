#include "sbfa_pattern.h"

#include "sbfa_uniqueness.h"

static int first_row_from(const sbfa_pattern *p, int row, int column)
{
    while (row < p->n_rows && !sbfa_includes(p, row, column))
        row++;
    return row;
}

int sbfa_second_row(const sbfa_pattern *p, int column)
{
    return p->column_sizes[column] < 2 ? p->n_rows
                                       : first_row_from(p, p->leaders[column] + 1, column);
}

static void insert(sbfa_pattern *p, int row, int column)
{
    int32_t *columns = p->row_columns + row * p->stride;
    int at = p->row_sizes[row]++;
    for (; at > 0 && columns[at - 1] > column; at--)
        columns[at] = columns[at - 1];
    columns[at] = column;
    p->column_sizes[column]++;
    if (row < p->leaders[column])
        p->leaders[column] = row;
}

static void erase(sbfa_pattern *p, int row, int column)
{
    int32_t *columns = p->row_columns + row * p->stride;
    int size = --p->row_sizes[row];
    for (int at = 0; at < size; at++)
        columns[at] = columns[at + (columns[at] >= column)];
    if (row == p->leaders[column])
        p->leaders[column] = sbfa_second_row(p, column);
    p->column_sizes[column]--;
}

static void count_marker(sbfa_pattern *p, int row, int change)
{
    if (p->row_sizes[row] == 1)
        p->markers[p->row_columns[row * p->stride]] += change;
}

int sbfa_missing_markers(const sbfa_pattern *p, int wanted)
{
    int count = 0;
    for (int column = 0; column < p->n_columns; column++)
        count += p->markers[column] < wanted ? wanted - p->markers[column] : 0;
    return count;
}

void sbfa_flip(sbfa_pattern *p, int row, int column)
{
    count_marker(p, row, -1);
    p->proven &= !p->witnesses[row];
    p->n_spurious -= p->column_sizes[column] == 1;
    if (p->included[row * p->stride + column] ^= 1)
        insert(p, row, column);
    else
        erase(p, row, column);
    p->n_spurious += p->column_sizes[column] == 1;
    count_marker(p, row, 1);
}

static int prove(sbfa_pattern *p)
{
    if (!p->proven)
        p->proven = p->rule == SBFA_ANY_ORDER ? sbfa_can_be_peeled(p) : sbfa_zeros_fix_axes(p);
    return p->proven;
}

int sbfa_flip_allowed(const sbfa_pattern *p, int row, int column)
{
    const int leader = p->leaders[column], size = p->column_sizes[column];
    const int present = sbfa_includes(p, row, column);
    if (present && (size == p->least_size || (size == 2 && p->n_spurious >= p->max_spurious)))
        return 0;
    if (!sbfa_has_leaders(p))
        return 1;
    /* Both leader rules survive a leader's moving up. */
    if (!present)
        return row > leader || !sbfa_leads_another(p, row, column);
    if (row != leader)
        return 1;
    int heir = sbfa_second_row(p, column);
    return !sbfa_leads_another(p, heir, column) && heir < sbfa_leader_limit(p, column);
}

int sbfa_try_flip(sbfa_pattern *p, int row, int column)
{
    if (!sbfa_flip_allowed(p, row, column))
        return 0;
    sbfa_flip(p, row, column);
    if (sbfa_has_leaders(p) || prove(p))
        return 1;
    sbfa_flip(p, row, column);
    return 0;
}

/* GLT-TS: the lowest row that may lead a column with this many leaders below it. */
static int lowest_leader(const sbfa_pattern *p, int leaders_below)
{
    return p->n_rows - p->max_spurious - 3 - 2 * leaders_below;
}

static int leaders_below(const sbfa_pattern *p, int row, int except)
{
    int count = 0;
    for (int column = 0; column < p->n_columns; column++)
        count += p->leaders[column] > row && column != except;
    return count;
}

int sbfa_pattern_allowed(sbfa_pattern *p)
{
    for (int column = 0; column < p->n_columns; column++) {
        int leader = p->leaders[column];
        if (p->column_sizes[column] < p->least_size || sbfa_leads_another(p, leader, column))
            return 0;
        if (p->rule == SBFA_GLT_TS && leader > lowest_leader(p, leaders_below(p, leader, column)))
            return 0;
    }
    return p->n_spurious <= p->max_spurious && (sbfa_has_leaders(p) || prove(p));
}

int sbfa_leader_limit(const sbfa_pattern *p, int column)
{
    if (p->rule != SBFA_GLT_TS)
        return p->n_rows;
    /* Rows that would do even with every other leader below them need no closer look. */
    int row = lowest_leader(p, p->n_columns);
    row = row < 0 ? 0 : row;
    for (int below = leaders_below(p, row - 1, column);; row++) {
        /* A leader in this row would have the new one below it: the same count either way. */
        if (row > lowest_leader(p, below))
            return row;
        below -= sbfa_leads_another(p, row, column);
    }
}

int sbfa_free_rows(const sbfa_pattern *p, int column, int limit)
{
    int count = limit;
    for (int other = 0; sbfa_has_leaders(p) && other < p->n_columns; other++)
        count -= p->leaders[other] < limit && other != column;
    return count;
}

void sbfa_drop_column(sbfa_pattern *p, int column)
{
    int last = --p->n_columns;
    p->proven = 0;
    while (p->column_sizes[last] > 0) {
        int row = p->leaders[last];
        sbfa_flip(p, row, column);
        sbfa_flip(p, row, last);
    }
}
