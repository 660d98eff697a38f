import re
from dataclasses import replace

import numpy as np
import pytest
from results.hand_made import (
    block_loadings,
    jittered,
    make_data,
    make_fit,
    mixture,
    two_modes,
    with_column,
)

from sbfa._output.summary.layout import SCREEN_WIDTH
from sbfa._output.summary.names import short_names, width

TWO = block_loadings()
PAIRED = with_column(TWO, {9: 0.6, 11: -0.5})
AWKWARD = ["収益率", "<b>&", "two\nlines", "e\u0301te\u0301", "x" * 200, *"abcdefg"]


def words(fit):
    return " ".join(str(fit.summary()).split())


def test_it_leads_with_the_answer_and_blanks_the_zeros():
    three = with_column(TWO, {8: 0.5, 9: 0.5, 10: 0.5})
    summary = make_fit(mixture((TWO, 1600), (three, 400))).summary()
    lines = str(summary).splitlines()
    assert repr(summary) == str(summary)
    assert lines[0] == "2 factors, with probability 0.80 (3: 0.20)."
    assert lines[5].split() == ["v4", "0.88", "77%"]
    assert lines[9].split() == ["v0", "0.66", "44%"]
    assert lines[5].index("0.88") < lines[9].index("0.66")
    assert "Unrelated to any factor: v8, v9, v10, v11." in lines
    assert "Warning" not in str(summary)


def test_it_fits_a_screen_at_2000_variables_and_40_factors():
    loadings = block_loadings(2000, [45] * 40, np.linspace(0.8, 0.4, 40))
    names = [f"遺伝子 with a long description, number {i}" for i in range(2000)]
    text = str(make_fit(jittered(loadings, 20), names=names, max_factors=50).summary())
    assert len(text.splitlines()) <= 45
    assert max(map(width, text.splitlines())) <= SCREEN_WIDTH
    assert "20 more factors" in text


def test_awkward_names_keep_the_columns_straight_and_are_escaped():
    summary = make_fit(jittered(TWO, 1000), names=AWKWARD).summary()
    table = str(summary).split("\n\n")[1].splitlines()[1:]
    assert len(table) == 11
    assert len({width(line) for line in table[:-1]}) == 1
    assert (width("収益率"), width("e\u0301te\u0301")) == (6, 3)
    assert "&lt;b&gt;&amp;" in summary._repr_html_()
    assert "<b>" not in summary._repr_html_()


def test_shortened_names_stay_distinct():
    names = short_names(f"{'a' * 30}{i}{'z' * 30}" for i in range(20))
    assert len(set(names)) == 20
    assert max(map(width, names)) == 24


def test_it_shows_how_the_modes_differ_and_repeats_the_warning():
    text = words(two_modes())
    assert "Do not rely on this" in text
    assert "uses only the chains of mode 0" in text
    assert "tempering=True" in text
    differing = re.search(r"differs most in .*?(v\d+), (v\d+), (v\d+) ", text)
    assert set(differing.groups()) == {"v8", "v9", "v10"}


def test_a_pair_that_rests_on_a_few_heavily_weighted_draws_is_not_announced():
    assert "v9 with v11 (-0.30)" in words(make_fit(mixture((TWO, 100), (PAIRED, 300))))
    lucky = make_fit(mixture((TWO, 398), (PAIRED, 2)), short_weight=1e-4)
    assert lucky.correlated_pairs["probability"].iloc[0] > 0.9
    assert "Correlated pairs" not in words(lucky)


@pytest.mark.parametrize(
    ("matrices", "changes", "expected"),
    [
        ([np.zeros((12, 0))] * 1000, {}, "0 factors, with probability 1.00"),
        ([PAIRED] * 40, {}, "No answer: no draw is identified"),
        ([TWO] * 2, {}, "Not converged"),
        (
            [TWO] * 40,
            {"data": replace(make_data(TWO), notes=("Dropped id.",))},
            "Note: Dropped id.",
        ),
        ([block_loadings(6, (3, 3))] * 40, {"max_factors": 2}, "no more than 2 factors"),
        ([with_column(TWO, {8: 0.999, 9: 0.5, 10: 0.5})] * 40, {}, "near-duplicates): v8."),
    ],
)
def test_special_cases_are_spelled_out(matrices, changes, expected):
    assert expected in words(make_fit(matrices, **changes))
