"""Fits with lags, as a user meets them."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from core.monte_carlo import LIMIT, assert_within_limit, z_score
from dependent_rows import (
    ERRORS,
    FACTORS,
    LOADINGS,
    NOISE,
    UNITS,
    briefly,
    fitted,
    observed,
    simulated,
)
from scipy import stats

import sbfa
from sbfa._cli import main
from sbfa._data.series.dependence import lagged
from sbfa._model.implied import Implied
from sbfa._results.prediction.series import factors
from sbfa._results.prediction.series.gaps import Gaps
from sbfa._results.prediction.series.history import History

pytestmark = pytest.mark.filterwarnings("error")

ROWS = 1500
DATA, STATES = simulated(ROWS)
SHORT = DATA[:120]


@pytest.fixture(autouse=True)
def few_sweeps(request, monkeypatch):
    """Only the tests of `fit` judge how exact the dynamics are."""
    number = factors._FEWEST_SWEEPS if "fit" in request.fixturenames else 20
    monkeypatch.setattr(factors, "_MOST_SWEEPS", number)


@pytest.fixture(scope="module")
def fit():
    return fitted(DATA, n_factors=2)


@pytest.fixture(scope="module")
def explored():
    return briefly(sbfa.explore, SHORT, n_factors=2)


def in_true_order(fit):
    return fit.loadings.loc[["a", "h"]].abs().idxmax(axis=1).tolist()


def ragged(data):
    data = data.copy()
    data.iloc[-1, 1::2] = data.iloc[-2, :3] = np.nan
    return data


def test_loadings_are_those_of_the_innovations(fit):
    true = LOADINGS / np.hypot(1, NOISE)
    found = fit.loadings[in_true_order(fit)].abs()
    assert np.abs(found - true).max(axis=None) < LIMIT / np.sqrt(ROWS)
    assert "those of the innovations" in " ".join(str(fit.summary()).split())


def test_persistence_finds_the_factors_autocorrelations(fit):
    table = fit.persistence.xs(1, level="lag").loc[in_true_order(fit)]
    assert_within_limit(((table["mean"] - FACTORS) / table["sd"]).to_dict())
    assert (table["sd"] < 2 / np.sqrt(ROWS)).all()
    assert table["mean"].between(table["lower"], table["upper"]).all()


def test_half_lives_of_separate_factors():
    own = np.array([0.9, 0.3, 1 - 1e-6])
    lives = factors._half_lives(np.diag(own)[None])
    np.testing.assert_allclose(lives, [*np.log(0.5) / np.log(own[:2]), np.inf])


def test_the_bands_of_the_paths_have_the_size_of_their_errors(fit):
    order = in_true_order(fit)
    mean, sd = (each[order] for each in fit.scores(return_sd=True))
    true = (STATES[:, :2] - STATES[:, :2].mean(axis=0)) * np.sign(fit.loadings[order].sum()).values
    # Errors ten rows apart are as good as independent.
    squares = (((mean - true) / sd) ** 2).to_numpy()[::10]
    assert abs(z_score(squares.mean() - 1, 2 / squares.size)) < LIMIT
    assert mean.index.equals(DATA.index)


def test_forecasts_follow_the_true_predictive_distribution(fit):
    forecast, slopes = fit.forecast(6), np.r_[FACTORS, ERRORS]
    assert forecast.mean.index.equals(pd.date_range(DATA.index[-1], periods=7, freq="MS")[1:])
    powers = slopes ** np.arange(7)[:, None]
    variances = (powers[:-1] ** 2).cumsum(axis=0)
    spreads = UNITS * np.sqrt(variances[:, :2] @ LOADINGS.T + NOISE**2 * variances[:, 2:])
    # The truth knows the last factors, which the series tell only up to their noise.
    assert (np.abs(forecast.mean - observed(STATES[-1] * powers[1:])) < spreads).all(axis=None)
    lower, upper = forecast.interval(0.8)
    widths = (upper - lower) / (2 * stats.norm.ppf(0.9) * spreads)
    assert np.abs(np.log(widths)).max(axis=None) < LIMIT * np.sqrt(2 / ROWS)
    assert ((lower < forecast.mean) & (forecast.mean < upper)).all(axis=None)


def test_a_forecast_goes_on_from_other_rows(fit):
    pd.testing.assert_frame_equal(fit.forecast(3, DATA[-30:]).mean, fit.forecast(3).mean)
    earlier = fit.forecast(2, DATA[:100]).mean
    assert earlier.index.equals(DATA.index[100:102])
    later = fit.forecast(1, pd.concat([DATA[:100], earlier[:1]])).mean
    np.testing.assert_allclose(later, earlier[1:])


def test_a_nowcast_of_an_empty_row_is_its_forecast(fit):
    filled = fit.impute(DATA[:40].reindex(DATA.index[:42]))
    np.testing.assert_allclose(filled[40:], fit.forecast(2, DATA[:40]).mean)


def test_gaps_have_the_dense_conditional(fit):
    data = ragged(DATA[:12])
    data.iloc[[0, 5], 2] = np.nan
    history = History.of(fit._sample, data)
    gaps, past, size = Gaps(history), history.series.past, data.size
    # Column by column, what one cell adds to the predictions of all.
    units = np.eye(size).reshape(size, *data.shape) / 100
    slopes = np.array([100 * past.ahead(lagged(each, past.reach)).ravel() for each in units]).T
    shocks = Implied.of(gaps.draws, 0).matrix() / np.outer(history.units, history.units)
    spread = np.linalg.inv(np.eye(size) - slopes)
    covariance = spread @ np.kron(np.diag(1 / history.weights), shocks) @ spread.T
    cells = history.values.ravel()
    seen = ~np.isnan(cells)
    pulls = np.linalg.solve(covariance[np.ix_(seen, seen)], cells[seen])
    np.testing.assert_allclose(gaps.given(gaps.draws, 0).mean, (covariance[:, seen] @ pulls)[~seen])


def test_a_nowcast_uses_the_rest_of_its_row(fit):
    data = ragged(DATA[:40])
    mean, sd = fit.impute(data, return_sd=True)
    pd.testing.assert_frame_equal(mean.where(data.notna()), data)
    assert (sd.where(data.notna(), 0) == 0).all(axis=None)
    assert (np.abs(mean - DATA[:40]) <= LIMIT * sd).all(axis=None)
    # A forecast's deviation is at least the factor's shock, which is one unit.
    assert (sd.iloc[-1] < UNITS).all()


def test_independent_rows_get_the_static_answer():
    data = simulated(200, memory=0)[0]
    automatic = fitted(data, lags="auto")
    assert automatic.lags == 0
    assert "found no dependence" in " ".join(str(automatic.summary()).split())
    pd.testing.assert_frame_equal(automatic.loadings, fitted(data, lags=0).loadings)
    assert automatic.persistence.empty
    with pytest.raises(ValueError, match="fit with lags=1 or more"):
        automatic.forecast(1)


@pytest.mark.parametrize("model_error", [None, "learn"])
def test_lags_combine_with_the_other_options(model_error):
    price = np.random.default_rng(1).standard_normal(len(SHORT))
    data = ragged(SHORT).assign(a=lambda rows: rows["a"] + 3 * price, price=price)
    options = {"correlated": True, "tails": "t", "covariates": ["price"], "n_factors": 2}
    fit = fitted(data, model_error=model_error, **options)
    effects = fit.coefficients
    assert_within_limit(((effects["mean"] - 3 * np.eye(8)[0]) / effects["sd"]).to_dict())
    low, high = (fit.forecast(1, covariates=pd.DataFrame({"price": [at]})) for at in (0, 1))
    np.testing.assert_allclose((high.mean - low.mean).iloc[0], effects["mean"])
    lower, upper = high.interval()
    assert ((lower < high.mean) & (high.mean < upper)).all(axis=None)
    assert (np.abs(fit.impute().iloc[-1] - SHORT.iloc[-1]) < LIMIT * UNITS)[1:].all()
    assert fit.scores().shape == (len(SHORT), 2)
    with pytest.raises(ValueError, match="future values of 'price'"):
        fit.forecast(1)


def test_explore_says_why_it_took_lags_and_each_level_has_paths(explored):
    assert "the dated rows depend on earlier ones" in " ".join(str(explored.summary()).split())
    mean, sd = explored.level(1).scores(return_sd=True)
    assert mean.shape == (len(SHORT), 1)
    assert (sd > 0).all(axis=None)
    assert len(explored.level(1).persistence) == explored.lags


def test_a_reversed_factor_has_the_mirrored_path(explored):
    named = explored.with_factor_names(["x", "y"], reverse="x")
    assert named.scores()["x"].corr(explored.scores().iloc[:, 0]) < -0.99


def test_saved_pickled_and_extended_fits_forecast(tmp_path):
    first = fitted(ragged(SHORT))
    first.save(tmp_path / "fit.sbfa")
    for again in (sbfa.load(tmp_path / "fit.sbfa"), pickle.loads(pickle.dumps(first))):
        pd.testing.assert_frame_equal(again.forecast(2).mean, first.forecast(2).mean)
        pd.testing.assert_frame_equal(again.impute(), first.impute())
    longer = briefly(lambda **_: sbfa.load(tmp_path / "fit.sbfa").extend(20))
    whole = briefly(sbfa.Sampler(ragged(SHORT), lags=1).run, draws=80)
    pd.testing.assert_frame_equal(longer.forecast(2).mean, whole.forecast(2).mean)


def test_a_checkpoint_with_other_lags_is_refused(tmp_path):
    briefly(sbfa.Sampler(SHORT, lags=1).run, checkpoint=tmp_path / "run.sbfa")
    with pytest.raises(ValueError, match="it has lags=1, not 2"):
        briefly(sbfa.Sampler(SHORT, lags=2).run, checkpoint=tmp_path / "run.sbfa")


def test_the_fan_chart_shows_the_forecast(explored):
    forecast = explored.forecast(4)
    ax = sbfa.plot.forecast(forecast, "c")
    plt.close(ax.figure)
    mean, past = (line.get_ydata() for line in ax.lines)
    np.testing.assert_allclose(mean[1:], forecast.mean["c"])
    np.testing.assert_allclose(past, SHORT["c"][-len(past) :])
    outermost = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(forecast.interval(0.9)[1]["c"], outermost).all()
    with pytest.raises(ValueError, match="variable must be one of"):
        sbfa.plot.forecast(forecast, "z")
    unlabelled = SHORT.set_axis([f"row {n}" for n in range(len(SHORT))])
    ax = sbfa.plot.forecast(explored.forecast(4, unlabelled))
    plt.close(ax.figure)
    assert list(ax.lines[0].get_xdata()) == [0, 1, 2, 3, 4]


def test_the_report_has_the_dynamics_and_names_the_approximation(explored, tmp_path, monkeypatch):
    # Drawing takes seconds.
    monkeypatch.setattr("sbfa._output.report.parts._drawn", lambda *_: b"")
    explored.report(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    for part in ("Persistence", "Twelve steps ahead", "As an approximation, each series", "lags="):
        assert part in text


def test_the_command_writes_forecasts(tmp_path, capsys):
    ragged(SHORT).to_csv(tmp_path / "data.csv")
    options = "--lags 2 --forecast 3 --draws 60 --warmup 100 --chains 1 --seed 1"
    assert main(["fit", str(tmp_path / "data.csv"), *options.split(), "--out", str(tmp_path)]) == 0
    assert "with 2 lags" in capsys.readouterr().out
    mean, lower = (
        pd.read_csv(tmp_path / f"forecast{end}.csv", index_col=0) for end in ("", "_lower")
    )
    assert mean.index.tolist() == ["1960-01-01", "1960-02-01", "1960-03-01"]
    assert (lower < mean).all(axis=None)
    assert set(pd.read_csv(tmp_path / "persistence.csv")["lag"]) == {1, 2}
