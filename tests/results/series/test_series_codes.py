"""The transform codes of FRED-MD and FRED-QD."""

import numpy as np
import pandas as pd
import pytest

import sbfa

# Reading says what it did with the dates and with the rows under the header.
pytestmark = pytest.mark.filterwarnings("error", "ignore::sbfa.DataWarning")

LEVELS = np.random.default_rng(0).uniform(1, 9, (24, 7)).round(3)
DATES = [f"{month}/1/{year}" for year in (2000, 2001) for month in range(1, 13)]


def download(folder, above=("Transform:,1,2,3,4,5,6,7",), levels=LEVELS):
    rows = [",".join([date, *map(str, row)]) for date, row in zip(DATES, levels, strict=True)]
    (folder / "current.csv").write_text("\n".join(["sasdate,a,b,c,d,e,f,g", *above, *rows]))
    return folder / "current.csv"


@pytest.mark.parametrize(
    "above",
    [("Transform:,1,2,3,4,5,6,7",), ("factors,1,0,0,1,1,0,1", "transform,1,2,3,4,5,6,7")],
    ids=["FRED-MD", "FRED-QD"],
)
def test_each_code_has_its_formula(tmp_path, above):
    table = sbfa.read_table(download(tmp_path, above), transform=True)
    a, b, c, d, e, f, g = LEVELS.T
    expected = [a[2:], np.diff(b)[1:], np.diff(c, 2), np.log(d)[2:], np.diff(np.log(e))[1:]]
    expected += [np.diff(np.log(f), 2), np.diff(g[1:] / g[:-1])]
    np.testing.assert_allclose(table, np.transpose(expected), atol=1e-12)
    assert table.index[0] == pd.Timestamp("2000-03-01")


def test_a_value_without_a_logarithm_leaves_gaps(tmp_path):
    levels = LEVELS.copy()
    levels[5, 4] = 0
    with pytest.warns(sbfa.DataWarning, match="'e' had no logarithm"):
        table = sbfa.read_table(download(tmp_path, levels=levels), transform=True)
    assert np.argwhere(table.isna().to_numpy()).tolist() == [[3, 4], [4, 4]]


@pytest.mark.parametrize(
    ("above", "reason"), [((), "no row of codes"), (("Transform:,1,2,3,4,5,6,9",), "code of 'g'")]
)
def test_missing_or_unknown_codes_are_refused(tmp_path, above, reason):
    with pytest.raises(sbfa.DataError, match=reason):
        sbfa.read_table(download(tmp_path, above), transform=True)


def test_a_real_download_gives_the_published_series(shared_data):
    table = sbfa.read_table(shared_data / "raw" / "fred_md_download.csv", transform=True)
    published = pd.read_csv(shared_data / "fred_md.csv", index_col=0)[table.columns]
    # The two are of different vintages, so some values have been revised.
    assert table.set_axis(table.index.strftime("%Y-%m")).corrwith(published).min() > 0.9
