"""--factors and --key choose the factors of the summary, the files and the JSON."""

import json
from pathlib import Path

import pandas as pd
import pytest

KEY = "item;scale\na;first\nb;first\nc;first\nd;zweite ü\ne;zweite ü\nf;zweite ü\ng;zweite ü\n"


def test_a_key_names_the_factors_and_shows_the_stray(command):
    Path("key.csv").write_text(KEY, encoding="cp1252")
    outcome = command("explore data.csv --key key.csv --out tables --loadings-table table.docx")
    assert outcome.status == 0
    assert "6 of 7 items hold" in outcome.out
    assert list(pd.read_csv("tables/scores.csv", index_col=0)) == ["first", "zweite ü"]
    check = pd.read_csv("tables/key_check.csv", index_col=0)
    assert check.loc[~check["holds"], "rival"].to_dict() == {"d": "first"}


def test_a_saved_fit_is_read_at_another_level(command):
    command("explore data.csv --save fit.sbfa --quiet")
    document = json.loads(command("summary fit.sbfa --factors 1 --names all --json").out)
    assert (document["n_factors"], document["broad"]["n_factors"]) == (1, 1)
    assert document["loadings"] == document["broad"]["loadings"]
    assert list(document["loadings_lower"]["a"]) == ["all"]


def test_fit_takes_the_count_as_known(command):
    assert command("fit data.csv --factors 1").out.startswith("1 factor, as given.")


@pytest.mark.parametrize(
    ("options", "key", "message"),
    [
        ("--factors 9", "", "--factors 9 is more than 8 variables"),
        ("--key key.csv", "a\nb\nc\n", "needs two columns"),
        ("--key key.csv", "item,scale\nx,s\ny,s\n", "names none of the variables"),
        ("--key absent.csv", "", "absent.csv"),
    ],
)
def test_a_bad_count_or_key_stops_before_the_run(command, options, key, message):
    Path("key.csv").write_text(key)
    outcome = command(f"explore data.csv {options}")
    assert outcome.status == 2
    assert message in " ".join(outcome.err.split())
