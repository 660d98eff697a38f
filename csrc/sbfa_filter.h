/* The factors' distribution given some of the variables, as variables leave and join that set. */
#ifndef SBFA_FILTER_H
#define SBFA_FILTER_H

#include <stddef.h>
#include <stdint.h>

/* Given the variables in the set, the factors are N(M, V) row by row. */
typedef struct {
    int n_columns;
    ptrdiff_t stride;
    double *covariance; /* V */
    double *gram;       /* M'M */
    double *projected;  /* (column, row): the array whose product with V is M' */
    ptrdiff_t projected_stride;

    /* The variable in hand. */
    const double *y;
    int width;
    double sum_squares; /* y'y */
    double *cross;      /* M'y */

    /* With its loadings b, and e = y - M b. */
    double *gain;       /* V b */
    double *score;      /* M'e */
    double uncertainty; /* b'V b: the variance that the factors' uncertainty adds to it */
    double squares, error_with_y; /* e'e and e'y */

    double *work;
} sbfa_filter;

/* Take y in hand. */
void sbfa_filter_select(sbfa_filter *f, int width, const double *y, double sum_squares);

/* Give it `loadings`, which are zero but in the `size` given columns. */
void sbfa_filter_load(sbfa_filter *f, int size, const int32_t *columns, const double *loadings);

/* After sbfa_filter_load: add the variable to the set, or with minus its variance remove it.
 * That renews V, M'M, `cross`, `score` and `squares`. */
void sbfa_filter_update(sbfa_filter *f, double variance);

/* Renew `projected`, once the variable's loadings over its variance have changed by `changes`. */
void sbfa_filter_shift(sbfa_filter *f, const double *changes, int32_t *work);

#endif
