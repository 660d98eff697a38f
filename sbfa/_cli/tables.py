"""A fit as tables."""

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
    data = fit._sample.data
    found = _of_factors(fit) if has_answer(fit) else {}
    found["diagnostics"] = fit.diagnostics.rename_axis("quantity")
    found["correlated_pairs"] = fit.correlated_pairs.set_index("first")
    if data.n_variables <= _MOST_VARIABLES_FOR_COVARIANCE:
        found["covariance"] = _by_variable(fit.covariance)
    if data.ordinal:
        found["thresholds"] = _by_variable(fit.thresholds)
    if data.tails:
        found["row_weights"] = fit.row_weights.to_frame()
    if data.covariates:
        found["coefficients"] = fit.coefficients
    return found


def _of_factors(fit: Posterior) -> dict[str, pd.DataFrame]:
    data, settings, broad = fit._sample.data, fit._sample.settings, fit.broad
    variables = pd.concat([fit.communalities, fit.variances, fit.irrelevance], axis=1)
    assignment = pd.DataFrame({"factor": fit.assignment, "broad": broad.assignment})
    found = {
        "n_factors": fit.n_factors_probability.to_frame(),
        "factors": fit._answer._solution.explained_variance.to_frame().rename_axis("factor"),
        "inclusion": _by_variable(fit.inclusion),
        "variables": _by_variable(variables),
        "assignment": _by_variable(assignment),
    }
    levels = {"": fit._answer}
    if not (fit._has_chosen_level or broad._is_narrow):
        levels["broad_"] = broad
    for prefix, level in levels.items():
        lower, upper = level._solution.interval()
        for suffix, table in {"": level.loadings, "_lower": lower, "_upper": upper}.items():
            found[f"{prefix}loadings{suffix}"] = _by_variable(table)
        if data.observations is not None:
            found[f"{prefix}scores"] = level.scores()
    rows = data.series.table if data.series else data.observations
    if rows is not None and rows.isna().any(axis=None):
        found["imputed"] = fit.impute()
    if settings.correlated or fit._has_chosen_level:
        found |= _of_correlated_factors(fit)
    if settings.key:
        found["key_check"] = _by_variable(broad.key_check)
    if data.series:
        found |= {"persistence": fit.persistence, "lag_coefficients": fit.lag_coefficients}
    return found


def _of_correlated_factors(fit: Posterior) -> dict[str, pd.DataFrame]:
    broad, joins = fit.broad, fit.hierarchy
    groups = broad.probability.to_frame().assign(members=list(map(_listed, broad.members.values())))
    return {
        "structure": _by_variable(fit.structure),
        "factor_correlations": fit.factor_correlations.rename_axis("factor"),
        "hierarchy": joins.assign(**{own: joins[own].map(_listed) for own in ("first", "second")}),
        "broad_factors": groups.rename_axis("factor"),
        "broad_structure": _by_variable(broad.structure),
        "broad_correlations": broad.factor_correlations.rename_axis("factor"),
    }


def _by_variable(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(table.index.to_flat_index().rename("variable"))


def _listed(factors: tuple[object, ...]) -> str:
    return " + ".join(map(str, factors))
