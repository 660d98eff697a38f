"""Survey exports and answers in words, read from a file and from what pandas makes of it."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import sbfa
from sbfa._data import prepare
from sbfa._data.interpret import interpret
from sbfa._reading import read_with_covariates
from sbfa._results.prediction.new_rows import matched_rows

rng = np.random.default_rng(0)
ANSWERS = np.vstack([np.full(6, 5), rng.integers(1, 6, (38, 6)), np.full(6, 1)])
Q = [f"Q{n}" for n in range(1, 7)]
TEXTS = [f"I do thing {n}, mostly" for n in range(1, 7)]
AGREE = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]
GERMAN = ["trifft nicht zu", "eher nicht", "teils, teils", "eher schon", "trifft zu"]


def file(headings, records=lambda n: [], words=None, answers=ANSWERS, separator=","):
    cells = answers if words is None else np.array(words, dtype=object)[answers - 1]
    text = io.StringIO()
    rows = [*headings, *([*records(n), *row] for n, row in enumerate(cells))]
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def prepared(frame):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbfa.DataWarning)
        return prepare(frame, standardize=True)


def from_pandas(content, **options):
    return prepared(pd.read_csv(io.StringIO(content), **options))


def when(n):
    return f"2025-03-01 08:{n:02}:00"


def qualtrics(n):
    return [when(n), 0, 100 - n % 3, 200 + 7 * n % 90, f"R_{n}x", 48 + n % 7 / 9, 1 + n % 5 / 3]


def lime(n):
    return [3 + 2 * n, when(n), 1 + n % 3, "en", 7919 * n % 1000, 100 + n % 11]


def monkey(n):
    return [9000 - n, 77 + n % 2, when(n)]


TAGS = ["StartDate", "Status", "Progress", "Duration (in seconds)", "ResponseId"]
TAGS += ["LocationLatitude", "Q9_Page Submit"]
WORDED = ["Start Date", "Response Type", "Progress", "Duration (in seconds)", "Response ID"]
WORDED += ["Location Latitude", "Timing - Page Submit"]
IDS = [f'{{"ImportId":"QID{n}"}}' for n in range(13)]
OLD = ["StartDate", "Status", "Finished", "Q_TotalDuration", "ResponseID", "LocationLatitude"]
LIME = ["id", "submitdate", "lastpage", "startlanguage", "seed", "interviewtime"]
LIME_TEXTS = ["Response ID", "Date submitted", "Last page", "Start language", "Seed", "Total time"]
MONKEY = ["Respondent ID", "Collector ID", "Start Date"]
GRID = [f"Rate these [{text}]" for text in TEXTS]
EXPORTS = {
    "Qualtrics": (file([TAGS + Q, WORDED + TEXTS, IDS], qualtrics), Q, TEXTS),
    "Qualtrics, words": (file([TAGS + Q, WORDED + TEXTS, IDS], qualtrics, AGREE), Q, TEXTS),
    "Qualtrics, two rows": (file([TAGS + Q, WORDED + TEXTS], qualtrics), Q, TEXTS),
    "Qualtrics, one row": (file([TAGS + Q], qualtrics), Q, []),
    "Qualtrics, no records": (file([Q, TEXTS, IDS[:6]]), Q, TEXTS),
    "Qualtrics, one text": (file([TAGS + Q, WORDED + ["?!"] * 6, IDS], qualtrics), Q, ["?!"] * 6),
    "Qualtrics, in German": (
        file([TAGS + Q, [*"abcdefg", *TEXTS], IDS], qualtrics),
        Q,
        TEXTS,
    ),
    "Qualtrics, choices and typed text": (
        file(
            [[*TAGS, "Q8", "Q8_4_TEXT", *Q], [*WORDED, "Pick", "Other", *TEXTS]],
            lambda n: [*qualtrics(n), ["1,2", "3", "2,4"][n % 3], {3: "a dog", 9: 3}.get(n, "")],
        ),
        Q,
        TEXTS,
    ),
    "old Qualtrics": (
        file(
            [[f"V{n}" for n in range(1, 7)] + ["Q9_1", *Q], [*OLD, "Timing-First Click", *TEXTS]],
            qualtrics,
        ),
        Q,
        TEXTS,
    ),
    "LimeSurvey": (file([LIME + Q], lime), Q, []),
    "LimeSurvey, answer codes": (file([LIME + Q], lime, [f"AO0{n}" for n in "12345"]), Q, []),
    "LimeSurvey, timings": (
        file([[*LIME, "groupTime7", "ageTime", *Q]], lambda n: [*lime(n), n % 7, n % 9]),
        Q,
        [],
    ),
    "LimeSurvey, texts": (file([LIME_TEXTS + GRID], lime, AGREE), GRID, []),
    "LimeSurvey, both": (
        file([list(map("{}. {}".format, LIME + Q, LIME_TEXTS + TEXTS))], lime),
        Q,
        TEXTS,
    ),
    "SurveyMonkey": (
        file(
            [[*MONKEY, "Rate", *[""] * 4, "Overall"], ["", "", "", *Q[:5], "Response"]],
            monkey,
            AGREE,
        ),
        [*Q[:5], "Overall"],
        [*(f"Rate {name}" for name in Q[:5]), ""],
    ),
    "SurveyMonkey, parts repeat": (
        file([[*MONKEY, "Price", "", "", "Taste", "", ""], ["", "", "", *"xyzxyz"]], monkey),
        [f"{question} {part}" for question in ("Price", "Taste") for part in "xyz"],
        [],
    ),
    "SurveyMonkey, numbered parts": (
        file([[*MONKEY, "Price", "", "", "Taste", "", ""], ["", "", "", *"123123"]], monkey),
        [f"{question} {part}" for question in ("Price", "Taste") for part in "123"],
        [],
    ),
    "Google Forms, questions like answers": (
        file([["Timestamp", *(f"{n} worry a lot" for n in "ABCDEF")]], lambda n: [when(n)], AGREE),
        [f"{n} worry a lot" for n in "ABCDEF"],
        [],
    ),
    "Google Forms": (
        file(
            [["Timestamp", "Email Address", "Score", *GRID]],
            lambda n: [when(n), f"{n}@x", n % 4],
            AGREE,
        ),
        GRID,
        [],
    ),
}


@pytest.mark.parametrize("case", EXPORTS)
def test_an_export_gives_its_items(read, case):
    content, names, texts = EXPORTS[case]
    for data in (prepared(read(content)), from_pandas(content)):
        np.testing.assert_array_equal(data.observations, ANSWERS)
        assert list(data.variables) == names
        assert list(data.texts) == texts


@pytest.mark.parametrize(
    "options", [{"skiprows": [1, 2]}, {"header": [0, 1, 2]}, {"index_col": 0}, {"dtype": str}]
)
def test_other_ways_to_read_an_export_with_pandas(options):
    data = from_pandas(EXPORTS["Qualtrics, words"][0], **options)
    np.testing.assert_array_equal(data.observations, ANSWERS)


def test_repeated_tags_and_abandoned_responses(read):
    content = file([[*TAGS, *Q[:5], "Q1"], [*WORDED, *TEXTS[:5], TEXTS[0]], IDS], qualtrics, AGREE)
    frame = read(
        content + ",".join(map(str, qualtrics(50))) + "," * 6, columns=["Q1:Q1_2", "Progress"]
    )
    assert list(frame.columns) == [*Q[:5], "Q1_2", "Progress"]
    assert frame.iloc[-1].isna().sum() == 6
    assert "Progress" in prepared(frame).variables


def test_names_that_records_have_do_not_make_an_export(read):
    names = ["Status", "Progress", "Score", "seed", "Finished", "Duration"]
    assert list(read(file([names])).columns) == list(from_pandas(file([names])).variables) == names


SCALES = [
    AGREE,
    [word.upper() for word in AGREE],
    ["Disagree strongly", "Disagree a little", "Not sure", "Agree a little", "Agree strongly"],
    ["Strongly disagree", "Somewhat disagree", "Neutral", "Somewhat agree", "Strongly agree"],
    ["Never", "Rarely", "Sometimes", "Often", "Always"],
    ["Never true", "Rarely true", "Sometimes true", "Often true", "Very often true"],
    ["Never", "Less than monthly", "Monthly", "Weekly", "Daily or almost daily"],
    ["Not at all", "A little bit", "Moderately", "Quite a bit", "Extremely"],
    [
        "Not at all important",
        "Slightly important",
        "Important",
        "Very important",
        "Extremely important",
    ],
    ["Very dissatisfied", "Dissatisfied", "Neutral", "Satisfied", "Very satisfied"],
    ["Extremely unlikely", "Unlikely", "Neither likely nor unlikely", "Likely", "Extremely likely"],
    ["Poor", "Fair", "Good", "Very good", "Excellent"],
    ["Very poor", "Poor", "Average", "Good", "Very good"],
    ["Very difficult", "Difficult", "Neutral", "Easy", "Very easy"],
    [f"{word} ({n})" for n, word in enumerate(GERMAN, 1)],
    [f"{n} = {word}" for n, word in enumerate(GERMAN, 1)],
    [f"({n}) {word}" for n, word in enumerate(AGREE, 1)],
    [f"{n}. {word}" for n, word in enumerate(AGREE, 1)],
    ["1 - Never", 2, 3, 4, "5 - Always"],
    ["Not at all\n1", 2, 3, 4, "Very much\n5"],
    ["(1)", 2, 3, 4, "(5)"],
]


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("words", SCALES, ids=lambda words: words[0])
def test_scales_are_read_in_their_order(read, words, separator):
    content = file([Q], words=words, separator=separator)
    frame = read(content)
    np.testing.assert_array_equal(frame, ANSWERS)
    assert list(frame.columns) == Q
    (note,) = frame.attrs["sbfa_notes"]
    assert "= 5" in note or "brackets" in note
    if separator == ",":
        np.testing.assert_array_equal(from_pandas(content).observations, ANSWERS)


def test_none_is_an_answer_among_words(read):
    content = file([Q], words=["None", "Mild", "Moderate", "Severe", "Very severe"])
    np.testing.assert_array_equal(read(content), ANSWERS)
    assert any("may be the answer 'None'" in note for note in from_pandas(content).notes)


def test_titles_gaps_and_mixed_case(read):
    content = file([["Wave 2"], [], Q], words=AGREE).replace("\nAgree,", "\n agree ,")
    frame = read(content + "Don't know,,N/A,Prefer not to say,Not sure,Agree\n\nSource: us\n")
    np.testing.assert_array_equal(frame, [*ANSWERS, [*[np.nan] * 5, 4]])


def test_an_answer_that_nobody_gave_keeps_its_step(read):
    answers = np.column_stack([ANSWERS[:, :5].clip(2), np.where(ANSWERS[:, 5] > 3, 5, 3)])[:20]
    np.testing.assert_array_equal(read(file([Q], words=AGREE, answers=answers)), answers)


def test_scales_of_five_and_seven_steps_side_by_side(read):
    seven = [*AGREE[:2], "Somewhat disagree", AGREE[2], "Somewhat agree", *AGREE[3:]]
    more = np.arange(120).reshape(40, 3) % 7
    frame = read(file([["x", "y", "z", *Q]], lambda n: [seven[k] for k in more[n]], AGREE))
    np.testing.assert_array_equal(frame, np.column_stack([more + 1, ANSWERS]))


@pytest.mark.parametrize(
    "words",
    [
        GERMAN,
        ["Never", "Rarely", "Occasionally", "Sometimes", "Often"],
        ["Disagree", 2, 3, 4, "Agree"],
    ],
)
def test_an_unclear_order_is_asked_for(read, words):
    content = file([["age", "size", "km", *Q]], lambda n: [20 + n % 9, n % 4, n * 7 % 11], words)
    for attempt in (read, from_pandas):
        with pytest.raises(sbfa.DataError, match=f"{words[0]}.*answers=") as refusal:
            attempt(content)
        assert "missing=" not in str(refusal.value)
    for answers in (words, [words], {str(word).upper(): n for n, word in enumerate(words, 1)}):
        np.testing.assert_array_equal(read(content, answers=answers)[Q], ANSWERS)


def test_a_file_of_nothing_but_unknown_words(read):
    content = file([Q], words=GERMAN, separator=";")
    with pytest.raises(sbfa.DataError, match="'eher nicht', 'eher schon'"):
        read(content)
    np.testing.assert_array_equal(read(content, answers=GERMAN), ANSWERS)


@pytest.mark.parametrize(
    ("answers", "error", "cause"),
    [
        (["nie", "oft"], sbfa.DataError, "No column holds"),
        (["Disagree", "Agree"], sbfa.DataError, "List every step"),
        (["Agree", "agree"], ValueError, "once"),
        ({"Agree": "five"}, TypeError, "a list of words"),
    ],
)
def test_bad_orders(read, answers, error, cause):
    with pytest.raises(error, match=cause):
        read(file([Q], words=["Disagree", 2, 3, 4, "Agree"]), answers=answers)


def test_a_mistyped_answer_does_not_cost_its_item(read):
    content = file([Q], words=AGREE).replace("\nAgree,", "\nAgre,", 1)
    for attempt in (read, from_pandas):
        with pytest.raises(sbfa.DataError, match="'Q1' holds 'Agre'"):
            attempt(content)


def test_a_mistyped_answer_does_not_make_the_first_row_a_heading(read):
    with pytest.raises(sbfa.DataError, match="'Q1' holds 'Strongly agre'"):
        read(file([Q], words=AGREE).replace("Strongly agree", "Strongly agre", 1))


def test_a_separator_after_the_last_question_adds_no_column(read):
    content, names, _ = EXPORTS["SurveyMonkey, parts repeat"]
    assert list(read(content.replace("\r\n", ",\n")).columns) == names


def test_yes_and_no_are_items_only_where_they_are_the_bulk(read):
    np.testing.assert_array_equal(
        read(file([Q], words=["No"] * 3 + ["Yes"] * 2)), 1 + (ANSWERS > 3)
    )
    content = file([["member", "town", *Q]], lambda n: [["No", "Yes"][n % 2], f"Zone {n % 3}"])
    assert list(read(content).columns) == Q
    assert list(read(content, answers={"no": 0, "yes": 1}).member[:2]) == [0, 1]


def test_covariates_are_kept_as_they_are():
    content = file([["group", "age", *Q]], lambda n: [["Never", "Often", ""][n % 3], 20 + n])
    frame = read_with_covariates(io.StringIO(content), ["age", "group"], columns="Q*")
    np.testing.assert_array_equal(frame[[*Q, "age"]], np.column_stack([ANSWERS, range(20, 60)]))
    assert frame.group[:3].fillna("gap").tolist() == ["Never", "Often", "gap"]


def test_unread_words_get_one_note_when_a_row_is_left_out(read):
    content = file([["id", "town", *Q]], lambda n: [n, f"Zone {'ABCD'[n % 4]}"])
    notes = read(content + "Mean,,3,3,3,3,3,3").attrs["sbfa_notes"]
    assert sum("'town'" in note for note in notes) == 1


def test_losing_most_columns_is_said(read):
    content = file([[*"tuvwxyz", *Q]], lambda n: [f"said {n // 2} {k}" for k in range(7)])
    assert "only 6 of 13" in read(content).attrs["sbfa_notes"][-1]
    assert any("only 6 of 13" in note for note in from_pandas(content).notes)


def test_further_rows_get_the_numbers_of_the_fit():
    frame = pd.read_csv(io.StringIO(EXPORTS["Qualtrics, words"][0]))
    fitted = prepared(frame)
    np.testing.assert_array_equal(matched_rows(fitted, frame), ANSWERS)
    np.testing.assert_array_equal(matched_rows(fitted, frame.iloc[-1]), ANSWERS[-1:])
    np.testing.assert_array_equal(matched_rows(fitted, np.ones((1, 13))), ANSWERS[-1:])


def test_an_ordered_dont_know_is_no_step():
    words = pd.CategoricalDtype([*GERMAN, "Don't know"], ordered=True)
    cells = np.array([*GERMAN, "Don't know"])[np.vstack([ANSWERS - 1, [5, 0, 0, 0, 0, 0]])]
    (frame,) = interpret(pd.DataFrame(cells).astype(words)).source.chunks()
    assert list(frame[0].cat.categories) == GERMAN
    assert frame.isna().sum().sum() == 1
