"""A level has all that a fit has, for any count, for a key and for every kind of data."""

import pickle
import warnings
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from release.fits import SECOND

import sbfa
from sbfa._results.levels.partitions import Correlations, Partition
from sbfa._results.matching import aligned
from sbfa._results.rotation import Population, fit_groups, replicates

pytestmark = pytest.mark.filterwarnings(
    "ignore::sbfa.ConvergenceWarning", "ignore::sbfa.DataWarning", "error::RuntimeWarning"
)
SHORT = {"draws": 60, "warmup": 60, "chains": 2, "jobs": 1, "seed": 1}
ITEMS = [f"{scale}{number}" for scale in "abc" for number in range(4)]
KEY = {item: item[0].upper() for item in ITEMS}
LOADINGS = np.kron(np.eye(3), [[0.8], [0.7], [0.7], [-0.6]])
PHI = 0.3 + 0.7 * np.eye(3)


def survey(n_rows=800, seed=0):
    """The rows, and their factors."""
    rng = np.random.default_rng(seed)
    factors = rng.multivariate_normal(np.zeros(3), PHI, n_rows)
    errors = rng.standard_normal((n_rows, 12)) * np.sqrt(1 - (LOADINGS**2).sum(axis=1))
    return pd.DataFrame(factors @ LOADINGS.T + errors, columns=ITEMS), factors


@cache
def explored(kind="plain"):
    (rows, _), rng, options = survey(), np.random.default_rng(1), {}
    if kind == "gaps":
        rows = rows.mask(rng.random(rows.shape) < 0.15)
    elif kind == "ordinal":
        rows, options = (rows > -0.3) + 1.0 * (rows > 0.8), {"ordinal": "auto"}
    elif kind == "t rows":
        rows, options = rows / np.sqrt(rng.chisquare(4, (len(rows), 1)) / 4), {"tails": "t"}
    elif kind == "covariates":
        age = rng.standard_normal(len(rows))
        rows, options = rows.add(age, axis=0).assign(age=age), {"covariates": ["age"]}
    elif kind == "matrix":
        rows, options = rows.cov(), {"n_obs": len(rows)}
    return sbfa.explore(rows, correlated=True, **options, **SHORT)


@pytest.fixture
def few_replicates(monkeypatch):
    """For tests that intervals exist. Their levels must not be those of `explored()`."""
    monkeypatch.setattr(import_module(replicates.__module__), "_MOST_REPLICATES", 20)


@pytest.fixture(scope="module")
def twin():
    return sbfa.Posterior(explored()._run)


def assert_is_whole(level):
    loadings, (lower, upper) = level.loadings, level.interval(0.9)
    assert loadings.shape[1] == level.n_factors == len(level.reliability)
    assert np.isfinite([loadings, lower, upper]).all()
    assert (lower <= upper).all(axis=None)
    assert level.communalities.between(0, 1).all()
    assert np.linalg.eigvalsh(level.factor_correlations).min() > 0
    assert np.isfinite(level.fit_indices["srmr"])
    assert len(level.loadings_table().to_frame()) == len(loadings)
    assert str(level.summary()).startswith(f"{level.n_factors} ")


@pytest.mark.parametrize("kind", ["plain", "gaps", "ordinal", "t rows", "covariates", "matrix"])
def test_a_level_finds_the_loadings_and_scores_for_each_kind_of_data(kind):
    fit, (rows, factors) = explored(kind), survey()
    level = fit.level(key=KEY)
    assert_is_whole(level)
    # A loading's standard error is about 0.04, and these are 36.
    assert_allclose(level.loadings, LOADINGS, atol=0.17)
    lower, upper = level.interval(0.9)
    assert 0.05 < (upper - lower).mean(axis=None) < 0.25
    scores = level.scores(rows if kind == "matrix" else None)
    assert np.corrcoef(scores["A"], factors[:, 0])[0, 1] > 0.7


def test_new_rows_get_the_regression_scores_of_the_reported_loadings():
    level, (rows, _) = explored().level(2), survey()
    new, structure = survey(5, seed=3)[0], level.structure.to_numpy()
    implied = structure @ level.loadings.to_numpy().T + np.diag(1 - level.communalities)
    expected = ((new - rows.mean()) / rows.std()) @ np.linalg.solve(implied, structure)
    assert_allclose(level.scores(new), expected, atol=1e-8)


@pytest.mark.parametrize("count", range(1, 8))
def test_any_count_is_whole_and_fits_better_than_the_one_before(count, twin, few_replicates):
    level = twin.level(count)
    assert_is_whole(level)
    assert level.fit_indices["srmr"] < twin.level(count - 1).fit_indices["srmr"]
    assert level.fit_indices["df"] == ((12 - count) ** 2 - 12 - count) / 2


