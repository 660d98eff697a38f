"""Long tables, answers in words, units, and the files of R, SPSS and Stata."""

import numpy as np
import pandas as pd
import pytest
from clean_tables import as_file_and_frame, ratings, read, said, screened

import sbfa

WIDE = ratings(40, 2, 4).astype(int)
LONG = WIDE.assign(id=range(40)).melt("id")
OFTEN = dict(enumerate(["Never", "Rarely", "Sometimes", "Often", "Always"], 1))
rng = np.random.default_rng(0)

LONG_TABLES = {
    "melted": LONG,
    "unknown names": LONG.set_axis(["Wer", "Aussage", "Zustimmung"], axis=1),
    "only words": LONG.assign(id=LONG.id.map("P{}".format), value=LONG.value.map(OFTEN)),
    "numbered items": LONG.assign(variable=LONG.variable.str[1:].astype(int) + 100),
    "further columns": LONG.assign(rt=rng.random(320), age=20 + LONG.id % 7, line=range(320)),
    "in Spanish": LONG.set_axis(["sujeto", "pregunta", "respuesta"], axis=1).assign(
        tiempo=rng.random(320), ensayo=rng.integers(1, 9, 320)
    ),
    "times first": LONG.assign(rt=rng.random(320))
    .iloc[:, [0, 1, 3, 2]]
    .set_axis([*"abcd"], axis=1),
}


@pytest.mark.parametrize("case", LONG_TABLES)
def test_a_long_table_is_called_long_and_widened(case):
    with pytest.raises(sbfa.DataError, match=r"long format.*widen=True"):
        read(LONG_TABLES[case])
    with pytest.raises(sbfa.DataError, match=r"long format.*data.pivot\(index="):
        screened(LONG_TABLES[case])
    np.testing.assert_array_equal(read(LONG_TABLES[case], widen=True), WIDE)


def test_widening_with_gaps_waves_and_clashes():
    assert read("long_format.csv", widen=True).shape == (60, 8)
    gaps = read(LONG.drop([45, 90]), widen=True, columns="q1:q3")
    assert gaps.stack().dropna().size == 3 * 40 - 2
    waves = pd.concat([LONG.assign(wave=1), LONG.assign(wave=2, value=6 - LONG.value)])
    np.testing.assert_array_equal(read(waves, widen=True), pd.concat([WIDE, 6 - WIDE]))
    with pytest.raises(sbfa.DataError, match="lines 2 and 322 give '0' different values for 'q0'"):
        read(pd.concat([LONG, LONG[:1].assign(value=9)]), widen=True)
    with pytest.raises(sbfa.DataError, match="cannot be widened"):
        read(WIDE, widen=True)


def test_a_long_table_with_many_gaps_and_no_telling_name():
    sparse = LONG.sample(frac=0.6, random_state=1).set_axis(["kdo", "co", "kolik"], axis=1)
    assert read(sparse, widen=True).count().sum() == len(sparse)


def test_a_panel_of_several_items_is_not_long():
    waves = [ratings(40, 2, 3, seed=wave).assign(id=range(40), wave=wave) for wave in range(3)]
    for data in as_file_and_frame(pd.concat(waves)):
        assert data.n_obs == 120


def test_items_in_unknown_words_are_refused_beside_any_background():
    words = WIDE.iloc[:, :3].map(["", "nie", "selten", "mal", "oft", "immer"].__getitem__)
    frame = words.assign(**{name: rng.integers(18, 999, 40) for name in ("age", "km", "pay", "ms")})
    for attempt in (read, screened):
        with pytest.raises(sbfa.DataError, match="answers="):
            attempt(frame)


@pytest.mark.parametrize(
    "steps",
    [
        ["Not at all (1)", "(2)", "(3)", "(4)", "Very much (5)"],
        ["(1) nie", "(2)", "mal (3)", "(4)", "(5) immer"],
        ["[1] nie", "[2]", "[3]", "[4]", "[5] immer"],
        ["1 - nie", "2 -", "3 -", "4 -", "5 - immer"],
        ["1) nie", "2)", "3)", "4)", "5) immer"],
        ["1 gar nicht", "2", "3", "4", "5 sehr"],
        ["1 nie", "2 selten", "3 mal", "4 oft", "5 immer"],
        ["nie (-2)", "(-1)", "(0)", "(1)", "immer (2)"],
    ],
    ids=lambda steps: steps[1],
)
def test_bare_steps_between_worded_ends(steps):
    answers = WIDE.assign(q0=WIDE.q0.clip(2, 4))
    for data in as_file_and_frame(answers.map(lambda step: steps[step - 1])):
        np.testing.assert_array_equal(data.observations, answers - 3 * ("-2" in steps[0]))


def test_amounts_in_several_units_are_no_steps():
    spans = WIDE.q0.map(["", "1 year", "2 weeks", "3 days", "4 hours", "6 months"].__getitem__)
    for data in as_file_and_frame(WIDE.assign(since=spans)):
        assert list(data.variables) == list(WIDE)


@pytest.mark.parametrize("word", ["Trudno powiedzieć", "わからない", "Vet ikke", "No sé"])
def test_no_answer_in_other_languages_is_missing(word):
    for data in as_file_and_frame(WIDE.assign(q0=[word, *WIDE.q0[1:]])):
        assert data.observations.isna().sum().tolist() == [1] + [0] * 7


