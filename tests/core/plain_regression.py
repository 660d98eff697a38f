"""One variable's regression on known factors, from the paper's formulas and scipy's densities."""

import numpy as np
from scipy import stats
from scipy.special import gammaln


def log_marginal(y, factors, slab_scales, shape, scale, fraction=0.0):
    """Of y, given the (observation, column) factors on which it loads."""
    n_obs, size = factors.shape
    if not fraction or size == 0:
        spread = np.eye(n_obs) + (factors * slab_scales) @ factors.T
        return stats.multivariate_t(shape=spread * scale / shape, df=2 * shape).logpdf(y)
    later_shape = shape + (1 - fraction) * n_obs / 2
    later_scale = scale + (1 - fraction) * residual_sum_of_squares(y, factors) / 2
    return (
        size / 2 * np.log(fraction)
        - (1 - fraction) * n_obs / 2 * np.log(2 * np.pi)
        + (gammaln(later_shape) - later_shape * np.log(later_scale))
        - (gammaln(shape) - shape * np.log(scale))
    )


def residual_sum_of_squares(y, factors):
    return np.sum((y - factors @ np.linalg.lstsq(factors, y)[0]) ** 2)


def log_slab(loadings, variance, y, factors, slab_scales, fraction=0.0):
    """The prior density of a row's nonzero loadings."""
    if factors.shape[1] == 0:
        return 0.0
    if not fraction:
        return stats.norm.logpdf(loadings, 0, np.sqrt(variance * slab_scales)).sum()
    covariance = np.linalg.inv(factors.T @ factors)
    slab = stats.multivariate_normal(covariance @ factors.T @ y, covariance * variance / fraction)
    return slab.logpdf(loadings)
