"""The banded conditionals against dense algebra, and the dynamics' sweep against its prior."""

import numpy as np
import pytest
from core.monte_carlo import LIMIT, assert_follows, assert_within_limit, z_score
from scipy import linalg, stats

from sbfa._data.series.dependence import lagged
from sbfa._data.series.past import fit_past
from sbfa._model.implied import Implied
from sbfa._results.prediction.series import dynamics
from sbfa._results.prediction.series.dynamics import Dynamics, Paths

PAIRED = Implied(
    np.array([[1.0, 0.0], [0.7, 0.4], [0.0, 0.9], [-0.5, 0.6]]),
    np.array([0.3, 0.5, 0.4, 0.6]),
    pairs=np.array([[0, 2]]),
    pair_covariances=np.array([0.25]),
)
ERROR_COVARIANCE = PAIRED.matrix() - PAIRED.loadings @ PAIRED.loadings.T
ORDER = 2


def root_of_path(coefficients, covariance, weights):
    """Times standard normals, it gives the rows of an autoregression that starts from zero."""
    n_rows = len(weights)
    past = sum(np.kron(np.eye(n_rows, k=-lag), each) for lag, each in enumerate(coefficients, 1))
    shocks = np.kron(np.diag(weights**-0.5), np.linalg.cholesky(covariance))
    return np.linalg.solve(np.eye(len(past)) - past, shocks)


def root_of_model(state, weights):
    """Likewise, of rows that have the factors and then the series."""
    factors = root_of_path(state.transitions, state.shocks, weights)
    errors = root_of_path(map(np.diag, state.errors), ERROR_COVARIANCE, weights)
    of_factors = np.kron(np.eye(len(weights)), np.vstack([np.eye(2), PAIRED.loadings]))
    of_errors = np.kron(np.eye(len(weights)), np.eye(6, 4, k=-2))
    return np.hstack([of_factors @ factors, of_errors @ errors])


def simulated(state, weights, rng):
    normals = rng.normal(size=(len(weights), 6)) / np.sqrt(weights)[:, None]
    factors = normals[:, :2] @ np.linalg.cholesky(state.shocks).T
    errors = normals[:, 2:] @ np.linalg.cholesky(ERROR_COVARIANCE).T
    for time in range(len(weights)):
        for lag in range(min(ORDER, time)):
            factors[time] += state.transitions[lag] @ factors[time - lag - 1]
            errors[time] += state.errors[lag] * errors[time - lag - 1]
    return factors, errors


def is_stable(coefficients):
    size = coefficients[0].shape[0]
    companion = np.vstack([np.hstack(coefficients), np.eye(size * (ORDER - 1), size * ORDER)])
    return np.abs(np.linalg.eigvals(companion)).max() < 1


def prior_draw(rng):
    lags = np.arange(1.0, ORDER + 1)[:, None, None]
    while True:
        share = dynamics.CROSS_SCALE / rng.gamma(dynamics.SHAPE)
        transitions = rng.normal(size=(ORDER, 2, 2)) * np.where(np.eye(2), 1, share**0.5) / lags
        if is_stable(transitions):
            break
    while True:
        variances = dynamics.ERROR_SCALE / rng.gamma(dynamics.SHAPE, size=(ORDER, 1))
        errors = rng.normal(size=(ORDER, 4)) * variances**0.5
        if is_stable([np.diag(each) for each in errors]):
            break
    normals = rng.normal(size=(4, 2))
    return Dynamics(transitions, np.linalg.inv(normals.T @ normals), errors)


def assert_no_drift(changes):
    assert (np.array(changes) != 0).mean() > 0.7
    scores = (z_score(each.mean(), each.var() / len(each)) for each in np.transpose(changes))
    assert_within_limit(dict(enumerate(scores)))


@pytest.mark.parametrize("n_rows", [1, 2, 9])
def test_paths_and_gaps_have_the_dense_conditional(n_rows):
    rng = np.random.default_rng(n_rows)
    state, weights = prior_draw(rng), rng.uniform(0.3, 2, n_rows)
    values = np.where(rng.random((n_rows, 4)) < 0.3, np.nan, rng.normal(size=(n_rows, 4)))
    values[4:5] = np.nan
    normal = Paths(values, weights, 2, ORDER).given(PAIRED, state)

    root = root_of_model(state, weights)
    cells = np.hstack([np.full((n_rows, 2), np.nan), values]).ravel()
    unknown = np.isnan(cells)
    slopes = root[unknown] @ np.linalg.pinv(root[~unknown])
    np.testing.assert_allclose(normal.mean, slopes @ cells[~unknown], atol=1e-8)
    left = root[unknown] - slopes @ root[~unknown]
    white = np.linalg.solve(np.linalg.cholesky(left @ left.T), normal.noise(2000, rng).T)
    assert_follows(white, stats.norm)


