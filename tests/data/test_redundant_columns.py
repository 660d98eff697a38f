import numpy as np
import pandas as pd
import pytest
from data_examples import assert_same, factor_frame, prepared, with_gaps, with_reference

SHAPES = [(80, 12), (40, 150)]
GAPS = [(80, 12, 0.0), (40, 150, 0.0), (200, 12, 0.03), (300, 40, 0.2), (100, 150, 0.05)]


def total_of(frame, *names):
    return frame[list(names)].sum(axis=1, skipna=False)


@pytest.fixture(scope="module", params=GAPS, ids=str)
def example(request):
    n_obs, size, share = request.param
    return with_reference(with_gaps(factor_frame(n_obs, size), share))


def test_later_copies_are_dropped(example):
    frame, reference = example
    copies = frame.assign(same=frame.v1, again=frame.v1, reversed=32 - 1.8 * frame.v4)
    result = prepared(copies, "'same' (as 'v1'), 'again' (as 'v1'), 'reversed' (as 'v4')")
    assert_same(result, reference)


@pytest.mark.parametrize(("n_obs", "size", "share"), GAPS[2:])
def test_a_copy_with_other_gaps(n_obs, size, share):
    frame = factor_frame(n_obs, size)
    result = prepared(with_gaps(frame.assign(copy=frame.v3), share), "'copy' (as 'v3')")
    assert list(result.variables) == list(frame)


def test_the_much_fuller_copy_is_kept():
    frame = factor_frame(100)
    result = prepared(frame.assign(v0=frame.v0[:30], full=frame.v0), "'v0' (as 'full')")
    assert result.n_complete == 100


@pytest.mark.parametrize("position", [0, 3, 6, None])
def test_the_total_is_dropped_wherever_it_stands(example, position):
    frame, reference = example
    scored, at = frame.copy(), frame.shape[1] if position is None else position
    scored.insert(at, "total", total_of(frame, "v1", "v2", "v4"))
    result = prepared(scored, "'total' (a weighted sum of 'v1', 'v2', 'v4')")
    assert_same(result, reference)


def test_a_total_of_distant_items_with_no_complete_row():
    frame = factor_frame(300, 60)
    items = ["v3", "v20", "v33", "v47"]
    scored = with_gaps(frame.assign(total=total_of(frame, *items)), 0.2)
    assert scored.dropna().empty
    assert list(prepared(scored, "'total' (a weighted sum").variables) == list(frame)


@pytest.mark.parametrize("totals_first", [True, False])
def test_subtotals_and_their_total(totals_first):
    frame = factor_frame()
    first, second = total_of(frame, "v0", "v1", "v2"), total_of(frame, "v3", "v4", "v5")
    totals = pd.DataFrame({"all": first + second, "first": first / 3, "second": second})
    parts = [totals, frame] if totals_first else [frame, totals]
    assert_same(prepared(pd.concat(parts, axis=1), "Dropped 3 columns"), prepared(frame))


def test_a_total_with_reversed_items_in_single_precision():
    frame = factor_frame(200, 8) + 4
    frame.insert(0, "total", frame.v0 + frame.v2 + (8 - frame.v1) + (8 - frame.v5))
    assert prepared(frame.astype(np.float32), "'total' (a weighted sum").dropped == (0,)


def test_shares_of_a_whole_lose_the_last():
    sizes = np.exp(factor_frame())
    assert prepared(sizes.div(sizes.sum(axis=1), axis=0), "'v5' (a weighted").dropped == (5,)


def test_the_mean_of_all_columns_of_wide_data():
    frame = factor_frame(30, 200)
    assert prepared(frame.assign(mean=frame.mean(axis=1)), "'mean' (a weighted").dropped == (200,)


@pytest.mark.parametrize("shape", [(3, 500), (4, 500), (8, 500), (12, 11), (12, 12), (30, 29)])
def test_too_few_rows_are_not_taken_for_sums(shape):
    assert prepared(factor_frame(*shape)).dropped == ()


