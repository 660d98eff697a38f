"""Straight-liners, repeated rows and failed attention checks."""

import numpy as np
import pandas as pd
import pytest
from clean_tables import ratings, read, said, screened

import sbfa

FLAT, REPEATED = "gave one answer throughout", "repeated an earlier row"
FAILED = "failed an attention check"


def with_flat_rows(frame, n_rows, answers):
    frame = frame.copy()
    frame.iloc[:n_rows] = np.resize(answers, n_rows)[:, None].repeat(frame.shape[1], axis=1)
    return frame


def with_checks(frame, checks, n_failing=20):
    rng = np.random.default_rng(1)
    for name, right in checks.items():
        wrong = rng.choice([step for step in range(1, 6) if step != right], len(frame))
        frame = frame.assign(**{name: np.where(frame.index < n_failing, wrong, right)})
    return frame


def dropped(frame):
    kept = screened(frame, drop_careless=True).observations.index
    return set(frame.index.difference(kept))


LINERS = with_flat_rows(ratings(), 30, range(1, 6))
STRAIGHT = {
    "any answer": LINERS,
    "neutral": with_flat_rows(ratings(), 30, [3]),
    "the highest": with_flat_rows(ratings(lean=0.1), 30, [5]),
    "from zero": with_flat_rows(ratings(low=0, high=4), 30, range(5)),
    "sliders": with_flat_rows(ratings(low=0, high=100), 30, [0, 50, 100]),
    "with gaps": LINERS.mask(np.random.default_rng(2).random(LINERS.shape) < 0.1),
    "beside education": LINERS.assign(school=np.random.default_rng(3).integers(1, 6, 300)),
}


@pytest.mark.parametrize("case", STRAIGHT)
def test_straight_liners_are_named_and_go_only_on_request(case):
    data = screened(STRAIGHT[case])
    assert (data.n_obs, data.careless) == (300, ())
    assert f"30 of 300 rows {FLAT}" in said(data)
    assert "rows 0, 1, 2" in said(data)
    assert "drop_careless=True" in said(data)
    assert dropped(STRAIGHT[case]) == set(range(30))


@pytest.mark.parametrize(
    "frame",
    [
        with_flat_rows(ratings(low=0, high=3, lean=-0.3), 60, [0]),
        with_flat_rows(ratings(lean=-0.3), 60, [1]),
        with_flat_rows(ratings(low=0, high=3), 60, [0]),
        with_flat_rows(ratings(lean=0.4), 60, [5]),
        ratings(1000, 1, 6, loading=0.9),
        ratings(3000, 2, 3, low=0, high=3, lean=-0.3),
    ],
    ids=["no symptom", "none from 1", "many zeros", "no trouble", "one trait", "chance twins"],
)
def test_honest_rows_stay(frame):
    assert screened(frame).notes == ()
    assert dropped(frame) == set()


def test_the_careless_go_and_those_without_symptoms_stay():
    frame = with_flat_rows(ratings(low=0, high=3, lean=-0.3), 80, [0])
    assert dropped(with_flat_rows(frame, 20, [2, 3])) == set(range(20))


@pytest.mark.parametrize(
    ("frame", "n_copies"),
    [(ratings(), 25), (ratings(200, 2, 6), 200), (ratings(80, 1, 5, high=10**6), 1)],
)
def test_repeated_rows(frame, n_copies):
    frame = pd.concat([frame, frame[:n_copies]], ignore_index=True)
    assert f"{n_copies} of {len(frame)} rows {REPEATED}" in said(screened(frame))
    assert dropped(frame) == set(frame.index[-n_copies:])


def test_a_form_that_was_sent_twice_repeats_its_answers_but_not_its_time():
    frame = pd.concat([ratings(), ratings()[:20]], ignore_index=True)
    frame["seconds"] = np.random.default_rng(0).integers(100, 900, 320)
    assert dropped(frame) == set(range(300, 320))


def test_a_straight_line_on_one_of_two_scales_is_called_so():
    other = ratings(300, 1, 4, high=7, seed=1).add_prefix("other_")
    assert f"30 of 300 rows {FLAT} a scale" in said(screened(LINERS.join(other)))


def test_too_few_to_matter_are_not_worth_a_warning_but_go_on_request():
    frame = with_flat_rows(ratings(1000, 5), 4, [1, 5])
    assert screened(frame).notes == ()
    assert dropped(frame) == set(range(4))


@pytest.mark.parametrize(
    "checks",
    [
        {"attention_1": 5, "attention_2": 5, "attention_3": 1},
        {"AC1": 2, "AC2": 4},
        {"attnCheck": 4},
        {"control_atención_1": 4, "control_atención_2": 2},
        {"Marque la opción 2": 2},
        {'Please select "Agree" here': 4},
    ],
)
def test_attention_checks_are_left_out(checks):
    frame = with_checks(ratings(), checks)
    data = screened(frame)
    assert (list(data.variables), data.n_obs) == (list(ratings()), 300)
    assert f"20 of 300 rows {FAILED}" in said(data)
    assert dropped(frame) == set(range(20))
    assert set(checks) <= set(screened(read(frame, columns=range(1, frame.shape[1] + 1))).variables)


def test_a_question_can_tell_a_check():
    frame = with_checks(ratings(), {"q18": 2})
    frame.attrs["sbfa_texts"] = {"q18": "To show that you are paying attention, answer 2"}
    assert screened(frame).dropped == (18,)


def test_checks_without_a_telling_name_are_only_pointed_out():
    frame = with_checks(ratings(), {"x": 5, "y": 5, "z": 1})
    data = screened(frame)
    assert data.dropped == ()
    assert "look like attention checks" in said(data)
    assert screened(frame, drop_careless=True).dropped == (18, 19, 20)


@pytest.mark.parametrize("lean", [0, -0.55])
def test_a_scale_of_attention_problems_is_no_check(lean):
    problems = ratings(300, 1, 5, low=0, high=3, lean=lean, seed=1).add_prefix("attention_")
    assert screened(ratings(low=0, high=3).join(problems)).notes == ()


def test_a_row_counts_once_and_covariates_follow():
    frame = with_checks(LINERS, {"attention_check": 4}, n_failing=10).assign(age=range(300))
    with pytest.warns(sbfa.DataWarning):
        data = sbfa.Sampler(frame, covariates="age", drop_careless=True)._data
    assert data.careless == ((FAILED, 10), (FLAT, 20))
    age = data.covariates.design[:, 0] * data.covariates.scale + data.covariates.mean
    np.testing.assert_allclose(age, range(30, 300))
    np.testing.assert_allclose(data.observations, LINERS[30:])


def test_dropping_rows_takes_the_rows():
    with pytest.raises(sbfa.DataError, match="drop_careless takes the rows"):
        sbfa.Sampler.from_covariance(ratings().corr(), 300, drop_careless=True)
    with pytest.raises(sbfa.DataError, match="drop_careless takes the rows"):
        sbfa.Sampler(iter([ratings()]), drop_careless=True)


def test_the_samples():
    checked = screened(read("attention_checks.csv"), drop_careless=True)
    assert (checked.n_variables, checked.careless) == (8, ((FAILED, 20),))
    with pytest.warns(sbfa.DataWarning, match="Dropped 30 rows"):
        sampler = sbfa.Sampler(read("straight_liners.csv"), drop_careless=True)
    with pytest.warns(sbfa.ConvergenceWarning):
        assert sampler.run(50, 200, chains=1, seed=1).n_factors == 3
