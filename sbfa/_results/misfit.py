"""A warning where the fit is so far from the data that its factors mean little."""

import numpy as np
from scipy.linalg import eigh

from sbfa._model.draws.sample import Sample
from sbfa._model.implied import mean_covariance
from sbfa._results.groups import spaced
from sbfa._results.residuals import as_correlations
from sbfa._support.types import Floats
from sbfa._support.wording import named, quoted

_DRAWS, _MOST_VARIABLES, _SHOWN = 100, 500, 3
# Each is about twice the usual limit of a poor fit, which real questionnaires often pass.
_GROSS_RESIDUAL, _GROSS_RMS, _GROSS_RMSEA, _GROSS_CFI = 0.4, 0.12, 0.2, 0.7
_NEAR_IDENTITY = 0.05
"""The share of its implied variance that some weighted sum of the variables has in the data."""


def gross_misfit(sample: Sample) -> list[str]:
    """Of the mean covariance. Wide data are judged by their convergence checks."""
    data, draws = sample.data, sample.draws
    if data.is_wide or data.n_variables > _MOST_VARIABLES:
        return []
    observed = as_correlations(data.expected_root.T @ data.expected_root)
    implied = as_correlations(mean_covariance(draws, spaced(draws.identified_or_all, _DRAWS)))
    seen = 1.0 * ~np.isnan(data.incomplete)
    first, second = np.triu_indices(data.n_variables, 1)
    n_shared = (data.n_complete + seen.T @ seen)[first, second]
    # Polychoric correlations of rare answers are far less exact than a product's.
    errors = (2 if data.ordinal else 1) / np.sqrt(np.maximum(n_shared - 3, 1))
    residuals = (observed - implied)[first, second]
    is_gross = np.mean(residuals**2 - 2 * errors**2) > _GROSS_RMS**2
    is_gross |= (np.abs(residuals) - 4 * errors).max() > _GROSS_RESIDUAL
    cause = "Look for totals, near-duplicates, wild rows or too few factors."
    if not data.ordinal and (n_rows := np.median(n_shared)) > 2 * data.n_variables:
        ratios, sums = eigh(observed, implied)
        is_gross |= _is_unlikely(ratios.clip(1e-12), observed, n_rows)
        if ratios[0] < _NEAR_IDENTITY:
            weights = np.abs(sums[:, 0])
            parts = np.argsort(-weights)[: (weights > 0.1 * weights.max()).sum()]
            cause = (
                f"Some weighted sum of {named(data.variables[parts])} hardly varies, so one may be "
                "a total or a copy of the others. If so, drop it."
            )
    if not is_gross:
        return []
    largest = ", ".join(
        f"{residuals[at]:+.2f} for {quoted(data.variables[first[at]])} with "
        f"{quoted(data.variables[second[at]])}"
        for at in np.argsort(errors - np.abs(residuals))[:_SHOWN]
    )
    return [
        "The model fits these data badly, so do not rely on its factors. The largest residual "
        f"correlations are {largest}. {cause}"
    ]


def _is_unlikely(ratios: Floats, observed: Floats, n_rows: float) -> bool:
    """By the RMSEA and CFI, counting no parameter, which errs towards a good fit.

    Correlations near 1 can all be nearly met while their differences are missed. Only this sees it.
    """
    size = len(observed)
    n_rows, freedom = n_rows - 1 - (2 * size + 5) / 6, size * (size - 1) / 2  # Bartlett's
    excess = n_rows * (ratios - np.log(ratios) - 1).sum() - freedom - 5 * np.sqrt(2 * freedom)
    baseline = -n_rows * np.log(np.linalg.eigvalsh(observed).clip(1e-12)).sum() - freedom
    rmsea = np.sqrt(max(excess, 0) / (freedom * n_rows))
    is_low = excess > (1 - _GROSS_CFI) * baseline
    return bool(rmsea > _GROSS_RMSEA or (rmsea > _GROSS_RMSEA / 2 and is_low))
