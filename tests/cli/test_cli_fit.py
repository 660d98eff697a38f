"""Arguments in, answer and messages out."""

import gzip
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbfa
from sbfa._cli.messages import in_command_terms
from sbfa._cli.parser import build

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")

SHORT = {"draws": 200, "warmup": 200, "chains": 2, "thin": 10, "jobs": 1, "seed": 1}


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def assert_same_answer(outcome, fit):
    assert outcome.status == 0
    loadings = pd.DataFrame(strict_json(outcome.out)["loadings"]).T
    pd.testing.assert_frame_equal(loadings, fit.loadings, check_names=False)


def test_summary_goes_to_standard_output_and_warnings_to_standard_error(command):
    Path("titled.csv").write_text("My study\n" + Path("data.csv").read_text())
    status, out, err = command("fit titled.csv")
    assert status == 0
    assert out.startswith("2 factors")
    assert out.count("Skipped line 1") == err.count("Skipped line 1") == 1
    assert all(line.startswith("sbfa: warning: ") for line in err.splitlines())
    assert "fit.extend" not in out + err


def test_demo(command):
    status, out, _ = command("demo")
    assert status == 0
    assert "22 variables, 169 observations" in out


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        (
            "--correlated --model-error learn --slab-first-price 1 --slab-cross-price 2",
            {
                "correlated": True,
                "model_error": "learn",
                "slab": sbfa.AdaptiveSlab(first_price=1, cross_price=2),
            },
        ),
        (
            "--no-pairs --model-error 0.05 --slab-shape 2 --slab-price 3 --leader-rule any-order",
            {"pairs": False, "model_error": 0.05, "slab": sbfa.AdaptiveSlab(2, price=3)},
        ),
        (
            "--slab-shape 4 --leader-rule distinct",
            {"slab": sbfa.HierarchicalSlab(), "leader_rule": "distinct"},
        ),
        (
            "--slab-variance 2 --a0 0.5 --b0 0.7 --nu 4 --max-factors 2 --no-standardize",
            {
                "slab": sbfa.GaussianSlab(2),
                "sparsity": sbfa.SparsityPrior(a0=0.5, b0=0.7),
                "variances": sbfa.HeywoodPrior(nu=4),
                "max_factors": 2,
                "standardize": False,
            },
        ),
        (
            "--moves paper --boost none --tempering off --fraction risk --variance-shape 2 "
            "--variance-scale 1 --tuning shift=0.25 --tuning split-shapes=2,1",
            {
                "moves": "paper",
                "boost": None,
                "tempering": False,
                "slab": sbfa.FractionalSlab("risk"),
                "variances": sbfa.InverseGammaPrior(2, 1),
                "tuning": sbfa.Tuning(shift=0.25, split_shapes=(2, 1)),
            },
        ),
    ],
)
def test_same_draws_as_the_library(command, scores, words, options):
    fit = sbfa.Sampler(scores, **options).run(**SHORT)
    assert_same_answer(command(f"fit data.csv --json {words}"), fit)


def test_explore_gives_the_librarys_fit_with_its_levels(command, scores):
    outcome, fit = command("explore data.csv --json --out tables"), sbfa.explore(scores, **SHORT)
    assert_same_answer(outcome, fit)
    document = strict_json(outcome.out)
    assert document["model_error"] == fit.model_error
    assert document["broad"]["members"] == {
        name: list(of) for name, of in fit.broad.members.items()
    }
    assert [join["n_factors"] for join in document["hierarchy"]] == list(fit.hierarchy.index)
    for found, level in ((document, fit), (document["broad"], fit.broad)):
        assert found["assignment"] == level.assignment.to_dict()
        assert found["structure"] == level.structure.to_dict("index")
        assert found["factor_correlations"] == level.factor_correlations.to_dict("index")
    written = pd.read_csv("tables/factor_correlations.csv", index_col=0)
    pd.testing.assert_frame_equal(written, fit.factor_correlations, check_names=False)


def test_options_override_what_explore_chooses_for_a_matrix(command, scores):
    (matrix := scores.corr().round(4)).to_csv("matrix.csv")
    fit = sbfa.explore(matrix, n_obs=120, correlated=False, model_error=None, **SHORT)
    words = "--n-obs 120 --no-correlated --model-error none --json"
    assert_same_answer(command(f"explore matrix.csv {words}"), fit)


