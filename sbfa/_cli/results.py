"""A fit as text and as JSON."""

import json
import math
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from sbfa._api.posterior import Posterior
from sbfa._cli.messages import in_command_terms, version
from sbfa._cli.tables import estimates, has_answer
from sbfa._output.summary.layout import Paragraph, Summary


def as_text(fit: Posterior) -> str:
    sections = [
        [
            replace(part, content=in_command_terms(part.content))
            if isinstance(part, Paragraph)
            else part
            for part in section
        ]
        for section in fit.summary()._sections
    ]
    return str(Summary(sections))


def as_json(fit: Posterior) -> str:
    sample, found = fit._sample, estimates(fit)

    def rows(name: str) -> object:
        return found[name].to_dict("index") if name in found else None

    def column(name: str, column: str) -> object:
        return found[name][column].to_dict() if name in found else None

    settings = asdict(sample.settings)
    for name in ("slab", "variances"):
        settings[name]["kind"] = type(getattr(sample.settings, name)).__name__
    data = sample.data
    settings["ordinal"] = list(data.variables[data.ordinal.items]) if data.ordinal else None
    settings["tails"] = "t" if data.tails else "normal"
    settings["covariates"] = list(data.covariates.columns) if data.covariates else None
    settings["lags"] = fit.lags
    document = {
        "version": version(),
        "n_factors": fit.n_factors if has_answer(fit) else None,
        "n_factors_probability": column("n_factors", "probability"),
        "converged": fit.converged,
        "interrupted": sample.interrupted and sample.stopped_by != "time limit",
        "timed_out": sample.stopped_by == "time limit",
        "warnings": [in_command_terms(text) for text in fit._warnings],
        "notes": [in_command_terms(text) for text in sample.data.notes],
        "n_obs": sample.data.n_obs,
        "n_variables": sample.data.n_variables,
        "identified_share": fit.identified_share,
        "model_size": fit.model_size if has_answer(fit) else None,
        "explained_variance": column("factors", "explained_variance"),
        **{name: rows(name) for name in ("loadings", "inclusion")},
        **{name: rows(name) for name in ("loadings_lower", "loadings_upper")},
        "communalities": column("variables", "communality"),
        "variances": column("variables", "variance"),
        "irrelevance": column("variables", "irrelevance"),
        **_structure(fit),
        "model_error": fit.model_error,
        **_observations(fit),
        **_measures(fit),
        "correlated_pairs": fit.correlated_pairs.to_dict("records"),
        "diagnostics": rows("diagnostics"),
        "acceptance": fit.acceptance.to_dict(),
        "run": {
            "seed": sample.seed,
            "chains": sample.n_chains,
            "warmup": sample.warmup,
            "draws": sample.sweeps,
            "thin": sample.thin,
        },
        "settings": settings,
    }
    return json.dumps(_strict(document), indent=2, allow_nan=False, default=str)


def _structure(fit: Posterior) -> dict[str, Any]:
    if not has_answer(fit):
        return dict.fromkeys(
            ["structure", "factor_correlations", "assignment", "broad", "hierarchy"]
        )

    def of_level(level: Any) -> dict[str, Any]:
        return {
            "structure": level.structure.to_dict("index"),
            "factor_correlations": level.factor_correlations.to_dict("index"),
            "assignment": level.assignment.to_dict(),
        }

    broad = fit.broad
    lower, upper = broad.interval()
    return of_level(fit) | {
        "broad": {
            "n_factors": broad.n_factors,
            "n_factors_probability": broad.n_factors_probability.to_dict(),
            "members": broad.members,
            "probability": broad.probability.to_dict(),
            "minor": broad.minor,
            **of_level(broad),
            "loadings": broad.loadings.to_dict("index"),
            "loadings_lower": lower.to_dict("index"),
            "loadings_upper": upper.to_dict("index"),
            "communalities": broad.communalities.to_dict(),
            "explained_variance": broad.explained_variance.to_dict(),
            "fit_indices": broad.fit_indices.to_dict(),
            "key_check": broad.key_check.to_dict("index") if broad._key else None,
            "reliability": fit.broad_reliability.to_dict("index"),
        },
        "hierarchy": fit.hierarchy.reset_index().to_dict("records"),
    }


def _observations(fit: Posterior) -> dict[str, Any]:
    thresholds = fit.thresholds.iterrows()
    return {
        "thresholds": {variable: row.dropna().tolist() for variable, row in thresholds},
        "degrees_of_freedom": fit.degrees_of_freedom,
        "row_weights": fit.row_weights.tolist() if fit._sample.data.tails else None,
        "coefficients": fit.coefficients.reset_index().to_dict("records"),
        "persistence": fit.persistence.reset_index().to_dict("records")
        if has_answer(fit)
        else None,
    }


def _measures(fit: Posterior) -> dict[str, Any]:
    indices = fit.fit_indices
    return {
        "fit_indices": indices.to_dict(),
        "fit_indices_undefined": indices.attrs["undefined"],
        "fit_intervals": fit.fit_intervals().to_dict("index"),
        "kmo": fit.kmo.to_dict(),
        "factor_counts": fit.factor_counts.to_dict() if has_answer(fit) else None,
        "reliability": fit.reliability.to_dict("index") if has_answer(fit) else None,
    }


def _strict(value: Any) -> Any:
    """With text for keys, and null for the numbers that JSON lacks."""
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if value is pd.NA:
        return None
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
