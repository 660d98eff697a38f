"""A fit as text and as JSON."""

import json
import math
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from sbfa._api.posterior import Posterior
from sbfa._cli.messages import in_command_terms, version
from sbfa._cli.tables import has_answer
from sbfa._output.summary.layout import Paragraph, Summary

_STRUCTURE = ("structure", "factor_correlations", "assignment")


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
    sample, data = fit._sample, fit._sample.data
    answered = fit if has_answer(fit) else None
    solution = fit._answer._solution if answered else None
    document = {
        "version": version(),
        **_members(answered, "n_factors", "n_factors_probability"),
        "converged": fit.converged,
        "interrupted": sample.interrupted and sample.stopped_by != "time limit",
        "timed_out": sample.stopped_by == "time limit",
        "warnings": [in_command_terms(text) for text in fit._warnings],
        "notes": [in_command_terms(text) for text in data.notes],
        **_members(data, "n_obs", "n_variables"),
        "identified_share": fit.identified_share,
        **_members(answered, "model_size"),
        **_members(solution, "explained_variance", "loadings", "inclusion"),
        "loadings_lower": solution and solution.interval().lower,
        "loadings_upper": solution and solution.interval().upper,
        **_members(answered, "communalities", "variances", "irrelevance", *_STRUCTURE),
        "broad": answered and _broad(fit),
        "hierarchy": answered and _records(fit.hierarchy),
        "model_error": fit.model_error,
        "thresholds": {name: row.dropna().tolist() for name, row in fit.thresholds.iterrows()},
        "degrees_of_freedom": fit.degrees_of_freedom,
        "row_weights": fit.row_weights.tolist() if data.tails else None,
        "coefficients": _records(fit.coefficients),
        "persistence": answered and _records(fit.persistence),
        "fit_indices": fit.fit_indices,
        "fit_indices_undefined": fit.fit_indices.attrs["undefined"],
        "fit_intervals": fit.fit_intervals(),
        "kmo": fit.kmo,
        **_members(answered, "factor_counts", "reliability"),
        "correlated_pairs": fit.correlated_pairs.to_dict("records"),
        **_members(fit, "diagnostics", "acceptance"),
        "run": {
            "seed": sample.seed,
            "chains": sample.n_chains,
            "warmup": sample.warmup,
            "draws": sample.sweeps,
            "thin": sample.thin,
        },
        "settings": _settings(fit),
    }
    return json.dumps(_strict(document), indent=2, allow_nan=False, default=str)


def _members(owner: object, *names: str) -> dict[str, Any]:
    return {name: None if owner is None else getattr(owner, name) for name in names}


def _records(table: pd.DataFrame) -> object:
    return table.reset_index().to_dict("records")


def _broad(fit: Posterior) -> dict[str, Any]:
    broad = fit.broad
    return {
        **_members(broad, "n_factors", "n_factors_probability", "members", "probability", "minor"),
        **_members(broad, *_STRUCTURE, "loadings"),
        "loadings_lower": broad.interval().lower,
        "loadings_upper": broad.interval().upper,
        **_members(broad, "communalities", "explained_variance", "fit_indices"),
        "key_check": broad.key_check if broad._key else None,
        "reliability": fit.broad_reliability,
    }


def _settings(fit: Posterior) -> dict[str, Any]:
    settings, data = asdict(fit._sample.settings), fit._sample.data
    for name in ("slab", "variances"):
        settings[name]["kind"] = type(getattr(fit._sample.settings, name)).__name__
    return settings | {
        "ordinal": list(data.variables[data.ordinal.items]) if data.ordinal else None,
        "tails": "t" if data.tails else "normal",
        "covariates": list(data.covariates.columns) if data.covariates else None,
        "lags": fit.lags,
    }


def _strict(value: Any) -> Any:
    """With tables by row, text for keys, and null for the numbers that JSON lacks."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("index")
    if isinstance(value, dict | pd.Series):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if value is pd.NA:
        return None
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