def test_kinds_of_observations(command, scores):
    scores["a"] = np.digitize(scores["a"], [-0.5, 0.5])
    scores["site"] = np.where(np.arange(120) % 3, "north", "south")
    scores.to_csv("mixed.csv")
    sampler = sbfa.Sampler(scores, ordinal=["a"], tails="t", covariates=["site"])
    fit = sampler.run(**SHORT | {"thin": 40})
    words = "--columns a:h --ordinal a --tails t --covariates site --thin 40 --json --out tables"
    assert_same_answer(outcome := command(f"fit mixed.csv {words}"), fit)
    document = strict_json(outcome.out)
    assert document["thresholds"] == {"a": fit.thresholds.loc["a"].tolist()}
    assert document["degrees_of_freedom"] == fit.degrees_of_freedom
    assert [row["mean"] for row in document["coefficients"]] == fit.coefficients["mean"].tolist()
    kinds = [document["settings"][name] for name in ("ordinal", "tails", "covariates")]
    assert kinds == [["a"], "t", ["site"]]
    for name, n_rows in {"thresholds": 1, "row_weights": 120, "coefficients": 8}.items():
        assert len(pd.read_csv(f"tables/{name}.csv")) == n_rows
    for word, expected in (("auto", ["a"]), ("none", None)):
        words = f"--drop site --no-correlated --ordinal {word} --draws 8 --json"
        out = command(f"explore mixed.csv {words}").out
        assert strict_json(out)["settings"]["ordinal"] == expected


def test_a_saved_fit_whose_variables_have_two_levels(command, scores):
    scores.columns = pd.MultiIndex.from_product([list("xy"), list("abcd")])
    sbfa.Sampler(scores, correlated=True).run(**SHORT).save("fit.sbfa")
    status, out, _ = command("summary fit.sbfa --json --out tables")
    assert (status, next(iter(strict_json(out)["loadings"]))) == (0, "('x', 'a')")


def test_paper(command, scores):
    fit = sbfa.Sampler.paper(scores).run(**SHORT)
    assert_same_answer(command("fit data.csv --json --paper"), fit)


def test_one_triangle_of_a_matrix(command, scores):
    matrix = scores.corr().round(4)
    rows = (",".join([name, *map(str, matrix.loc[name, :name])]) for name in matrix)
    Path("matrix.csv").write_text("\n".join(rows))
    fit = sbfa.Sampler.from_covariance(matrix, 120).run(**SHORT)
    assert_same_answer(command("fit matrix.csv --n-obs 120 --json"), fit)
    paper = strict_json(command("fit matrix.csv --n-obs 120 --json --paper").out)
    assert (paper["n_obs"], paper["settings"]["slab"]["kind"]) == (120, "FractionalSlab")
    status, _, err = command("fit matrix.csv")
    assert status == 2
    assert "--n-obs" in err


def test_standard_input_and_reading_options(command, scores, monkeypatch):
    coded = scores.copy()
    coded.iloc[0, 0], coded.iloc[1, 1], coded.iloc[2, 2] = -99, -98, 7
    piped = gzip.compress(("junk;1;2\n" + coded.T.to_csv(sep=";", decimal=",")).encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(piped)))
    fit = sbfa.Sampler(coded.replace([-99, -98, 7], np.nan).drop(columns="h")).run(**SHORT)
    words = "--transpose --skip-rows 1 --missing -99,-98 --missing c=7 --columns a:d,e,f:h --drop h"
    assert_same_answer(command(f"fit - --json {words}"), fit)


def test_json_has_null_where_a_diagnostic_is_undefined(command):
    document = strict_json(command("fit data.csv --json --draws 3").out)
    assert document["converged"] is False
    assert document["diagnostics"]["log_det"]["rhat"] is None


