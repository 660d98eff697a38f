#include "sbfa_uniqueness.h"

#include <string.h>

/* Witnesses are sought from the last row up. Steps go down, so they spoil each only once. */

/* Mark the columns that have a row to themselves, and return how many have none. */
static int find_markers(sbfa_pattern *p, int32_t *marked)
{
    int remaining = p->n_columns;
    memset(p->witnesses, 0, (size_t)p->n_rows);
    memset(marked, 0, (size_t)remaining * sizeof *marked);
    for (int row = p->n_rows - 1; remaining && row >= 0; row--)
        if (p->row_sizes[row] == 1 && !marked[p->row_columns[row * p->stride]]) {
            marked[p->row_columns[row * p->stride]] = p->witnesses[row] = 1;
            remaining--;
        }
    return remaining;
}

int sbfa_can_be_peeled(sbfa_pattern *p)
{
    int32_t *peeled = p->work;
    int remaining = find_markers(p, peeled);
    for (int before = remaining + 1; remaining && remaining < before;) {
        before = remaining;
        for (int row = p->n_rows - 1; remaining && row >= 0; row--) {
            if (p->row_sizes[row] > p->n_columns - remaining + 1)
                continue;
            const int32_t *columns = p->row_columns + row * p->stride;
            int count = 0, found = 0;
            for (int a = 0; count < 2 && a < p->row_sizes[row]; a++)
                if (!peeled[columns[a]]) {
                    found = columns[a];
                    count++;
                }
            if (count == 1) {
                peeled[found] = p->witnesses[row] = 1;
                remaining--;
            }
        }
    }
    return !remaining;
}

/* Full rank for almost all loadings is a matching of columns to rows of their own. */
typedef struct {
    sbfa_pattern *p;
    int zero_column, search;
    int32_t *owner, *owned_for; /* by row: its column, if owned_for is zero_column */
    int32_t *visited;           /* by column: the last search that reached it */
} matching;

static int augment(const matching *m, int column)
{
    sbfa_pattern *p = m->p;
    m->visited[column] = m->search;
    for (int displacing = 0; displacing < 2; displacing++)
        for (int row = p->leaders[column]; row < p->n_rows; row++) {
            if (!sbfa_includes(p, row, column) || sbfa_includes(p, row, m->zero_column))
                continue;
            if (m->owned_for[row] != m->zero_column ||
                (displacing && m->visited[m->owner[row]] != m->search &&
                 augment(m, m->owner[row]))) {
                m->owner[row] = column;
                m->owned_for[row] = m->zero_column;
                p->witnesses[row] = 1;
                return 1;
            }
        }
    return 0;
}

int sbfa_zeros_fix_axes(sbfa_pattern *p)
{
    int32_t *marked = p->work, *visited = marked + p->stride, *owner = visited + p->stride;
    /* A marker serves its column against every other, and no other column can want it. */
    if (!find_markers(p, marked))
        return 1;
    matching m = {p, 0, 0, owner, owner + p->n_rows, visited};
    memset(visited, 0, (size_t)p->n_columns * sizeof *visited);
    for (int row = 0; row < p->n_rows; row++)
        m.owned_for[row] = -1;
    for (; m.zero_column < p->n_columns; m.zero_column++)
        for (int column = 0; column < p->n_columns; column++) {
            m.search++;
            if (column != m.zero_column && !marked[column] && !augment(&m, column))
                return 0;
        }
    return 1;
}
