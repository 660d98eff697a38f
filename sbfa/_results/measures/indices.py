"""Fit indices from draws, after Garnier-Villarreal and Jorgensen (2020).

A draw lies further from the data than the posterior's mean covariance does, by about one unit of
chi-square for each parameter. That excess counts the parameters, and is taken off every draw.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws import Draws
from sbfa._model.implied.stack import Stack
from sbfa._results.measures.deviance import Deviance
from sbfa._results.measures.observed import Observed, attenuation
from sbfa._support.types import Floats

WITH_INTERVALS = ("rmsea", "srmr", "cfi", "tli")
_LEAST_FREEDOM = 1.0
_FEW_DRAWS = 40


class ModelFit(NamedTuple):
    values: dict[str, float]
    """Of the posterior's mean covariance: chi2, df and those of WITH_INTERVALS."""
    draws: dict[str, Floats]
    undefined: dict[str, str]
    """Why each value that is NaN is so."""

    @staticmethod
    def absent(reason: str) -> "ModelFit":
        names = ("chi2", "df", *WITH_INTERVALS)
        draws = {name: np.full(1, np.nan) for name in WITH_INTERVALS}
        return ModelFit(dict.fromkeys(names, np.nan), draws, dict.fromkeys(names, reason))


def model_fit(
    data: PreparedData, observed: Observed, draws: Draws, n_parameters: float | None = None
) -> ModelFit:
    """`observed` is `Observed.of(data)`. Unless it is given, the draws show `n_parameters`."""
    n_variables, n_rows = observed.n_variables, (observed.n_obs - 1) * _efficiency(data)
    covariance = observed.root.T @ observed.root
    stack = _as_observed(Stack.of(draws), data, observed)
    mean, squares = np.zeros_like(covariance), np.zeros(0)
    for matrices in map(Stack.matrices, stack.blocks()):
        mean += matrices.sum(axis=0) / len(draws)
        squares = np.append(squares, _mean_square_residual(covariance, matrices))
    at_mean = _mean_square_residual(covariance, mean)
    # Here the excess is not small beside the value, so a shift would reach below zero.
    srmr = np.sqrt(at_mean * np.append(1, squares / squares.mean()))
    chi2, freedom, baseline = np.full(len(srmr), np.nan), np.nan, np.nan
    undefined = dict.fromkeys(("chi2", "df", "rmsea", "cfi", "tli"), observed.obstacle or "")
    if not observed.obstacle:
        deviance = Deviance.of_matrix(covariance, n_rows)
        excess = deviance.of_each(stack) - deviance(mean)
        if data.has_uneven_gaps and not data.ordinal:
            # No matrix stands for such rows. A few draws tell how much it understates the excess.
            few = slice(None, None, -(-len(draws) // _FEW_DRAWS))
            deviance = Deviance.of_rows(data)
            exact = deviance.of_each(stack.take(few)).mean() - deviance(mean)
            excess *= exact / excess[few].mean() if len(draws) > 1 else 0
            # Misfit adds to this chi-square in proportion to the rows that show it.
            n_rows = (_mean_shared_rows(data) - 1) * _efficiency(data)
        saturated = deviance(covariance)
        if n_parameters is None:
            n_parameters = max(_discount(data, observed, draws) * excess.mean(), 0)
        chi2 = _centred_on(deviance(mean) - saturated, excess)
        freedom = n_variables * (n_variables + 1) / 2 - n_parameters
        freedom -= len(data.ordinal.items) if data.ordinal else 0  # These have no variance to fit.
        baseline, undefined = deviance(np.diag(np.diag(covariance))) - saturated, {}
    indices, reasons = _from_chi2(chi2, freedom, baseline, n_variables, n_rows)
    series = {name: (indices | {"srmr": srmr})[name] for name in WITH_INTERVALS}
    values = {"chi2": float(chi2[0]), "df": float(np.maximum(freedom, 0))}
    values |= {name: float(figures[0]) for name, figures in series.items()}
    by_draw = {name: figures[1:] for name, figures in series.items()}
    return ModelFit(values, by_draw, reasons | undefined)


def _as_observed(stack: Stack, data: PreparedData, observed: Observed) -> Stack:
    """Ordinal items get the variances and the attenuation that `observed` gives them."""
    if not data.ordinal:
        return stack
    common = (stack.loadings @ stack.correlations * stack.loadings).sum(axis=2)
    wanted, items = common + stack.variances, data.ordinal.items
    wanted[:, items] = observed.deviations[items] ** 2
    factors = attenuation(data) * np.sqrt(wanted / (common + stack.variances))
    return replace(
        stack,
        loadings=stack.loadings * factors[..., None],
        variances=wanted - common * factors**2,
        covariances=stack.covariances * factors * stack.of_partners(factors),
    )


def _mean_shared_rows(data: PreparedData) -> float:
    """Over the pairs of variables."""
    seen, size = (~np.isnan(data.incomplete)).sum(axis=1), data.n_variables
    return float(data.n_complete + (seen * (seen - 1)).sum() / (size * (size - 1)))


def _efficiency(data: PreparedData) -> float:
    """What a t row says about the correlations, as a share of what a normal row does."""
    return 1 - 2 / (data.tails.freedom + data.n_variables + 2) if data.tails else 1.0


def _discount(data: PreparedData, observed: Observed, draws: Draws) -> float:
    """The share of what the data say that the posterior uses. Model error makes it less than 1."""
    if (rows := draws.parameters.get("effective_rows")) is None:
        return 1.0
    if data.has_uneven_gaps:
        # The count is that of the completed rows, and the gaps take their share off it.
        rows = 1 / (1 / rows + 1 / observed.n_obs - 1 / data.n_obs)
    worth = (observed.n_obs - 1) * np.mean(attenuation(data) ** 2) ** 2
    return float(1 / np.mean(worth / rows))


def _from_chi2(
    chi2: Floats, freedom: float, baseline: float, n_variables: int, n_rows: float
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The usual formulas. The baseline model has no correlations."""
    indices = {name: np.full(len(chi2), np.nan) for name in ("rmsea", "cfi", "tli")}
    if not freedom >= _LEAST_FREEDOM:
        return indices, dict.fromkeys(indices, "the model leaves no degree of freedom")
    misfit = np.maximum(chi2 - freedom, 0)
    indices["rmsea"] = np.sqrt(misfit / (freedom * n_rows))
    baseline_freedom = n_variables * (n_variables - 1) / 2
    if baseline <= baseline_freedom:
        reason = "the variables correlate no more than noise does"
        return indices, dict.fromkeys(("cfi", "tli"), reason)
    indices["cfi"] = 1 - misfit / np.maximum(baseline - baseline_freedom, misfit)
    ratio = baseline / baseline_freedom
    indices["tli"] = (ratio - chi2 / freedom) / (ratio - 1)
    return indices, {}


def _centred_on(centre: float, values: Floats) -> Floats:
    """The centre, and then the values shifted to have it as their mean. None is negative."""
    return np.append(centre, values - values.mean() + centre).clip(0)


def _mean_square_residual(covariance: Floats, implied: Floats) -> Floats:
    """In units of the observed deviations, over one triangle with its diagonal."""
    weights, squares = 1 / np.diag(covariance), np.square(covariance - implied)
    total = weights @ squares @ weights + squares.diagonal(axis1=-2, axis2=-1) @ weights**2
    return total / (len(weights) * (len(weights) + 1))
