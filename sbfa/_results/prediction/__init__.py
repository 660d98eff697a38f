"""Factor scores, predictive densities and imputations, for the fitted rows or new ones."""

from sbfa._results.prediction.predictive import (
    impute,
    log_likelihood,
    pointwise_log_likelihood,
    row_weights,
    scores,
)
from sbfa._results.prediction.series.factors import lag_coefficients, persistence
from sbfa._results.prediction.series.forecast import Forecast

__all__ = [
    "Forecast",
    "impute",
    "lag_coefficients",
    "log_likelihood",
    "persistence",
    "pointwise_log_likelihood",
    "row_weights",
    "scores",
]
