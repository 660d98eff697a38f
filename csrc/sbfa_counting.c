/* By Hall's theorem the rule holds if and only if every column can be matched to two rows of its
 * own, and any one column to a third. */
#include "sbfa_counting.h"

enum { FREE = -1 };

typedef struct {
    const int64_t *starts;
    const int32_t *rows;
    int32_t *owner;   /* by row */
    int32_t *visited; /* by column: the last search that reached it */
} matching;

/* Give `column` one more row, displacing others along an augmenting path if need be. */
static int augment(const matching *m, int column, int search)
{
    const int32_t *first = m->rows + m->starts[column], *end = m->rows + m->starts[column + 1];
    m->visited[column] = search;
    for (const int32_t *row = first; row < end; row++)
        if (m->owner[*row] == FREE) {
            m->owner[*row] = column;
            return 1;
        }
    for (const int32_t *row = first; row < end; row++) {
        int rival = m->owner[*row];
        if (m->visited[rival] != search && augment(m, rival, search)) {
            m->owner[*row] = column;
            return 1;
        }
    }
    return 0;
}

/* A column could take a third row if one is free, or is held by a column that could. */
static int could_grow(const matching *m, int column, const uint8_t *breaks)
{
    for (int64_t at = m->starts[column]; at < m->starts[column + 1]; at++) {
        int owner = m->owner[m->rows[at]];
        if (owner == FREE || !breaks[owner])
            return 1;
    }
    return 0;
}

int sbfa_counting_rule(int n_rows, int n_columns, const int64_t *starts, const int32_t *rows,
                       int32_t *work, uint8_t *breaks)
{
    const matching m = {starts, rows, work, work + n_rows};
    for (int at = 0; at < n_rows + n_columns; at++)
        work[at] = FREE;
    for (int search = 0; search < 2 * n_columns; search++) {
        augment(&m, search / 2, search);
        breaks[search / 2] = 1;
    }
    int remaining = n_columns;
    for (int before = remaining + 1; remaining && remaining < before;) {
        before = remaining;
        for (int column = 0; column < n_columns; column++)
            if (breaks[column] && could_grow(&m, column, breaks)) {
                breaks[column] = 0;
                remaining--;
            }
    }
    return remaining;
}
