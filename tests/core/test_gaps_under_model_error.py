"""Drawing gaps under model error keeps the joint distribution."""

from dataclasses import replace

import numpy as np
import pytest
from joint_harness import parameter_functions, run_sources, target_of
from monte_carlo import assert_within_limit, z_score
from plain_model import Prior, wishart_roots
from scipy.special import multigammaln

from sbfa._sampling.model_error import SampleSizes
from sbfa._sampling.observations import UnderModelError
from sbfa._sampling.sweeps import observation_steps, sweep_steps

WIDTH, N_ROWS = 6, 24
PRIOR = Prior(WIDTH, 2, leader_rule="any-order", slab_shape=-2, pairs=True, a0=1.5)
# They leave no auxiliary rows, fewer than the variables, and more.
SIZES = np.array([24.0, 20, 12, 8])
LOG_WEIGHTS = SIZES * WIDTH / 2 * np.log(np.pi * SIZES) - multigammaln(SIZES / 2, WIDTH)


def problems(covariances, rng):
    """Rows whose cross-products rest on fewer rows. Under a flat prior any mean will do."""
    count, sizes = len(covariances), SampleSizes(SIZES, 0 * SIZES, LOG_WEIGHTS)
    counts = rng.choice(SIZES, (count, 1))
    roots = wishart_roots(covariances, counts, rng) * np.sqrt(N_ROWS / counts)[..., None]
    turns, triangles = np.linalg.qr(rng.standard_normal((count, N_ROWS, WIDTH)))
    tables = turns * np.sign(np.einsum("rii->ri", triangles))[:, None] @ roots
    for rows, root, size in zip(tables, roots, counts, strict=True):
        rows[10:17, :2] = rows[17:21, 2:] = rows[21, 3] = rows[22, [0, 1, 3, 5]] = np.nan
        start = {"coefficients": np.zeros(WIDTH), "completed": root.T}
        start |= {"effective_rows": size, "model_error": np.zeros(1)}
        yield UnderModelError(rows, np.ones((N_ROWS, 1)), 10, 10, start, sizes=sizes, pace=0.7)


def further_functions(parameters, furthers):
    roots = np.array([each["completed"] for each in furthers]).reshape(-1, WIDTH, WIDTH)
    sizes = np.array([each["effective_rows"][0] for each in furthers])
    whitened = np.linalg.solve(np.linalg.cholesky(parameters.covariance()), roots)
    products = whitened @ whitened.swapaxes(1, 2) / N_ROWS
    misfit = np.einsum("rii->r", products) - np.linalg.slogdet(products)[1] - WIDTH
    functions = {"size": sizes, "misfit": misfit, "misfit by size": misfit * sizes}
    for a, b in zip(*np.tril_indices(WIDTH), strict=True):
        functions[f"entry {a} {b}"] = products[:, a, b]
        functions[f"square {a} {b}"] = sizes * (products[:, a, b] - (a == b)) ** 2
    return functions


@pytest.mark.parametrize(
    ("steps", "correlated", "count"),
    [
        (observation_steps, False, 1500),
        pytest.param(sweep_steps, True, 4000, marks=pytest.mark.slow),
    ],
)
def test_the_steps_keep_the_joint_distribution(steps, correlated, count):
    prior, rng = replace(PRIOR, correlated=correlated), np.random.default_rng(1)
    starts = prior.draw(count, rng)
    base = target_of(prior, np.ones((N_ROWS, WIDTH)), model_error="learn")
    sources = list(problems(starts.covariance(), rng))
    ends, furthers = run_sources(prior, base, steps, starts, sources, seed=1)
    assert furthers[0]["coefficients"].all()
    before, after = (
        parameter_functions(prior, parameters) | further_functions(parameters, own)
        for parameters, own in [(starts, [each.parameters for each in sources]), (ends, furthers)]
    )
    changes = {name: 1.0 * after[name] - before[name] for name in before}
    assert_within_limit(
        {k: z_score(each.mean(), each.var() / count) for k, each in changes.items()}
    )