def test_a_sweep_keeps_the_joint_distribution_of_dynamics_and_data(monkeypatch):
    monkeypatch.setattr("sbfa._results.prediction.series.unknown.require_memory", lambda *_: None)
    rng, n_rows, changes = np.random.default_rng(0), 10, []
    weights = np.linspace(0.3, 3, n_rows)

    def features(state, values):
        # Bounded, and some tied to the data, so that a draw from the prior would not pass.
        ties = np.tanh((lagged(values, ORDER) * values[:, None]).mean(axis=0))
        own = state.transitions.diagonal(axis1=1, axis2=2)
        scales = np.log(state.shocks.diagonal())
        correlation = state.shocks[0, 1] / np.exp(scales.sum() / 2)
        errors = values[:, None] - lagged(values, ORDER) * state.errors
        parts = [state.transitions, np.abs(state.transitions), state.errors, state.errors**2]
        parts += [
            own * ties[:, [0, 2]],
            state.errors * ties,
            state.errors[:, 0] * state.errors[:, 2],
        ]
        parts += [scales, scales**2, correlation**2, np.log((errors**2).sum(axis=0))]
        return np.concatenate([np.ravel(part) for part in parts])

    for _ in range(500):
        before = prior_draw(rng)
        factors, errors = simulated(before, weights, rng)
        values = factors @ PAIRED.loadings.T + errors
        values[[3, 9], [0, 1]] = np.nan
        after = Paths(values, weights, 2, ORDER).updated(PAIRED, before, rng)
        values = np.nan_to_num(values)
        changes.append(features(after, values) - features(before, values))
    assert_no_drift(changes)


def test_each_step_keeps_the_fit_of_the_paths_that_it_is_given():
    """The sweep's test sees the pairs and the weights only through the noise of drawn paths."""
    rng, weights, changes = np.random.default_rng(0), np.tile([0.05, 5], 15), []

    def misfits(state, factors, errors):
        factors = factors - np.einsum("tlb,lab->ta", lagged(factors, ORDER), state.transitions)
        errors = errors - (lagged(errors, ORDER) * state.errors).sum(axis=1)
        parts = (factors, state.shocks), (errors, ERROR_COVARIANCE)
        return np.log([weights @ (x @ np.linalg.inv(own) * x).sum(axis=1) for x, own in parts])

    for _ in range(200):
        before = prior_draw(rng)
        factors, errors = simulated(before, weights, rng)
        after = Dynamics(
            *dynamics._draw_factors_dynamics(factors, weights, before, rng),
            dynamics._draw_errors_dynamics(errors, weights, PAIRED, before.errors, rng),
        )
        changes.append(misfits(after, factors, errors) - misfits(before, factors, errors))
    assert_no_drift(changes)


def test_the_shift_of_the_draws_undoes_the_bias_of_least_squares():
    rng, true, errors = np.random.default_rng(0), np.array([[0.7, 0.2], [-0.1, 0.5]]), []
    series = rng.normal(size=(170, 400, 2))
    for time in range(1, len(series)):
        series[time] += series[time - 1] @ true.T
    for values in (series[50:] - series[50:].mean(axis=0)).swapaxes(0, 1):
        inverse = np.linalg.pinv(values[:-1])
        fitted = (inverse @ values[1:]).T
        drawn = fitted + rng.normal(size=(40, 2, 2)) @ np.linalg.cholesky(inverse @ inverse.T).T
        shifted = dynamics.without_bias(drawn[:, None])[:, 0]
        errors.append([np.trace(each.mean(axis=0) - true) for each in (drawn, shifted)])
    before, after = (z_score(each.mean(), each.var() / len(each)) for each in np.transpose(errors))
    assert abs(after) < LIMIT
    assert after - before > LIMIT


def test_the_forms_of_the_regression_on_the_past_agree():
    rng = np.random.default_rng(0)
    values = 0.5 * linalg.toeplitz(0.6 ** np.arange(60), np.eye(60)[0]) @ rng.normal(size=(60, 5))
    past = fit_past(values, ORDER)
    residuals = past.residuals(values)
    ahead = past.ahead(lagged(values, past.reach))
    np.testing.assert_allclose(residuals, values - ahead, atol=1e-12)
    for at, design in enumerate(past.designs(values)):
        np.testing.assert_allclose(design @ past.coefficients[at].ravel(), ahead[:, at], atol=1e-12)
    values[20, 3] += 0.1
    change = (past.residuals(values) - residuals)[20 : 21 + past.reach]
    np.testing.assert_allclose(change, 0.1 * past.filters(np.array([3]))[:, 0], atol=1e-12)
