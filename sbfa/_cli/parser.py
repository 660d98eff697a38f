"""The commands, their options and their help."""

import argparse
import difflib
import re
import sys
from collections.abc import Sequence
from functools import partial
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
    _add_names(report)
    _add_manners(report)
    more = "add N sweeps to each chain (default: finish the run as planned)"
    resume.add_argument("--draws", metavar="N", type=_COUNT, help=more)
    _add_work(resume)
    _add_outputs(resume)
    return parser, dict(choices.choices)


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    add = partial(group.add_argument, type=values.path, metavar="FILE")
    add("--out", metavar="DIR", help="write the tables to this folder, as CSV")
    add("--report", help="write an HTML report")
    add("--loadings-table", help="write the loadings for a paper: .docx, .tex, .md, .xlsx or .csv")
    ahead = "with --out, forecast this many rows from a fit with --lags"
    add("--forecast", metavar="STEPS", type=_COUNT, help=ahead)
    add("--save", help="save the fit, for `sbfa summary`, `report` and `resume`")
    _add_names(group)
    _add_manners(group)


def _add_level(parser: argparse.ArgumentParser, known: bool = False, until: bool = False) -> None:
    add = parser.add_argument_group("which factors").add_argument
    count = "report N factors, or the broad ones, in files and JSON too"
    if known:
        count = "the model has N factors; or broad, to report the broad ones in files too"
    add("--factors", metavar="N", type=values.whole_number_or("broad", 1), help=count)
    key = "a table of items and their scales: report those, and which items hold"
    add("--key", metavar="FILE", type=values.path, help=key)
    if until:
        settles = "which factors must settle before the run stops (default: broad)"
        add("--until", choices=["broad", "narrow"], help=settles)


def _add_names(group: Any) -> None:
    add = partial(group.add_argument, metavar="NAMES")
    add("--names", type=values.factor_names, help="the factors' names in order; or F1=NAME,...")
    add("--reverse", type=values.names, action="extend", help="change the sign of these factors")


def _add_manners(group: Any) -> None:
    add = partial(group.add_argument, action="store_true")
    add("--force", help="overwrite output files that exist")
    add("--quiet", help="show no progress, only warnings and errors")


def _add_work(group: Any) -> None:
    group.add_argument("--jobs", metavar="N", type=_COUNT, help="threads (default: one a core)")
    limit = "stop after about this long, with the draws so far"
    group.add_argument("--time-limit", metavar="SECONDS", type=values.seconds, help=limit)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading FILE (lines, columns and sheets count from 1)")
    add = group.add_argument
    matrix = "FILE is the covariance or correlation matrix of N observations"
    add("--n-obs", metavar="N", type=_COUNT, help=matrix)
    names = partial(add, metavar="NAMES", type=values.names, action="extend")
    names("--columns", help="keep these: names, numbers, 'Q*' or A1:O5, separated by commas")
    names("--drop", help="leave these columns out")
    codes = "values that mean missing, such as -99,refused; or COLUMN=CODES"
    add("--missing", metavar="CODES", type=values.missing_codes, action="append", help=codes)
    scale = "a scale in words from lowest to highest, such as nie,selten,oft; or WORD=NUMBER,..."
    add("--answers", metavar="WORDS", type=values.answers, action="append", help=scale)
    index = group.add_mutually_exclusive_group().add_argument
    index("--index", metavar="NAME", help="the column that labels the rows")
    index("--no-index", dest="index", action="store_false", default=None, help="no column does")
    header = group.add_mutually_exclusive_group().add_argument
    header("--header", metavar="LINE", type=_COUNT, help="the line of column names")
    header("--no-header", dest="header", action="store_false", default=None, help="there is none")
    lines = "ignore lines, such as 2,10-12"
    add("--skip-rows", metavar="LINES", type=values.row_numbers, action="extend", help=lines)
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    stacked = "one of several stacked tables, by number or title"
    add("--table", metavar="NAME", type=values.tables, action="extend", help=stacked)
    add("--transpose", action="store_true", help="the variables are in rows")
    add("--widen", action="store_true", help="FILE is long, with a row for each person and item")
    add("--transform", action="store_true", help="apply the codes of a FRED-MD or FRED-QD download")
    careless = "drop straight-liners, repeated rows and rows that fail attention checks"
    add("--drop-careless", action="store_true", default=None, help=careless)
    add("--separator", metavar="CHAR", help="a character, tab or whitespace")
    add("--decimal", metavar="MARK", choices=[".", ","], help="a point or a comma")
    add("--encoding", metavar="NAME", help="such as cp1250")


