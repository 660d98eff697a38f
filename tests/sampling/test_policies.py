"""The decisions of warm-up and of stopping, apart from any run."""

from dataclasses import replace

import pytest

from sbfa._sampling.stages import rounds, uncorrelated
from sbfa._sampling.stages.stopping import Status, decide, first_check, next_check, planned_check


def stages(length, tempering="auto", has_draws=True):
    return uncorrelated.stages(length, 90, tempering, has_draws=has_draws)


def kinds(*arguments, **options):
    return [stage.kind for stage in stages(*arguments, **options)]


@pytest.mark.parametrize("tempering", ["auto", True, False])
def test_the_stages_fill_any_warmup_exactly(tempering):
    for length in (*range(40), 600, 25_000):
        assert sum(stage.length for stage in stages(length, tempering)) == length


def test_tempering_that_was_asked_for_gets_its_pilot_in_any_warmup():
    assert all("pilot" in kinds(length, True) for length in range(40))


def test_only_a_long_warmup_with_given_draws_judges_whether_to_temper():
    assert "pilot" in kinds(20_000)
    assert "pilot" not in kinds(19_000)
    assert "pilot" not in kinds(20_000, has_draws=False)
    assert "pilot" not in kinds(20_000, False)


def test_every_stage_has_all_the_rows():
    assert {stage.ladder for stage in stages(600)} == {(90,)}


def test_a_search_needs_evidence():
    assert rounds.worth_scoring(sweeps=200, effort=1, rotation_rate=0.05)
    assert not rounds.worth_scoring(sweeps=20, effort=4, rotation_rate=0.05)
    assert not rounds.worth_scoring(sweeps=200, effort=0.1, rotation_rate=0.05)
    assert not rounds.worth_scoring(sweeps=200, effort=4, rotation_rate=0.3)


def test_a_round_is_paid_from_the_budget_or_from_a_given_warmup():
    assert rounds.has_room(spent_share=0.1, longest_stage=None)
    assert not rounds.has_room(spent_share=0.5, longest_stage=None)
    assert rounds.has_room(spent_share=0.5, longest_stage=300)
    assert not rounds.has_room(spent_share=0.1, longest_stage=200)


NEAR = Status(sweeps=12_000, shortfall=2, affordable=200_000, spent_share=0.06)


@pytest.mark.parametrize(
    ("figures", "action"),
    [
        ({}, "lengthen"),
        ({"affordable": 13_000, "search_would_help": True}, "stop"),
        ({"search_would_help": True}, "search"),
        ({"tempering_cost": 100_000}, "lengthen"),
        ({"tempering_cost": 100_000, "shortfall": 30}, "temper"),
        ({"tempering_cost": 190_000, "shortfall": 30}, "lengthen"),
        ({"tempering_cost": 100_000, "shortfall": 30, "sweeps": 4000}, "lengthen"),
        ({"shortfall": 60}, "lengthen"),
        ({"shortfall": 300}, "stop"),
        ({"shortfall": float("inf"), "sweeps": 2000, "spent_share": 0.01}, "lengthen"),
        ({"shortfall": 1000, "sweeps": 4000, "tempering_cost": 100_000}, "lengthen"),
        ({"shortfall": 60, "spent_share": 0.12}, "stop"),
        ({"shortfall": 40, "spent_share": 0.12}, "lengthen"),
    ],
)
def test_what_follows_a_check_that_finds_no_convergence(figures, action):
    assert decide(replace(NEAR, **figures)) == action


def test_a_run_grows_with_its_shortfall_but_within_limits_and_the_budget():
    lengths = [next_check(replace(NEAR, shortfall=each)) for each in (1.01, 2, 100)]
    assert NEAR.sweeps < lengths[0] < lengths[1] < lengths[2] == 2.5 * NEAR.sweeps
    assert next_check(replace(NEAR, affordable=15_000)) == 15_000


def test_the_first_check_has_enough_stored_draws_at_any_thinning():
    assert planned_check(500) // 500 == 100
    assert first_check(planned_check(500), 500, effort=0.1, affordable=10) // 500 == 100


def test_wide_data_are_checked_sooner():
    assert planned_check(None, is_wide=True) < planned_check(None) == 1500


def test_the_first_check_comes_sooner_for_easy_data_and_for_costly_ones():
    assert first_check(1500, None, effort=4, affordable=10**6) == 1500
    assert first_check(1500, None, effort=0.1, affordable=10**6) == 500
    assert first_check(1500, None, effort=4, affordable=2000) == 200