def test_no_factor_is_an_answer(command):
    pd.DataFrame(np.random.default_rng(1).normal(size=(300, 5))).to_csv("noise.csv")
    status, out, _ = command("fit noise.csv --thin 1 --json --out tables")
    assert (status, strict_json(out)["n_factors"]) == (0, 0)
    assert pd.read_csv("tables/loadings.csv", index_col=0).shape == (5, 0)
    assert set(strict_json(out)["assignment"].values()) == {None}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "usage"),
        ("fit", "FILE"),
        ("fti data.csv", "invalid choice"),
        ("fit absent.csv", "no file absent.csv"),
        ("fit .", "is a folder"),
        ("fit data.csv --draw 5", "did you mean --draws?"),
        ("fit data.csv --draws 0", "at least 1"),
        ("fit data.csv --skip-rows 0", "numbers from 1"),
        ("fit data.csv --columns a,b", "variables"),
        ("fit data.csv --drop z", "no column 'z'"),
        ("fit data.csv --max-factors 30", "Use --max-factors 3 or fewer"),
        ("fit data.csv --n-obs 50", "square"),
        ("fit data.csv --thin 999", "--thin 999"),
        ("fit data.csv --encoding utf-99", "text encoding"),
        ("fit data.csv --b0 nan", "b0"),
        ("fit data.csv --model-error much", "learn, none or an RMSEA"),
        ("fit data.csv --time-limit 0", "seconds above 0"),
        ("fit data.csv --correlated --leader-rule distinct", "With --correlated"),
        ("explore data.csv --paper", "unknown argument"),
        ("fit data.csv --slab gaussian --fraction n", "cannot take --fraction"),
        ("fit data.csv --variances inverse-gamma", "needs --variance-shape"),
        ("fit data.csv --tuning drift=1", "no constant 'drift'"),
        ("fit data.csv --tuning shift=much", "must be a number"),
        ("fit data.csv --paper --tempering on", "--tempering on needs"),
        ("summary data.csv", "data.csv"),
        ("resume absent.sbfa", "absent.sbfa"),
    ],
)
def test_bad_input_gets_status_2_and_a_cause(command, line, words):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert words in err


def test_the_remedy_for_a_bad_cell_works_as_printed(command):
    text = Path("data.csv").read_text()
    Path("dirty.csv").write_text(re.sub(r"\n5,[^,]+", "\n5,smudged", text))
    remedy = re.search(r"--missing \w+", command("fit dirty.csv").err)
    assert command(f"fit dirty.csv {remedy[0]}").status == 0


@pytest.mark.parametrize(
    ("library", "line"),
    [
        ("give missing=['no idea'];", "give --missing 'no idea';"),
        ("drop=['a,b'].", """--drop '"a,b"'."""),
        ("such as table=[1, 2].", "such as --table 1,2."),
        ("Give decimal='.' or decimal=','.", "Give --decimal '.' or --decimal ','."),
        ("give header=None.", "give --no-header."),
        ("with Sampler(..., tempering=True), which", "with --tempering on, which"),
        ("seed=1/data.csv and seed=1.csv", "seed=1/data.csv and seed=1.csv"),
        ("with missing=[-1, 8].", "with --missing -1,8."),
        ("missing={'a b': [8, 9], 'c': [-1]}", "--missing 'a b=8,9' --missing c=-1"),
        ("answers=['lowest', 'highest']", "--answers lowest,highest"),
        ("answers={'nie': NUMBER, 'oft': NUMBER}", "--answers nie=NUMBER,oft=NUMBER"),
    ],
)
def test_advice_is_in_the_commands_terms(library, line):
    assert in_command_terms(library) == line


def test_the_manual_lists_every_option():
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    helps = {name: parser.format_help() for name, parser in build()[1].items()}
    # The site puts a command's help in the place of such a comment.
    manual = re.sub(r"<!-- sbfa (\w+) --help -->", lambda at: helps[at[1]], manual)
    options = set(re.findall(r"--[a-z][\w-]+", " ".join(helps.values())))
    assert options - set(re.findall(r"--[a-z][\w-]+", manual)) == set()


def test_help_and_version_import_no_numerical_library():
    script = (
        "import sys; from sbfa._cli import main\n"
        "assert main(['--help']) == main(['fit', '--help']) == main(['--version']) == 0\n"
        "assert not {'numpy', 'scipy', 'pandas'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "examples:" in done.stdout
    assert done.stdout.splitlines()[-1].startswith("sbfa ")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reports a closed pipe differently")
def test_a_closed_pipe_costs_no_file_and_prints_no_traceback(scores):
    reader, writer = os.pipe()
    os.close(reader)
    line = (
        "fit data.csv --draws 50 --thin 5 --warmup 50 --chains 2 --jobs 1 --seed 1 --save fit.sbfa"
    )
    done = subprocess.run(
        [sys.executable, "-m", "sbfa", *line.split()], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert done.returncode == 141
    assert all(line.startswith(b"sbfa: ") for line in done.stderr.splitlines())
    assert sbfa.load("fit.sbfa").n_factors == 2


def test_names_that_the_console_lacks_are_escaped(command, scores, monkeypatch):
    scores.rename(columns={"a": "円"}).to_csv("yen.csv")
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr("sys.stdout", console)
    assert command("fit yen.csv").status == 0
    assert rb"\u5186" in console.buffer.getvalue()
