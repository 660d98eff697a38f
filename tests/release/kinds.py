"""The kinds of fit that release 0.2.0 added: their data, their figures and their priors."""

import numpy as np
import pandas as pd
from release.fits import as_lists, figures

from sbfa._mcmc.target import Target  # its released name, which leads to wherever it is now

FINISHED = (
    *("default", "explored", "explored_matrix", "gaps_model_error", "ordinal"),
    *("ordinal_model_error", "heavy_tails", "covariates", "automatic", "rushed", "wide"),
)
UNFINISHED = ("in_climb", "in_sampling", "in_annealing", "in_gaps")
_OF_THE_PRIOR = (
    *("max_factors", "max_spurious", "a0", "b0", "variance_shape", "variance_scales"),
    *("slab_order", "slab_a", "slab_b", "slab_mean", "factor_price", "rank_prices"),
    *("loading_price", "cross_price", "marker_price", "concentration", "has_pairs"),
)


def facets(n_obs=400):
    """Two domains, the first in two facets, and one pair."""
    normal = np.random.RandomState(3).standard_normal
    domains = normal((n_obs, 2)) @ [[1, 0.15], [0, 1]]
    factors = domains[:, [0, 0, 1]] + normal((n_obs, 3)) * [0.55, 0.55, 0]
    values = np.repeat(factors, [4, 4, 7], axis=1) + 0.7 * normal((n_obs, 15))
    values[:, [9, 10]] += 0.7 * normal((n_obs, 1))
    return pd.DataFrame(values.round(2), columns=list("abcdefghijklmno"))


def further_rows(fit):
    """Four of its own, with a gap each."""
    rows = fit._sample.data.observations[:4]
    return rows.mask(np.eye(*rows.shape, dtype=bool))


def later_figures(fit):
    """Without the broad level, which is a reading of the draws that may improve."""
    data = fit._sample.data
    if data.is_wide:
        return as_lists({"communalities": fit.communalities, "loadings": fit.loadings[:20]})
    found = {
        name: getattr(fit, name)
        for name in ("structure", "factor_correlations", "model_error", "thresholds")
    }
    found["assignment"] = fit.loadings.columns.get_indexer(fit.assignment)
    found["pairs"] = fit.correlated_pairs[["probability", "correlation"]]
    if data.tails:
        found |= {"freedom": fit.degrees_of_freedom, "row weights": fit.row_weights[:10]}
    if data.covariates:
        found |= {"coefficients": fit.coefficients, "loadings": fit.loadings}
        return as_lists(found | {"scores": fit.scores()[:4]})
    if data.is_plain and not len(data.incomplete):
        found["omega"] = fit.reliability["omega"]
    return figures(fit, None if data.observations is None else further_rows(fit)) | as_lists(found)


def target_numbers(holder):
    """What the compiled core is told of the prior and of the data, for a fit or a sampler."""
    run = getattr(holder, "_run", None)
    target = Target.of(*((run.data, run.settings) if run else (holder._data, holder._settings)))
    model = target.model()
    found = {name: getattr(model, name) for name in _OF_THE_PRIOR}
    if model.has_pairs:
        found |= {
            name: getattr(model, name) for name in ("pair_units", "pair_scale", "pair_rarity")
        }
    found |= {"rows": target.n_counted, "products": target.root[:, :3].T @ target.root[:, :8]}
    return {name: np.ravel(values)[:24].tolist() for name, values in as_lists(found).items()}


def solution_figures(solution):
    names = ("loadings", "structure", "factor_correlations", "inclusion", "communalities")
    found = {name: getattr(solution, name) for name in (*names, "explained_variance", "share")}
    return as_lists(found | {"interval": np.stack(solution.interval(0.8))})


def level_facts(level):
    """What a pickled level keeps, whatever the rule is now."""
    return {
        "n_factors": level.n_factors,
        "members": {name: list(members) for name, members in level.members.items()},
        "minor": list(level.minor),
        "assignment": level.assignment.tolist(),
        "n_factors_probability": level.n_factors_probability.round(10).tolist(),
    }


def texts(objects):
    """Of the pickled results that are there to be read."""
    table, summary = objects["table"], objects["summary"]
    return {
        "summary": str(summary),
        "table cells": table.to_frame().to_csv(float_format="%.6f"),
        "table rows": [row for row in table.to_markdown().splitlines() if row.startswith("|")],
    }
