"""Columns that are no items, near-identities, and what the data cannot tell."""

import warnings

import numpy as np
import pandas as pd
import pytest
from clean_tables import SAMPLES, as_file_and_frame, ratings, read, said, screened

import sbfa
from sbfa._results.misfit import gross_misfit

ITEMS = [f"{scale}{n}" for scale in "ab" for n in range(1, 5)]
FIRST = [f"q{n}" for n in range(6)]
rng = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("redcap_complete.csv", {}, ITEMS),
        ("kobo_records.csv", {"sep": ";"}, [f"scale/{item}" for item in ITEMS]),
        ("prolific_revoked.csv", {}, ["Age", *ITEMS]),
        (
            "sosci_page_times.csv",
            {"sep": "\t", "encoding": "utf-16"},
            [f"{scale}01_0{n}" for scale in ("WB", "ST") for n in range(1, 5)],
        ),
    ],
)
def test_a_tools_records_are_left_out(name, options, expected):
    frame = pd.read_csv(SAMPLES / name, **options)
    reworded = frame.rename(columns=lambda c: c if c in expected else c.replace("_", " ").strip())
    for data in (screened(read(name)), screened(frame), *as_file_and_frame(reworded)):
        assert (list(data.variables), data.n_obs) == (expected, 150)


def test_revoked_consent_is_missing():
    assert np.isnan(read("prolific_revoked.csv").Age.iloc[7])


def test_records_far_to_the_right_and_of_a_second_tool():
    items = ratings(60, 10)
    records = {"_uuid": items.index.map("u{}".format), "_index": items.index + 1}
    records |= {
        "Time taken": rng.integers(99, 999, 60),
        "Total approvals": rng.integers(0, 999, 60),
    }
    for data in as_file_and_frame(items.assign(**records)):
        assert list(data.variables) == list(items)


def test_a_row_of_labels_under_the_names():
    frame = pd.read_csv(SAMPLES / "sosci_page_times.csv", sep="\t", encoding="utf-16")
    labels = pd.DataFrame([[f"About {name}" for name in frame]], columns=frame.columns)
    for data in as_file_and_frame(pd.concat([labels, frame.astype(object)])):
        assert (data.n_obs, data.n_variables, data.texts[0]) == (150, 8, "About WB01_01")


def test_ratings_may_be_called_complete():
    frame = (ratings(40, 1, 4) + 2).set_axis(["tasks_complete", "work_complete", "a", "b"], axis=1)
    for data in as_file_and_frame(frame):
        assert data.n_variables == 4


def test_gene_annotation_is_no_sample():
    genes = read("gene_counts_annotation.txt", transpose=True)
    assert genes.shape == (30, 24)
    pd.testing.assert_frame_equal(read("gene_counts_annotation.txt").T, genes, check_names=False)
    by_hand = pd.read_csv(SAMPLES / "gene_counts_annotation.txt", sep="\t", skiprows=1, index_col=0)
    assert "rows 'Start', 'End', 'Length' dwarf" in said(screened(by_hand.select_dtypes(int).T))


@pytest.mark.parametrize("names", [("start", "end", "width"), ("Anfang", "Ende", "Länge")])
def test_annotation_needs_no_known_layout_where_the_genes_are_in_rows(names):
    genes = read("gene_counts_annotation.txt").rename_axis("Name")
    starts, lengths = rng.integers(10**5, 10**8, 24), rng.integers(500, 9000, 24)
    annotation = dict(zip(names, (starts, starts + lengths, lengths), strict=True))
    assert read(genes.assign(**annotation).reset_index(), transpose=True).shape == (30, 24)


def test_finland_is_no_annotation():
    indicators = ratings(8, 1, 4).set_axis(["DEU", "FIN", "FRA", "SWE"], axis=1)
    assert read(indicators.assign(name=[*"abcdefgh"]), transpose=True).shape == (4, 8)


def test_a_kobo_export_with_few_of_its_records():
    records = {f"_ubicación_{part}": rng.normal(size=60) for part in ("latitude", "longitude")}
    for data in as_file_and_frame(ratings(60).assign(**records, _index=range(1, 61))):
        assert list(data.variables) == list(ratings())


def test_a_time_for_each_item():
    times = pd.DataFrame(rng.lognormal(7, 0.4, (300, 6)).round()).add_prefix("ms")
    assert "may not be items: 'ms0', 'ms1'" in said(screened(ratings(300, 1).join(times)))


