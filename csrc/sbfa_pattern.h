/* Changing a pattern, and which patterns the prior allows. */
#ifndef SBFA_PATTERN_H
#define SBFA_PATTERN_H

#include "sbfa_indicators.h"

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
