"""A fit as tables."""

from typing import Any

import pandas as pd

from sbfa._api.posterior import Posterior

TABLE_NAMES = (
    *("n_factors", "factors", "loadings", "inclusion", "loadings_lower", "loadings_upper"),
    *("variables", "scores", "imputed", "correlated_pairs", "covariance", "diagnostics"),
    *("assignment", "structure", "factor_correlations", "hierarchy"),
    *("broad_factors", "broad_structure", "broad_correlations"),
    *("broad_loadings", "broad_loadings_lower", "broad_loadings_upper", "broad_scores"),
    "key_check",
    *("thresholds", "row_weights", "coefficients"),
    *("persistence", "lag_coefficients", "forecast", "forecast_lower", "forecast_upper"),
)
_MOST_VARIABLES_FOR_COVARIANCE = 1000


def has_answer(fit: Posterior) -> bool:
    return fit.identified_share > 0


def tables(fit: Posterior) -> dict[str, pd.DataFrame]:
    """Those of TABLE_NAMES that this fit has."""
    found, data = estimates(fit), fit._sample.data
    found["correlated_pairs"] = fit.correlated_pairs.set_index("first")
    if data.n_variables <= _MOST_VARIABLES_FOR_COVARIANCE:
        found["covariance"] = _by_variable(fit.covariance)
    if has_answer(fit) and data.observations is not None:
        found["scores"] = fit.scores()
        if (data.series.table if data.series else data.observations).isna().any(axis=None):
            found["imputed"] = fit.impute()
    if has_answer(fit) and (fit._sample.settings.correlated or fit._has_chosen_level):
        found |= _of_correlated_factors(fit)
    if has_answer(fit) and not fit._has_chosen_level and not fit.broad._is_narrow:
        found |= _of_broad_factors(fit)
    if has_answer(fit) and fit._sample.settings.key:
        found["key_check"] = _by_variable(fit.broad.key_check)
    if data.ordinal:
        found["thresholds"] = _by_variable(fit.thresholds)
    if data.tails:
        found["row_weights"] = fit.row_weights.to_frame()
    if data.covariates:
        found["coefficients"] = fit.coefficients
    if has_answer(fit) and data.series:
        found |= {"persistence": fit.persistence, "lag_coefficients": fit.lag_coefficients}
    return found


def estimates(fit: Posterior) -> dict[str, pd.DataFrame]:
    """The small tables that every model has."""
    found = {"diagnostics": fit.diagnostics.rename_axis("quantity")}
    if not has_answer(fit):
        return found
    solution = fit._answer._solution
    lower, upper = solution.interval()
    by_variable = {
        "loadings": solution.loadings,
        "inclusion": solution.inclusion,
        "loadings_lower": lower,
        "loadings_upper": upper,
        "variables": pd.concat([fit.communalities, fit.variances, fit.irrelevance], axis=1),
        "assignment": pd.DataFrame({"factor": fit.assignment, "broad": fit.broad.assignment}),
    }
    found["n_factors"] = fit.n_factors_probability.to_frame()
    found["factors"] = solution.explained_variance.to_frame().rename_axis("factor")
    return found | {name: _by_variable(table) for name, table in by_variable.items()}


def _of_correlated_factors(fit: Posterior) -> dict[str, pd.DataFrame]:
    broad = fit.broad
    groups = broad.probability.to_frame().assign(members=list(map(_listed, broad.members.values())))
    joins = fit.hierarchy
    return {
        "structure": _by_variable(fit.structure),
        "factor_correlations": fit.factor_correlations.rename_axis(index="factor"),
        "hierarchy": joins.assign(
            first=joins["first"].map(_listed), second=joins["second"].map(_listed)
        ),
        "broad_factors": groups.rename_axis(index="factor"),
        "broad_structure": _by_variable(broad.structure),
        "broad_correlations": broad.factor_correlations.rename_axis(index="factor"),
    }


def _of_broad_factors(fit: Posterior) -> dict[str, pd.DataFrame]:
    names = ("broad_loadings", "broad_loadings_lower", "broad_loadings_upper")
    loadings = map(_by_variable, (fit.broad.loadings, *fit.broad.interval()))
    found = dict(zip(names, loadings, strict=True))
    if fit._sample.data.observations is not None:
        found["broad_scores"] = fit.broad.scores()
    return found


def _by_variable(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(table.index.to_flat_index().rename("variable"))


def _listed(factors: tuple[Any, ...]) -> str:
    return " + ".join(map(str, factors))