def test_the_indices_are_those_of_the_reported_loadings():
    level = explored().level(2)
    implied = level.structure @ level.loadings.T + np.diag(1 - level.communalities)
    residuals = np.triu(survey()[0].corr() - implied)
    assert level.fit_indices["srmr"] == pytest.approx(np.sqrt((residuals**2).sum() / 78))
    bounds = level.fit_intervals().loc["rmsea"]
    assert bounds["lower"] < level.fit_indices["rmsea"] + 0.01 < bounds["upper"] + 0.02


def test_another_seed_and_order_give_the_same_loadings():
    order = np.random.default_rng(0).permutation(ITEMS)
    other = sbfa.explore(survey()[0][order], correlated=True, **SHORT | {"seed": 2})
    for count in (2, 3):
        first, second = (fit.level(count).loadings.loc[ITEMS].values for fit in (explored(), other))
        columns, signs = aligned(first, second)
        assert_allclose(second[:, columns] * signs, first, atol=0.01)


def test_intervals_cover_the_truth():
    """Skewed errors make Wishart noise too small. Each table's share is one independent figure."""
    groups, shares, rng = np.repeat([0, 1, 2], 4), [], np.random.default_rng(0)
    for seed in range(12):
        rows = survey(300, seed)[0] * rng.gamma(4, 1 / 4, (300, 1))
        data = sbfa.Sampler(rows)._data
        population = Population(data.root / np.linalg.norm(data.root, axis=0))
        drawn = replicates(data, population, fit_groups(population, groups), groups, given=True)
        lower, upper = np.quantile(drawn.loadings, [0.05, 0.95], axis=0)
        shares.append(np.mean((lower <= LOADINGS) & (upper >= LOADINGS)))
    assert np.mean(shares) == pytest.approx(0.9, abs=4 * np.std(shares, ddof=1) / np.sqrt(12))


def test_replicates_that_are_grouped_together_get_the_groups_of_each_alone():
    roots = [(rows - rows.mean()).to_numpy() for rows, _ in map(survey, [150] * 8, range(8))]
    each = [Correlations.of(root, 149, least=12) for root in roots]
    for count in (2, 5):
        together = Partition.into(count, Correlations.stacked(each)).of_all_variables()
        alone = [Partition.into(count, one).of_all_variables() for one in each]
        assert np.array_equal(together, alone)


def test_forms_that_share_two_items_have_one_level():
    rng = np.random.default_rng(0)
    rows = 0.7 * rng.standard_normal((1000, 1)) + np.sqrt(0.51) * rng.standard_normal((1000, 12))
    rows[:500, :5] = rows[500:, 7:] = np.nan
    assert_allclose(sbfa.explore(rows, **SHORT).level(1).loadings, 0.7, atol=0.12)


@pytest.mark.parametrize("name", ["default", "explored", "heavy_tails", "ordinal", "weak_in_forms"])
def test_a_fit_of_the_second_release_has_levels(name, few_replicates):
    assert_is_whole(sbfa.load(SECOND / f"{name}.sbfa").level(2))


def test_a_key_shows_which_item_strays_and_where_to():
    level = explored().level(key=KEY | {"a1": "B", "c3": None})
    table = level.key_check
    assert list(level.loadings) == ["A", "B", "C"]
    assert table.index[~table["holds"]].tolist() == ["a1"]
    assert table.loc["a1", "rival"] == "A"
    assert table.loc["a1", "rival_probability"] > 0.95 > 0.05 > table.loc["a1", "probability"]
    assert table["probability"].drop("a1").min() > 0.95
    assert ("c3" not in table.index, level.assignment["c3"]) == (True, "C")
    assert level.reliability["n_items"].tolist() == [3, 5, 3]
    text = " ".join(str(level.summary()).split())
    assert "10 of 11 items hold" in text
    assert "a1 from B to A (1.00)" in text


def test_a_key_comes_in_any_usual_form():
    series = pd.Series(KEY)
    by_scale = {name: list(items) for name, items in series.groupby(series).groups.items()}
    for key in (series, series.to_frame(), series.reset_index(), by_scale):
        assert explored().level(key=key) is explored().level(key=KEY)
    with pytest.warns(sbfa.DataWarning, match="names 'z9', which the fit does not have"):
        explored().level(key=KEY | {"z9": "A"})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"n_factors": 8}, ValueError, "Use 7 or fewer"),
        ({"n_factors": 2.0}, TypeError, "whole number"),
        ({"n_factors": 2, "key": KEY}, ValueError, "has 3 scales, but n_factors=2"),
        ({"key": list(KEY)}, TypeError, "each variable's scale"),
        ({"key": {"x": "A", "y": "A"}}, ValueError, "names none of the variables"),
        ({"key": KEY | {"a0": "AA"}}, ValueError, "has one for 'AA'"),
        ({"key": {"A": ITEMS[:4], "B": ITEMS[3:]}}, ValueError, "'a3' in two scales"),
    ],
)
def test_a_bad_count_or_key_is_explained(arguments, error, message):
    with pytest.raises(error, match=message):
        explored().level(**arguments)


