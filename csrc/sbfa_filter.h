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
    double *cross;      /* M'y, for the variable in hand */
    double *gain;       /* V times that variable's loadings */
    double *work;
} sbfa_filter;

/* One variable: its nonzero columns, its loadings by column, and y'y. */
typedef struct {
    int size;
    const int32_t *columns;
    const double *loadings;
    double sum_squares;
} sbfa_variable;

/* Take y in hand. `projected` is the (column, row) array whose product with V is M'. */
void sbfa_filter_select(sbfa_filter *f, int width, const double *projected, ptrdiff_t stride,
                        const double *y);

/* Set `gain`, and return the variance that the factors' uncertainty adds to the variable. */
double sbfa_filter_uncertainty(sbfa_filter *f, sbfa_variable y);

/* After sbfa_filter_uncertainty: add the variable to the set, with innovation = uncertainty +
 * variance, or remove it, with innovation = uncertainty - variance. */
void sbfa_filter_update(sbfa_filter *f, sbfa_variable y, double innovation);

#endif