def _add_run(parser: argparse.ArgumentParser, seed: int | None) -> None:
    group = parser.add_argument_group("run")
    add = partial(group.add_argument, metavar="N", type=_COUNT)
    chosen = f"fixes the draws (default: {seed or 'random, and printed'})"
    add("--seed", type=_NATURAL, default=seed, help=chosen)
    add("--draws", help="sweeps per chain (default: until converged, within a budget)")
    add("--warmup", type=_NATURAL, help="sweeps per chain before those (default: automatic)")
    add("--chains", help="independent chains (default: 4)")
    add("--thin", help="store every Nth sweep (default: as memory allows)")
    _add_work(group)
    kept = "save the run as it goes; if FILE exists, resume from it"
    add("--checkpoint", metavar="FILE", type=values.path, help=kept)


def _add_model(parser: argparse.ArgumentParser, *, paper: bool) -> None:
    add = parser.add_argument_group("model and sampler").add_argument
    if paper:
        add("--paper", action="store_true", help="the paper's slab, leader rule and moves")
    either = partial(add, action=argparse.BooleanOptionalAction)
    either("--pairs", help="two variables may be correlated without making a factor (default)")
    either("--correlated", help="the factors may be correlated")
    misfit = "allow for misfit: learn, an RMSEA, or none for the exact model"
    add("--model-error", metavar="X", type=values.model_error, help=misfit)
    ordered = "binary and ordinal variables: their names, auto or none"
    add("--ordinal", metavar="NAMES", type=values.names, action="extend", help=ordered)
    add("--tails", choices=["normal", "t"], help="t gives wild rows less weight")
    known = "columns whose effects are taken out; they may be text"
    add("--covariates", metavar="NAMES", type=values.names, action="extend", help=known)
    in_order = "the rows are in time order, and depend on the last N; or auto"
    add("--lags", metavar="N", type=values.whole_number_or("auto", 0), help=in_order)
    most = "the most factors (default: as the data allow, up to 50)"
    add("--max-factors", metavar="N", type=_COUNT, help=most)
    single = "the most columns with one loading (default: 3)"
    add("--max-spurious", metavar="N", type=_COUNT, help=single)
    unscaled = "centre the variables, but do not scale them"
    add("--no-standardize", dest="standardize", action="store_false", help=unscaled)
    add(
        "--leader-rule", choices=["any-order", "distinct", "glt-ts"], help="where factors may start"
    )
    add("--moves", choices=["default", "paper"], help="the sweep")
    add("--boost", choices=["asis", "asis-leader", "mda", "none"], help="how scales are redrawn")
    add("--tempering", choices=["auto", "on", "off"], help="auto tempers if chains are stuck")
    constant = "a constant of the paper's moves, such as shift=0.25"
    add("--tuning", metavar="NAME=X", type=values.constant, action="append", help=constant)


def _add_priors(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("priors").add_argument
    number = partial(add, metavar="X", type=float)
    slabs = ["adaptive", "hierarchical", "gaussian", "fractional"]
    add("--slab", choices=slabs, help="on nonzero loadings (default: adaptive)")
    number("--slab-shape", help="hierarchical or adaptive: the shape of the scales' prior")
    number("--slab-scale", help="adaptive: the scale of that prior")
    number("--slab-price", help="adaptive: what a factor costs in log probability")
    number("--slab-first-price", help="adaptive: what having any factor costs besides")
    number("--slab-cross-price", help="adaptive: what a cross-loading of correlated factors costs")
    number("--slab-loading-price", help="adaptive: what a loading beyond a factor's third costs")
    number("--slab-mean", help="hierarchical: its mean (default: the number of variables)")
    number("--slab-variance", help="gaussian: the variance (default: 1)")
    number("--fraction", type=values.fraction, help="fractional: n (default), risk or a number")
    number("--loadings-per-row", help="expected nonzero loadings of a variable (default: 2)")
    number("--a0", help="instead of that, the first shape of the Beta sparsity prior")
    number("--b0", help="its second shape (default: 0.6)")
    add("--variances", choices=["heywood", "inverse-gamma"], help="on the error variances")
    number("--variance-shape", help="the shape (default for heywood: 2.5)")
    number("--variance-scale", help="inverse-gamma: the scale")
    number("--nu", help="heywood: the weight that shrinks correlations (default: 3)")
