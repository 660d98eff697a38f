"""The commands, their options and their help."""

import argparse
import difflib
import re
import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NoReturn

from sbfa._cli import values
from sbfa._cli.messages import Status, version

_EXAMPLES = """\
examples:
  sbfa demo
  sbfa explore survey.xlsx --report survey.html
  sbfa fit returns.csv --seed 1 --report returns.html --save returns.sbfa
  sbfa resume returns.sbfa --draws 20000

`sbfa COMMAND --help` lists a command's options.
"""
_EXPLORE_EXAMPLES = """\
examples:
  sbfa explore survey.xlsx --report survey.html
  sbfa explore survey.csv --columns A1:O5 --time-limit 60 --out results
  sbfa explore correlations.txt --n-obs 145

The summary says which model was chosen, and why. Options of the model override those choices.
"""
_FIT_EXAMPLES = """\
examples:
  sbfa fit returns.csv --seed 1 --out results
  sbfa fit survey.xlsx --columns A1:O5 --missing -99,999 --report survey.html
  sbfa fit correlations.txt --n-obs 145
  sbfa fit genes.tsv.gz --transpose --max-factors 20 --checkpoint genes.sbfa
  sbfa fit rates.csv --paper --draws 100000 --warmup 50000
  cat returns.csv | sbfa fit - --json

exit status: 0 done, 1 no answer or a failed write, 2 bad input, 130 interrupted
"""
_COUNT, _NATURAL = values.whole_number(1), values.whole_number(0)
_REPEATABLE: dict[object, str] = {
    **dict.fromkeys((values.names, values.row_numbers, values.tables), "extend"),
    **dict.fromkeys((values.missing_codes, values.answers, values.constant), "append"),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        layout = partial(argparse.RawDescriptionHelpFormatter, max_help_position=30)
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, formatter_class=layout, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(Status.BAD_INPUT, f"sbfa: error: {message}. See `{self.prog} --help`.\n")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser, commands = build()
    arguments, unknown = parser.parse_known_args(_with_attached_codes(argv))
    if unknown:
        command = commands.get(arguments.command, parser)
        options = re.findall(r"--[a-z][\w-]+", command.format_help())
        close = difflib.get_close_matches(unknown[0].partition("=")[0], options, 1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        command.error(f"unknown argument {unknown[0]}{hint}")
    if arguments.version:
        print(f"sbfa {version()}")
        parser.exit()
    if arguments.command is None:
        parser.print_help(sys.stderr)
        parser.exit(Status.BAD_INPUT)
    return arguments


def _with_attached_codes(argv: Sequence[str]) -> list[str]:
    """argparse would take the codes in `--missing -99,-98` for an option."""
    joined: list[str] = []
    for word in argv:
        if joined[-1:] == ["--missing"] and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


@cache
def build() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    description = "Sparse Bayesian factor analysis when the number of factors is unknown."
    parser = _Parser(prog="sbfa", description=description, epilog=_EXAMPLES)
    parser.add_argument("--version", action="store_true", help="print the version")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, usage: str, summary: str, examples: str) -> argparse.ArgumentParser:
        if not examples.startswith("examples"):
            examples = f"example:\n  sbfa {name} {examples}"
        return choices.add_parser(
            name,
            prog=f"sbfa {name}",
            usage=f"%(prog)s {usage}[options]",
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=examples,
        )

    demo = command("demo", "", "fit the exchange rates that ship with sbfa", "--report demo.html")
    _add_outputs(demo)
    _add_run(demo, seed=1)

    chooses = "find the structure of a table, with a model chosen to suit it"
    explore = command("explore", "FILE ", chooses, _EXPLORE_EXAMPLES)
    fit = command("fit", "FILE ", "fit the model that you choose to a table", _FIT_EXAMPLES)
    formats = "text, a workbook, or SPSS, Stata, SAS, R, Parquet or npy; - for standard input"
    for reading in (explore, fit):
        reading.add_argument("file", metavar="FILE", help=formats)
        _add_outputs(reading)
        _add_level(reading, known=reading is fit, until=reading is explore)
        _add_reading(reading)
        _add_run(reading, seed=None)
        _add_model(reading, paper=reading is fit)
        _add_priors(reading)

    summary = command("summary", "FIT ", "print or export a saved fit", "fit.sbfa --out results")
    report = command("report", "FIT [HTML] ", "write a saved fit's HTML report", "fit.sbfa")
    resume = command(
        "resume", "FIT ", "finish or lengthen a saved fit, in place", "fit.sbfa --draws 20000"
    )
    for saved in (summary, report, resume):
        saved.add_argument("file", metavar="FIT", help="a file from --save or --checkpoint")
    _add_outputs(summary)
    _add_level(summary)
    _add_level(report)
    default = "where to write it (default: FIT, ending in .html)"
    report.add_argument("report", metavar="HTML", nargs="?", type=values.path, help=default)
    _add_presentation(partial(_add, report))
    add = partial(_add, resume)
    add("--draws N", _COUNT, "add N sweeps to each chain (default: finish the run as planned)")
    _add_work(add)
    _add_outputs(resume)
    return parser, dict(choices.choices)


def _add(group: Any, usage: str, takes: Any, meaning: str, **more: Any) -> None:
    """Add an option. It `takes` what a function converts, one of a list of words, or None."""
    flag, _, placeholder = usage.partition(" ")
    if callable(takes):
        options = {"type": takes, "action": _REPEATABLE.get(takes), "metavar": placeholder}
    elif takes:
        options = {"choices": takes, "metavar": placeholder or None}
    elif flag.startswith("--no-"):
        options = {"action": "store_false", "dest": flag.removeprefix("--no-")}
    else:
        options = {"action": "store_true"}
    group.add_argument(flag, help=meaning, **{"default": None, **options, **more})


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    add = partial(_add, parser.add_argument_group("output"))
    add("--json", None, "print JSON instead of the summary")
    add("--out DIR", values.path, "write the tables to this folder, as CSV")
    add("--report FILE", values.path, "write an HTML report")
    for_paper = "write the loadings for a paper: .docx, .tex, .md, .xlsx or .csv"
    add("--loadings-table FILE", values.path, for_paper)
    add("--forecast STEPS", _COUNT, "with --out, forecast this many rows from a fit with --lags")
    add("--save FILE", values.path, "save the fit, for `sbfa summary`, `report` and `resume`")
    _add_presentation(add)


def _add_presentation(add: Callable[..., None]) -> None:
    add("--names NAMES", values.factor_names, "the factors' names in order; or F1=NAME,...")
    add("--reverse NAMES", values.names, "change the sign of these factors")
    add("--force", None, "overwrite output files that exist")
    add("--quiet", None, "show no progress, only warnings and errors")


def _add_level(parser: argparse.ArgumentParser, known: bool = False, until: bool = False) -> None:
    add = partial(_add, parser.add_argument_group("which factors"))
    count = "report N factors, or the broad ones, in files and JSON too"
    if known:
        count = "the model has N factors; or broad, to report the broad ones in files too"
    add("--factors N", values.whole_number(1, "broad"), count)
    key = "a table of items and their scales: report those, and which items hold"
    add("--key FILE", values.path, key)
    if until:
        settles = "which factors must settle before the run stops (default: broad)"
        add("--until", ["broad", "narrow"], settles)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading FILE (lines, columns and sheets count from 1)")
    add = partial(_add, group)
    add("--n-obs N", _COUNT, "FILE is the covariance or correlation matrix of N observations")
    kept = "keep these: names, numbers, 'Q*' or A1:O5, separated by commas"
    add("--columns NAMES", values.names, kept)
    add("--drop NAMES", values.names, "leave these columns out")
    codes = "values that mean missing, such as -99,refused; or COLUMN=CODES"
    add("--missing CODES", values.missing_codes, codes)
    scale = "a scale in words from lowest to highest, such as nie,selten,oft; or WORD=NUMBER,..."
    add("--answers WORDS", values.answers, scale)
    index, header = (partial(_add, group.add_mutually_exclusive_group()) for _ in range(2))
    index("--index NAME", str, "the column that labels the rows")
    index("--no-index", None, "no column does")
    header("--header LINE", _COUNT, "the line of column names")
    header("--no-header", None, "there is none")
    add("--skip-rows LINES", values.row_numbers, "ignore lines, such as 2,10-12")
    add("--sheet NAME", str, "a workbook's sheet, by name or number")
    add("--table NAME", values.tables, "one of several stacked tables, by number or title")
    add("--transpose", None, "the variables are in rows")
    add("--widen", None, "FILE is long, with a row for each person and item")
    add("--transform", None, "apply the codes of a FRED-MD or FRED-QD download")
    careless = "drop straight-liners, repeated rows and rows that fail attention checks"
    add("--drop-careless", None, careless)
    add("--separator CHAR", str, "a character, tab or whitespace")
    add("--decimal MARK", [".", ","], "a point or a comma")
    add("--encoding NAME", str, "such as cp1250")


def _add_run(parser: argparse.ArgumentParser, seed: int | None) -> None:
    add = partial(_add, parser.add_argument_group("run"))
    chosen = f"fixes the draws (default: {seed or 'random, and printed'})"
    add("--seed N", _NATURAL, chosen, default=seed)
    add("--draws N", _COUNT, "sweeps per chain (default: until converged, within a budget)")
    add("--warmup N", _NATURAL, "sweeps per chain before those (default: automatic)")
    add("--chains N", _COUNT, "independent chains (default: 4)")
    add("--thin N", _COUNT, "store every Nth sweep (default: as memory allows)")
    _add_work(add)
    add("--checkpoint FILE", values.path, "save the run as it goes; if FILE exists, resume from it")


def _add_work(add: Callable[..., None]) -> None:
    add("--jobs N", _COUNT, "threads (default: one a core)")
    add("--time-limit SECONDS", values.seconds, "stop after about this long, with the draws so far")


def _add_model(parser: argparse.ArgumentParser, *, paper: bool) -> None:
    add = partial(_add, parser.add_argument_group("model and sampler"))
    if paper:
        add("--paper", None, "the paper's slab, leader rule and moves")
    either = partial(add, action=argparse.BooleanOptionalAction)
    either("--pairs", None, "two variables may be correlated without making a factor (default)")
    either("--correlated", None, "the factors may be correlated")
    misfit = "allow for misfit: learn, an RMSEA, or none for the exact model"
    add("--model-error X", values.number_or("an RMSEA", learn="learn", none=0.0), misfit)
    add("--ordinal NAMES", values.names, "binary and ordinal variables: their names, auto or none")
    add("--tails", ["normal", "t"], "t gives wild rows less weight")
    add("--covariates NAMES", values.names, "columns whose effects are taken out; they may be text")
    in_order = "the rows are in time order, and depend on the last N; or auto"
    add("--lags N", values.whole_number(0, "auto"), in_order)
    add("--max-factors N", _COUNT, "the most factors (default: as the data allow, up to 50)")
    add("--max-spurious N", _COUNT, "the most columns with one loading (default: 3)")
    add("--no-standardize", None, "centre the variables, but do not scale them", default=True)
    add("--leader-rule", ["any-order", "distinct", "glt-ts"], "where factors may start")
    add("--moves", ["default", "paper"], "the sweep")
    add("--boost", ["asis", "asis-leader", "mda", "none"], "how scales are redrawn")
    add("--tempering", ["auto", "on", "off"], "auto tempers if chains are stuck")
    add("--tuning NAME=X", values.constant, "a constant of the paper's moves, such as shift=0.25")


def _add_priors(parser: argparse.ArgumentParser) -> None:
    add = partial(_add, parser.add_argument_group("priors"))
    slabs = ["adaptive", "hierarchical", "gaussian", "fractional"]
    add("--slab", slabs, "on nonzero loadings (default: adaptive)")
    add("--slab-shape X", float, "hierarchical or adaptive: the shape of the scales' prior")
    add("--slab-scale X", float, "adaptive: the scale of that prior")
    add("--slab-price X", float, "adaptive: what a factor costs in log probability")
    add("--slab-first-price X", float, "adaptive: what having any factor costs besides")
    add("--slab-cross-price X", float, "adaptive: what a cross-loading of correlated factors costs")
    add("--slab-loading-price X", float, "adaptive: what a loading beyond a factor's third costs")
    add("--slab-mean X", float, "hierarchical: its mean (default: the number of variables)")
    add("--slab-variance X", float, "gaussian: the variance (default: 1)")
    fraction = values.number_or("a number", n="n", risk="risk")
    add("--fraction X", fraction, "fractional: n (default), risk or a number")
    add("--loadings-per-row X", float, "expected nonzero loadings of a variable (default: 2)")
    add("--a0 X", float, "instead of that, the first shape of the Beta sparsity prior")
    add("--b0 X", float, "its second shape (default: 0.6)")
    add("--variances", ["heywood", "inverse-gamma"], "on the error variances")
    add("--variance-shape X", float, "the shape (default for heywood: 2.5)")
    add("--variance-scale X", float, "inverse-gamma: the scale")
    add("--nu X", float, "heywood: the weight that shrinks correlations (default: 3)")
