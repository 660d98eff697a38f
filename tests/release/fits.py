"""The fits that the releases saved, and the figures that are compared with their own."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import sbfa

FIRST, SECOND = (Path(__file__).with_name("frozen") / number for number in ("0.1.0", "0.2.0"))
FINISHED = ("plain", "gaps_tempered", "matrix", "paper")
UNFINISHED = ("in_warmup", "in_search", "in_ladder")


def frozen(release, name):
    return json.loads((release / f"{name}.json").read_text())


def record(release, name, content):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    (release / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def as_lists(found):
    return {name: np.asarray(values, dtype=float).tolist() for name, values in found.items()}


def assert_has_figures(found, released):
    for figure, values in released.items():
        np.testing.assert_allclose(found[figure], values, rtol=1e-8, atol=1e-10, err_msg=figure)


def table(n_obs=60):
    """Two clear factors, from a stream that NumPy promises never to change."""
    normal = np.random.RandomState(0).standard_normal
    values = np.repeat(normal((n_obs, 2)), 4, axis=1) + 0.55 * normal((n_obs, 8))
    return pd.DataFrame((values * np.arange(1, 9)).round(3), columns=list("abcdefgh"))


def released_solution(fit, by):
    """A released fit keeps its loadings in units of the sample's deviations."""
    return fit.solution(by=by)


def figures(fit, rows=None):
    found = {
        name: getattr(fit, name)
        for name in (
            *("n_factors", "n_factors_probability", "identified_share", "model_size", "n_models"),
            *("variances", "communalities", "irrelevance", "covariance", "inclusion", "acceptance"),
            "highest_probability_model",
        )
    }
    for by in ("matching", "leaders"):
        solution = released_solution(fit, by)
        found[f"loadings by {by}"] = solution.loadings
        found[f"intervals by {by}"] = np.stack(solution.interval())
        found[f"explained by {by}"] = solution.explained_variance
    for name in ("n_factors", "model_size", "log_det", "signal", "identified"):
        found[f"trace of {name}"] = fit.trace[name][:, -5:]
    rows = table()[:4].mask(np.eye(4, 8, dtype=bool)) if rows is None else rows
    if fit._sample.data.observations is not None:
        found["scores"], found["imputed"] = fit.scores(rows), fit.impute(rows)
        found["log_likelihood"] = fit.log_likelihood(rows)
    return as_lists(found)


def posterior_means(fit):
    """The mean of each of several quantities among the identified draws, and its variance.

    They do not depend on the order of the columns, or on how a sampler weights other draws.
    """
    draws = fit._sample.draws
    traces = {name: fit.trace[name].ravel() for name in ("n_factors", "model_size", "log_det")}
    traces["signal"] = fit.trace["signal"].ravel()
    traces |= {f"variance {at}": column for at, column in enumerate(draws.variances.T)}
    # Each is many times longer than the chain's memory.
    batches = np.array_split(np.arange(len(draws)), 40)
    found = {}
    for name, trace in traces.items():
        mean = trace[draws.identified].mean()
        sums = [((trace - mean) * draws.identified)[batch].sum() for batch in batches]
        found[name] = [mean, len(sums) * np.var(sums, ddof=1) / draws.identified.sum() ** 2]
    return found


def with_gaps():
    return table().mask(np.random.RandomState(2).random_sample((60, 8)) < 0.04)


def weak_table():
    """Few rows and a doubtful second factor, so that the priors show in the posterior."""
    noise = np.random.RandomState(1).standard_normal((40, 8))
    return table(40) / np.arange(1, 9) + noise * np.repeat([0.3, 1.3], 4)


def released_slab(data):
    return sbfa.HierarchicalSlab(4, data.shape[1])