def test_identical_columns_are_dropped_however_few_the_rows():
    frame = factor_frame(4, 8)
    assert prepared(frame.assign(copy=frame.v2), "'copy' (as 'v2')").dropped == (8,)


def test_a_sum_that_fails_on_incomplete_rows_is_kept():
    frame = factor_frame(200)
    frame["partly"] = total_of(frame, "v0", "v1").where(frame.index < 100, frame.v2**2)
    frame.loc[100:, "v5"] = np.nan
    assert prepared(frame).dropped == ()


def test_a_column_constant_only_on_complete_rows_is_kept():
    frame = factor_frame(200)
    frame.loc[:99, "v1"], frame.loc[100:, "v5"] = 0.3, np.nan
    assert prepared(frame).dropped == ()


@pytest.mark.parametrize("shape", SHAPES)
def test_near_duplicates_are_kept_with_a_note(shape):
    frame = factor_frame(*shape)
    pegged = frame.v2 + 1e-3 * np.random.default_rng(3).standard_normal(len(frame))
    assert prepared(frame.assign(pegged=pegged), "'pegged' (follows 'v2')").dropped == ()


def items(n_obs=200, size=12):
    return (1.1 * factor_frame(n_obs, size) + 3).round().clip(1, 5)


EVEN, ODD = (["v" + str(n) for n in range(start, 12, 2)] for start in (0, 1))
SCORES = {
    "one decimal": lambda frame: frame[EVEN].mean(axis=1).round(1),
    "two decimals": lambda frame: frame[EVEN].mean(axis=1).round(2),
    "whole": lambda frame: frame[EVEN[:5]].mean(axis=1).round(),
    "cut off": lambda frame: np.floor(10 * frame[EVEN].mean(axis=1) + 1e-9) / 10,
    "single precision": lambda frame: frame[EVEN].mean(axis=1).round(1).astype(np.float32),
    "reversed": lambda frame: frame[EVEN].assign(v2=6 - frame.v2).mean(axis=1).round(1),
    "all items": lambda frame: frame.mean(axis=1).round(1),
}


@pytest.fixture(scope="module", params=[0, 0.05])
def answers(request):
    return with_reference(with_gaps(items(), request.param))


@pytest.mark.parametrize("score", SCORES)
def test_a_rounded_mean_is_dropped(score, answers):
    frame, reference = answers
    scored = frame.assign(score=SCORES[score](frame))[["score", *frame]]
    assert_same(prepared(scored, "'score' (the mean of 'v0'"), reference)


def test_rounded_means_of_scales_and_of_all_items():
    frame = items()
    means = {"all": list(frame), "even": EVEN, "odd": ODD}
    scored = frame.assign(**{name: frame[of].mean(axis=1).round(1) for name, of in means.items()})
    assert prepared(scored, "3 rounded means").dropped == (12, 13, 14)


@pytest.mark.parametrize(("parts", "total"), [(2, 0), (1, 1)])
def test_a_rounded_total_is_dropped(parts, total):
    frame = 5 * factor_frame(200) + 30
    scored = frame.round(parts).assign(total=total_of(frame, "v0", "v1", "v4").round(total))
    assert prepared(scored, "'total' (the total of 'v0', 'v1', 'v4')").dropped == (6,)


def test_an_item_that_only_follows_the_others_is_kept():
    frame = items()
    noise = 0.3 * np.random.default_rng(4).standard_normal(200)
    assert prepared(frame.assign(overall=(frame[EVEN].mean(axis=1) + noise).round())).dropped == ()


def test_answers_that_form_a_perfect_ladder_are_kept():
    trait = factor_frame(300).v0
    ladder = pd.DataFrame({n: (trait > cut) * 1.0 for n, cut in enumerate(np.linspace(-1, 1, 7))})
    assert prepared(ladder, "binary").dropped == ()


def test_colon_loses_its_nine_copies(shared_data):
    frame = pd.read_csv(shared_data / "colon_alon.csv", index_col=0)
    result = prepared(frame, "9 duplicate columns")
    assert list(result.variables) == list(frame.columns[~frame.T.duplicated()])