def test_a_few_columns_on_another_kind_of_scale():
    times = np.exp(3 + 0.6 * rng.normal(size=(300, 1)) + 0.4 * rng.normal(size=(300, 3))).round()
    frame = ratings().assign(age=rng.integers(18, 70, 300))
    assert screened(frame).notes[0].count("may not be items: 'age'. If") == 1
    frame[["t1", "t2", "t3"]] = times
    assert "'t1', 't2', 't3' make a factor of their own" in said(screened(frame))
    finished = rng.random((300, 1)) < 0.8
    flags = pd.DataFrame(2 * (finished ^ (rng.random((300, 3)) < 0.05)), columns=[*"xyz"])
    assert "'x', 'y', 'z'. They make a factor" in said(screened(ratings().join(flags)))


def test_ratings_with_other_steps_are_of_one_kind():
    others = ratings(n_factors=1, n_items=4, low=0, high=10, seed=1).add_prefix("other_")
    assert screened(ratings().join(others)).notes == ()


def with_total(frame, slips, total=lambda items: items.sum(axis=1, skipna=False)):
    errors = pd.Series(slips).reindex(frame.index, fill_value=0)
    return frame.assign(total=total(frame[FIRST]) + errors)


SLIPPED = {
    "by one": (with_total(ratings(), {3: 1}), "row 3 "),
    "of all sizes": (with_total(ratings(), {3: 1, 9: -2, 20: 10, 50: 900}), "rows 3, 9, 20, 50 "),
    "few rows": (with_total(ratings(40, 2), {3: 5}), "row 3 "),
    "many columns": (with_total(ratings(100, 10), {3: 5, 5: 5}), "rows 3, 5 "),
    "gaps": (
        with_total(ratings().mask((rng.random((300, 18)) < 0.1) & (np.c_[:300] > 0)), {0: 7}),
        "row 0 ",
    ),
    "a rounded mean": (with_total(ratings(), {7: 1}, lambda q: q.mean(axis=1).round(2)), "row 7 "),
    "a reversed copy": (with_total(ratings(), {4: 1}, lambda items: 6 - items.q1), "row 4 "),
}


@pytest.mark.parametrize("case", SLIPPED)
def test_a_total_with_a_few_slips_is_a_total(case):
    frame, rows = SLIPPED[case]
    data = screened(frame)
    assert (list(data.variables), data.n_obs) == (list(frame)[:-1], len(frame))
    (note,) = data.notes
    assert "'total' (" in note
    assert f"but not in {rows}" in note


def test_what_is_often_no_total_or_agrees_by_rarity_is_kept():
    assert screened(with_total(ratings(), dict.fromkeys(range(0, 300, 5), 3))).dropped == ()
    rare = pd.DataFrame({"x": np.arange(300) < 8, "y": np.arange(300) < 10})
    assert screened(ratings().join(rare)).dropped == ()


@pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")
def test_gross_misfit_is_said_whatever_its_cause():
    def warned(sampler):
        return " ".join(gross_misfit(sampler.run(50, 150, chains=1, seed=1)._sample))

    frame = read("total_with_one_slip.csv")
    assert "'a_total' (a weighted sum of 'a1', 'a2', 'a3', 'a4', but not in row 17" in said(
        screened(frame)
    )
    matrix = sbfa.Sampler.from_covariance(frame.corr(), 400, correlated=True, model_error="learn")
    assert "Some weighted sum of 'a_total'" in warned(matrix)
    too_few = sbfa.Sampler(ratings(loading=0.8), max_factors=1, pairs=False)
    assert "largest residual correlations are +0.6" in warned(too_few)
    assert not warned(sbfa.Sampler(ratings()))


def test_variables_that_were_never_observed_together():
    frame = read("never_together.csv")
    for data in (screened(frame), screened(iter([frame[:99], frame[99:]]))):
        assert "'b1', 'b2', 'b3', 'b4' with 'c1', 'c2', 'c3', 'c4'. The data do not" in said(data)
    three_forms = ratings().mask(np.c_[:300] % 3 == np.arange(18) // 6)
    assert screened(three_forms).notes == ()


def test_sorted_groups_are_no_series_in_levels():
    with warnings.catch_warnings(action="ignore"):
        notes = " ".join(sbfa.Sampler(read("sorted_groups_not_levels.csv"))._data.notes)
    assert "levels" not in notes
    assert "Neighbouring" not in notes
    schools = {name: rng.normal(size=6).repeat(50) for name in ("size", "funds", "rank", "age")}
    assert screened(ratings(n_factors=1, high=10**6).assign(**schools)).notes == ()


def test_gaps_do_not_turn_sorted_groups_into_a_series():
    rng = np.random.default_rng(0)
    schools = pd.DataFrame(rng.normal(size=(6, 4)).repeat(50, axis=0)).add_prefix("school")
    frame = ratings(n_factors=1, high=10**6).join(schools.mask(rng.random((300, 4)) < 0.1))
    assert sbfa.Sampler(frame)._data.notes == ()
