import numpy as np
import pandas as pd
import pytest
from data_examples import factor_frame, prepared, with_gaps

RETURNS = factor_frame(200)
ITEMS = (RETURNS + 3).round().clip(1, 5)
AGES = (8 * RETURNS + 45).round().clip(18, 80)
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
    "8 among 1 to 5": (with_value(ITEMS, 8), r": 8 in 'v2'.*missing=\[8\]"),
    "-1 among 1 to 5": (with_value(ITEMS, -1), r": -1 in 'v2'.*missing=\[-1\]"),
    "8 and 9": (with_value(ITEMS, np.repeat([8, 9], 100)), r"missing=\[8, 9\]"),
    "a slip": (ITEMS.assign(v2=ITEMS.v2.mask(ITEMS.index == 7, 44)), ": 44 in 'v2'"),
    "0 for skipped items": (with_gaps(ITEMS, 0.03).fillna(0), r": 0 in 'v0'.*missing=\[0\]"),
    "-1 among 0 to 4": (with_gaps(ITEMS - 1, 0.03).fillna(-1), r"missing=\[-1\]"),
    "0 among ages": (with_value(AGES, 0), ": 0 in 'v2'"),
    "8 that is a value elsewhere": (
        with_value(ITEMS, 8).assign(years=SHUFFLED % 10),
        r"missing=\{'v2': \[8\]\}",
    ),
    "a year among ages": (
        AGES.assign(v2=AGES.v2.mask(AGES.index == 7, 1987)),
        "typing errors: 1987 in row 7 of 'v2'",
    ),
    "metres among centimetres": (
        (AGES + 130).assign(v2=(AGES.v2 + 130).mask(AGES.index == 7, 1.75)),
        "typing errors: 1.75 in row 7 of 'v2'",
    ),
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
        (RETURNS + 3).round().clip(0, 5),
        (RETURNS + 3.8).round().clip(1, 6),
        (RETURNS + 0.3).round().clip(0, 3),
        np.exp(1.5 * RETURNS),
        np.floor(np.exp(0.8 * RETURNS)),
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
    assert repr(frame.columns[0]) in prepared(frame.iloc[:, :8], "date").notes[0]


def test_real_questionnaires_raise_no_alarm(shared_data):
    paths = sorted((shared_data / "structures").glob("*_key.csv"))
    assert paths
    for key in paths:
        if (path := key.with_name(key.name.replace("_key", ""))).exists():
            expected = ["binary"] * (path.stem == "icar16")
            prepared(pd.read_csv(path, index_col=0, nrows=600), *expected)
