"""What the rows' labels say of time, and when lags are chosen, advised or refused."""

import numpy as np
import pandas as pd
import pytest
from dependent_rows import simulated

import sbfa
from sbfa._api.exploring import exploring_sampler
from sbfa._data.series.timeline import timeline

pytestmark = pytest.mark.filterwarnings("error")

DATA = simulated(200)[0]
MONTHS = pd.date_range("2001-01-01", "2002-12-01", freq="MS")
DAYS = pd.to_datetime(np.sort(np.random.default_rng(0).choice(2000, 200, replace=False)), unit="D")


def lags_of_explore(data):
    series = exploring_sampler(data, None, {})._data.series
    return series.order if series else 0


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (MONTHS, pd.Timestamp("2003-01-01")),
        (MONTHS.strftime("%Y-%m"), pd.Timestamp("2003-01-01")),
        (MONTHS.strftime("%m/%d/%Y"), pd.Timestamp("2003-01-01")),
        (MONTHS.strftime("%d.%m.%Y"), pd.Timestamp("2003-01-01")),
        (MONTHS.strftime("%YM%m"), pd.Timestamp("2003-01-01")),
        (MONTHS.strftime("%Y%m").astype(int), pd.Period("2003-01")),
        (MONTHS + pd.offsets.MonthEnd(), pd.Timestamp("2003-01-31")),
        (pd.period_range("2001Q1", "2004Q4", freq="Q").astype(str), pd.Period("2005Q1")),
        (pd.bdate_range("2020-12-01", "2021-01-08").delete([18, 23]), pd.Timestamp("2021-01-11")),
        (pd.date_range("2020-01-01", periods=30, freq="h"), pd.Timestamp("2020-01-02 06:00")),
        (pd.Index(range(1990, 2020), name="year"), 2020),
        (pd.RangeIndex(30), 30),
        (pd.Index(list("abcdefgh")), 1),
    ],
)
def test_labels_go_on(index, following):
    line = timeline(index)
    assert line.times.tolist() == list(range(len(index)))
    assert line.following(2)[0] == following


def test_a_skipped_period_is_a_row_of_gaps():
    with pytest.warns(sbfa.DataWarning, match="dates skip 1 period"):
        skipping = sbfa.Sampler(DATA.drop(DATA.index[50]), lags=1)._data
    with pytest.warns(sbfa.DataWarning, match="1 (empty )?row"):
        empty = sbfa.Sampler(DATA.drop(DATA.index[50]).reindex(DATA.index), lags=1)._data
    pd.testing.assert_frame_equal(skipping.observations, empty.observations, check_freq=False)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (DATA[::-1], "in time order, but 1966-07-01 comes after 1966-08-01"),
        (DATA.set_axis(DATA.index[:100].repeat(2)), "1950-01-01 is repeated"),
        (DATA.set_axis(DAYS), "dates are irregular"),
        (DATA.set_axis(DATA.index.where(np.arange(200) != 7)), "have no date"),
    ],
)
def test_bad_dates_are_refused_and_explore_says_why_it_has_no_lags(data, reason):
    with pytest.raises(sbfa.DataError, match=reason):
        sbfa.Sampler(data, lags=1)
    with pytest.warns(sbfa.DataWarning, match=f"lags='auto'.*{reason}"):
        assert lags_of_explore(data) == 0


def test_dates_in_a_column_are_checked_too():
    with pytest.raises(sbfa.DataError, match="dates in 'date' do not rise"):
        sbfa.Sampler(DATA[::-1].reset_index(), lags=1)
    with pytest.warns(sbfa.DataWarning, match="Dropped 1 column"):
        assert sbfa.Sampler(DATA.reset_index(), lags=1)._data.series.order == 1


def test_explore_takes_lags_only_for_dated_rows_that_depend_on_each_other():
    assert lags_of_explore(DATA) >= 1
    assert lags_of_explore(simulated(200, memory=0)[0]) == 0
    survey = simulated(200, memory=0)[0].reset_index(drop=True)
    survey += 2 * survey.std().to_numpy() * (np.arange(200) // 100)[:, None]
    with pytest.warns(sbfa.DataWarning, match="sorted by group, pass the group as covariates"):
        assert lags_of_explore(survey) == 0


def test_without_lags_a_warning_names_the_option():
    with pytest.warns(sbfa.DataWarning, match="invents factors. Pass lags='auto'"):
        sbfa.Sampler(DATA)


def test_auto_finds_a_second_lag():
    values = np.random.default_rng(0).standard_normal((600, 6))
    for time in range(2, len(values)):
        values[time] += 0.7 * values[time - 2]
    assert sbfa.Sampler(values, lags="auto")._data.series.order == 2


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"lags": -1}, "lags"),
        ({"lags": "yes"}, "unless a number"),
        ({"lags": 21}, "takes 210 rows"),
        ({"lags": 1, "ordinal": "auto"}, "latent values are not known"),
        ({"lags": 1, "drop_careless": True}, "needs all of its rows"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(options, reason):
    with pytest.raises(ValueError, match=reason):
        sbfa.Sampler(DATA, **options)


def test_a_matrix_has_no_lags():
    with pytest.raises(sbfa.DataError, match="lags takes the rows themselves"):
        sbfa.Sampler.from_covariance(DATA.cov(), 200, lags=1)
