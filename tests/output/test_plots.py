from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from results.hand_made import block_loadings, jittered, make_data, make_fit, with_column

import sbfa

Figure = pytest.importorskip("matplotlib.figure").Figure

TWO = block_loadings()
NAMES = ["$x^$", r"a\$b $\no$", "_hidden", *"abcdefghi"]
GROUPED = [4, 5, 6, 7, 0, 1, 2, 3, 8, 9, 10, 11]


@pytest.fixture(scope="module")
def fit():
    return make_fit([TWO] * 40, names=NAMES)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("name", sorted(set(sbfa.plot.__all__) - {"row_weights", "forecast"}))
def test_each_plot_draws_on_the_axes_given_even_without_factors(name, fit):
    for each in (fit, make_fit([np.zeros((12, 0))] * 40)):
        ax = Figure().subplots()
        assert getattr(sbfa.plot, name)(each, ax=ax) is ax
        ax.figure.draw_without_rendering()
        assert ax.has_data() or ax.texts[0].get_text() == "No factors"


def test_without_axes_a_figure_is_made(fit):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = sbfa.plot.loadings(fit.solution(by="leaders"))
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_heat_map_rows_are_grouped_by_factor_and_carry_their_own_names(fit, ax):
    sbfa.plot.loadings(fit, ax=ax)
    assert_allclose(ax.images[0].get_array(), TWO[GROUPED, ::-1])
    labels = [label.get_text().replace(r"\$", "$") for label in ax.get_yticklabels()]
    assert labels == [NAMES[row] for row in GROUPED]


def test_intervals_are_those_of_the_solution(ax):
    fit = make_fit(jittered(TWO, 100))
    sbfa.plot.intervals(fit, "F2", prob=0.5, ax=ax)
    names = [label.get_text() for label in ax.get_yticklabels()]
    expected = [bound.loc[names, "F2"] for bound in fit.solution().interval(0.5)]
    assert sorted(names) == ["v0", "v1", "v2", "v3"]
    assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0].T, expected)


def test_residuals_show_the_correlation_that_the_model_lacks(ax):
    data = make_data(with_column(TWO, {9: 0.8, 11: -0.8}))
    sbfa.plot.residual_correlations(make_fit([TWO] * 40, data=data), ax=ax)
    expected = data.observations.corr().to_numpy() - TWO @ TWO.T
    np.fill_diagonal(expected, 0)
    assert_allclose(ax.images[0].get_array(), expected[np.ix_(GROUPED, GROUPED)], atol=1e-12)


def test_traces_have_a_line_for_each_chain(fit, ax):
    sbfa.plot.trace(fit, "log_det", ax=ax)
    assert_allclose([line.get_ydata() for line in ax.lines], fit.trace["log_det"])


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020", periods=200, tz="UTC")[::-1],
        pd.period_range("2000-01", periods=200, freq="M"),
        pd.Index([f"${i}^$" for i in range(200)], name="$^$"),
        pd.MultiIndex.from_product([["a", "b"], range(100)]),
    ],
    ids=["dates", "periods", "text", "levels"],
)
def test_scores_are_drawn_over_any_index(index, ax):
    data = make_data(TWO)
    fit = make_fit([TWO] * 40, data=replace(data, observations=data.observations.set_axis(index)))
    sbfa.plot.scores(fit, "F1", ax=ax)
    ax.figure.draw_without_rendering()
    expected = fit.scores()["F1"]
    if isinstance(index, pd.DatetimeIndex):
        expected = expected.sort_index()
    assert_allclose(ax.lines[-1].get_ydata(), expected)


def test_bad_arguments_name_the_choices(fit, ax):
    with pytest.raises(ValueError, match=r"\['F1', 'F2'\], not 0"):
        sbfa.plot.intervals(fit, 0, ax=ax)
    with pytest.raises(ValueError, match="'model_size'"):
        sbfa.plot.trace(fit, "size", ax=ax)
    with pytest.raises(TypeError, match="not a DataFrame"):
        sbfa.plot.loadings(fit.loadings, ax=ax)