def test_who_asks_for_two_factors_gets_two_everywhere(tmp_path, few_replicates):
    fit = sbfa.explore(survey()[0], n_factors=2, correlated=True, **SHORT)
    fit = fit.with_factor_names(["x", "y"], reverse="y")
    fit.save(tmp_path / "fit.sbfa")
    for each in (fit, sbfa.load(tmp_path / "fit.sbfa")):
        tables = [each.loadings, each.structure, each.inclusion, each.scores(), each.reliability.T]
        assert [list(table) for table in tables] == [["x", "y"]] * 5
        assert_allclose(each.loadings, explored().level(2).loadings * [1, -1], atol=1e-6)
        assert (each.n_factors, each.broad.n_factors, each.solution().n_factors) == (2, 2, 3)
    assert str(fit.summary()).startswith("2 factors, as asked for.")


def test_a_level_can_be_named_and_pickled(twin, few_replicates):
    plain = twin.level(2)
    named = plain.with_factor_names({"B1": "first"}, reverse="first")
    assert list(named.scores()) == ["first", "B2"]
    assert_allclose(named.interval().lower["first"], -plain.interval().upper["B1"], atol=1e-8)
    assert_frame_equal(pickle.loads(pickle.dumps(named)).loadings, named.loadings)


def test_pairs_may_be_scales_and_a_level_counts_them():
    truth = np.kron(np.eye(5), [[0.75], [0.75]])
    matrix = truth @ (0.3 + 0.7 * np.eye(5)) @ truth.T
    np.fill_diagonal(matrix, 1)
    fit = sbfa.Sampler.from_covariance(matrix, 2000, max_factors=1).run(**SHORT)
    text = " ".join(str(fit.summary()).split())
    assert "Each pair may be a scale of two items: try fit.level(5)." in text
    assert_allclose(np.sort(fit.level(5).loadings, axis=1), np.sort(truth, axis=1), atol=0.01)
    assert "pair" not in str(fit.level(5).summary()).partition("Not converged")[0]


@pytest.mark.parametrize(
    "name", sorted(set(sbfa.plot.__all__) - {"row_weights", "forecast", "trace"})
)
def test_each_plot_of_a_level_draws(name):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = getattr(sbfa.plot, name)(explored().level(key=KEY), ax=figure.subplots())
    texts = {text.get_text() for text in figure.findobj(type(ax.title))}
    assert ax.has_data()
    assert "A" in texts or name in ("n_factors", "scree", "residual_correlations")


def test_a_level_plots_the_weights_of_its_fits_rows():
    fit, ax = explored("t rows"), pytest.importorskip("matplotlib.figure").Figure().subplots()
    sbfa.plot.row_weights(fit.level(key=KEY), ax=ax)
    assert_allclose(ax.collections[-1].get_offsets()[:, 1], fit.row_weights)


def test_the_summary_and_the_report_tell_the_levels_story(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("sbfa._output.report.parts._drawn", lambda *_: b"")
    fit = sbfa.explore(survey()[0], key=KEY | {"c0": "B", "c1": "B", "c2": "B", "c3": "B"}, **SHORT)
    fit.report(tmp_path / "fit.html")
    page, summary = (tmp_path / "fit.html").read_text("utf-8"), str(fit.summary())
    assert summary.count("RMSEA") == 1
    assert "We report 2 factors, one for each scale of the key" in page
    assert page.count(f"<strong>{fit.loadings.loc['a0', 'A']:.2f}</strong> <small>") < 3
    assert {part[:5] for part in page.split("RMSEA ")[1:]} == {f"{fit.fit_indices['rmsea']:.3f}"}


def test_only_reading_unsettled_narrow_factors_warns(monkeypatch, few_replicates):
    fit = sbfa.Posterior(explored()._run)
    monkeypatch.setattr("sbfa._results.diagnostics.Diagnostics._narrow_caveat", "unsettled")
    with warnings.catch_warnings(action="error"):
        assert_is_whole(fit.broad)
        repr(fit)
    with pytest.warns(sbfa.ConvergenceWarning, match="unsettled"):
        assert fit.loadings.shape[0] == 12


def test_sensitivity_varies_the_fits_own_model():
    fit = explored()
    table = sbfa.sensitivity(fit, [(), sbfa.AdaptiveSlab(scale=1)], **SHORT)
    assert table.loc["as given", 3] == fit.broad.n_factors_probability[3]
    assert table["n_factors"].tolist() == [3, 3]
    assert table["loading_change"].max() < 0.01
    other = sbfa.explore(survey()[0], correlated=True, slab=sbfa.AdaptiveSlab(scale=1), **SHORT)
    assert table["model_size"].iloc[1] == other.model_size