def test_bracketed_ratings_stay_positive_beside_codes():
    assert read("bracketed_middle_points.csv").min().tolist() == [1] * 6
    frame = WIDE.assign(q0=["-9", "99", *WIDE.q0[2:].map({1: 1, 2: "(2)", 3: "(3)", 4: 4, 5: 5})])
    for data in as_file_and_frame(frame):
        assert data.observations.q0.tolist() == [-9, 99, *WIDE.q0[2:]]


def test_numbers_with_one_unit():
    amounts = pd.DataFrame(rng.integers(10, 90, (40, 3)), columns=[*"abc"])
    written = amounts.assign(a=amounts.a.map("{} min".format), b=amounts.b.map("{}kg".format))
    for frame in (written, amounts.map("{} ms".format)):
        for data in as_file_and_frame(frame):
            np.testing.assert_array_equal(data.observations, amounts)
            assert "Ignored the unit" in said(data)
    mixed = amounts.assign(d=["2 h", *written.a[1:]])
    assert all(list(data.variables) == [*"abc"] for data in as_file_and_frame(mixed))


@pytest.mark.parametrize("order", [[5, 4, 3, 2, 1, 0], [0, 1, 5, 4, 3, 2]])
def test_correlation_output_with_its_columns_in_another_order(order):
    matrix = WIDE.iloc[:, :4].corr().round(3)
    rows = []
    for name, row in matrix.iterrows():
        rows += [
            [name, "Pearson Correlation", *row],
            ["", "Sig.", *[0.01] * 4],
            ["", "N", *[40] * 4],
        ]
    frame = read(pd.DataFrame(rows, columns=["", "", *matrix]).iloc[:, order])
    np.testing.assert_array_equal(frame, matrix)
    assert frame.attrs["sbfa_n_obs"] == 40


def test_r_files():
    pytest.importorskip("rdata")
    assert read("r_workspace.RData").shape == (120, 8)
    assert read("r_scaled_column.rds").s.std() == pytest.approx(1)
    declared = read("haven_declared_missing.rds")
    assert declared.max().max() == 5
    assert declared.isna().any().all()
    items = read("r_models.RData")
    assert items.q2.tolist() == [2, 2, 4, 5, 3]
    assert read("r_nested_code.RData").b.tolist() == [2, 1, 4, 3]  # as in S4 generics
    columns = read("r_columns.rds")
    assert list(columns) == ["q1", "q2", "q2_2", "m.u", "m.v", "n.z"]
    np.testing.assert_array_equal(columns.q1, [1, 2, np.nan, np.nan, np.nan])
    assert columns["m.v"].tolist() == [2.5, 2, 1.5, 1, 0.5]
    matrix = read("r_covariance_list.rds")
    np.testing.assert_allclose(matrix, items.cov())
    assert sbfa.Sampler(matrix)._data.n_obs == 5


def labelled(tmp_path, frame, labels, kind="sav"):
    write = getattr(pytest.importorskip("pyreadstat"), f"write_{kind}")
    write(frame, tmp_path / "data", variable_value_labels=dict.fromkeys(frame, labels))
    return read(tmp_path / "data")


FIVE = dict(enumerate(["ei lainkaan", "vähän", "jonkin verran", "melko paljon", "paljon"], 1))


@pytest.mark.parametrize(
    ("code", "others", "kind"),
    [
        (6, FIVE, "sav"),
        (6, FIVE, "dta"),
        (0, FIVE, "sav"),
        (6, {1: "ei lainkaan", 5: "paljon"}, "sav"),
        (9, FIVE, "sav"),
        (-1, {}, "dta"),
        (99, {}, "sav"),
    ],
)
def test_a_label_that_stands_apart_is_quoted_once(tmp_path, code, others, kind):
    frame = ratings(200, 2, 4).mask(np.random.default_rng(1).random((200, 8)) < 0.05, code)
    (note,) = screened(labelled(tmp_path, frame, others | {code: "en osaa sanoa"}, kind)).notes
    assert f"{code} ('en osaa sanoa')" in note
    assert f"missing=[{code}]" in note


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (1, 6, FIVE | {6: "erittäin paljon"}),
        (1, 7, {1: "ei", 4: "ehkä", 7: "kyllä"}),
        (-2, 2, {-2: "ei", 2: "kyllä"}),
        (0, 100, {0: "ei", 100: "kyllä"}),
    ],
)
@pytest.mark.parametrize("n_rows", [30, 200])
def test_the_labels_of_answers_pass(tmp_path, low, high, labels, n_rows):
    frame = labelled(tmp_path, ratings(n_rows, 2, 4, low=low, high=high), labels)
    assert frame.attrs["sbfa_notes"] == []


def test_the_spanish_sample():
    pytest.importorskip("pyreadstat")
    assert "6 ('NS/NC')" in said(screened(read("labelled_no_answer_spanish.sav")))


def test_a_valid_file_with_odd_dates_or_text_is_read(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path / "data"
    frame = WIDE.assign(born=[1e12, *range(39)], town="Koln")
    pyreadstat.write_sav(frame, path, variable_format={"born": "DATE11"})
    np.testing.assert_array_equal(read(path, columns="q*"), WIDE)
    path.write_bytes(path.read_bytes().replace(b"Koln", b"K\xf6ln"))
    np.testing.assert_array_equal(read(path, columns="q*"), WIDE)
    pyreadstat.write_dta(
        frame.assign(born=[1e17, *range(39)]), path, variable_format={"born": "%td"}
    )
    np.testing.assert_array_equal(read(path, columns="q*"), WIDE)
