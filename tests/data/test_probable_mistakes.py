import numpy as np
import pandas as pd
import pytest
from data_examples import factor_frame, prepared, with_gaps

RETURNS = factor_frame(200)
ITEMS = (RETURNS + 3).round().clip(1, 5)
SHUFFLED = np.random.default_rng(2).permutation(200)


def with_value(frame, value):
    return frame.assign(v2=frame.v2.mask(frame.index % 50 == 7, value))


MISTAKES = {
    "row numbers": (ITEMS.assign(number=range(200)), "an id or a date.*'number'"),
    "dates as integers": (RETURNS.assign(t=np.sort(SHUFFLED**2)[::-1]), "an id or a date.*'t'"),
    "shuffled ids": (ITEMS.assign(ResponseId=SHUFFLED), "an id or a date.*'ResponseId'"),
    "correlations": (RETURNS.corr(), "from_covariance"),
    "covariances": (RETURNS.cov().to_numpy(), "from_covariance"),
    "a triangle": (np.tril(RETURNS.corr()), "from_covariance"),
    "-99.99": (with_value(20 * RETURNS, -99.99), "-99.99 in 'v2'"),
    "-99.99 in float32": (with_value(RETURNS, -99.99).astype(np.float32), "-99.99 in 'v2'"),
    "999": (with_value(ITEMS, 999), ": 999 in 'v2'"),
    "9": (with_value(ITEMS, 9), ": 9 in 'v2'"),
    "-9 among counts": (with_value(100 * ITEMS, -9), "-9 in 'v2'"),
    "98 and 99": (with_value(ITEMS, np.repeat([98, 99], 100)), "99 in 'v2'"),
    "prices": (RETURNS.cumsum(), "levels.*'v0', 'v1'"),
    "one trend": (RETURNS.assign(v3=(RETURNS.v3 + 0.3).cumsum()), "levels.*: 'v3'"),
    "binary": (with_gaps(ITEMS.assign(v1=1 + (ITEMS.v1 > 3)), 0.1), "binary.*: 'v1'"),
    "flags": (ITEMS.assign(v1=ITEMS.v1 > 3), "binary.*: 'v1'"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_mistakes_are_pointed_out_but_fitted(mistake):
    data, pattern = MISTAKES[mistake]
    result = prepared(data, "")
    assert pd.Series(result.notes).str.contains(pattern).all()
    assert result.dropped == ()


@pytest.mark.parametrize(
    "data",
    [
        ITEMS,
        ITEMS.sort_values("v0"),
        RETURNS.sort_values("v0"),
        RETURNS.rank(),
        RETURNS[:6].abs(),
        (20 * RETURNS + 60).round().clip(1, 99),
        (2 * RETURNS + 5).round().clip(1, 9),
        ITEMS.rename(columns={"v0": "ID", "v1": "timid"}),
    ],
)
def test_no_false_alarm(data):
    assert prepared(data).notes == ()


@pytest.mark.parametrize(
    "name",
    [
        "bfi",
        "euro_rates_2008_2022",
        "euro_rates_paper",
        "fred_md",
        "holzinger24_grantwhite",
        "holzinger9",
        "nyse100_monthly",
        "sp452_daily",
    ],
)
def test_real_data_are_clean_unless_the_id_is_left_in(shared_data, name):
    frame = pd.read_csv(shared_data / f"{name}.csv")
    assert prepared(frame.iloc[:, 1:]).notes == ()
    assert repr(frame.columns[0]) in prepared(frame, "date").notes[0]
