"""Factor scores, predictive densities and imputations, for the fitted rows or new ones."""

from sbfa._results.prediction.predictive import (
    Estimate,
    impute,
    log_likelihood,
    pointwise_log_likelihood,
    row_weights,
    scores,
)

__all__ = [
    "Estimate",
    "impute",
    "log_likelihood",
    "pointwise_log_likelihood",
    "row_weights",
    "scores",
]
