"""What the command says on standard error, in its own terms rather than the library's."""

import ast
import re
import shlex
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

import sbfa
from sbfa._support.errors import ConvergenceWarning, DataWarning


class Status(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130
    BROKEN_PIPE = 141


_SWITCHES = "transpose|widen|transform|pairs|correlated|drop_careless"
_PHRASES = {
    r"with fit\.extend\((\d+)\)": r"with `sbfa resume FIT --draws \1`, on a fit kept with --save",
    r"Continue it with fit\.extend\((draws)?\)": "If it was saved, `sbfa resume FIT` finishes it",
    r"\bfit\.level\((\d+)\)": r"--factors \1",
    r" of fit\.solution\(\)": "",
    r"(?<!\S)n_factors=(\d+)": r"--factors \1",
    r"(?<!\S)until=['\"]narrow['\"]": "--until narrow",
    r"see fit\.summary\(\)": "see the summary",
    r"fit\.extend\(draws\)": "`sbfa resume FIT --draws N`",
    r"sbfa\.resume\(path\)( or `sbfa resume`)?": "`sbfa resume FIT`",
    r"Sampler\(\.\.\., (\w+=\w+)\)": r"\1",
    r"Sampler\.from_covariance\(matrix, n_obs\)": "--n-obs",
    r"slab=sbfa\.(\w+)Slab\(\)": lambda match: f"--slab {match[1].lower()}",
    r"\bfit\.(covariance|correlated_pairs)\b": r"\1.csv, from --out,",
    r"see fit\.(reliability|coefficients)\b": "see --report or --json",
    r"(?<!\S)((index|header)=None|(standardize|pairs|correlated)=False)\b": r"--no-\2\3",
    r"(?<!\S)(model_error|ordinal)=None\b": lambda match: f"{flag(match[1])} none",
    rf"(?<!\S)({_SWITCHES})=True\b": lambda match: flag(match[1]),
    r"(?<!\S)tempering=True\b": "--tempering on",
    r"(?<!\S)tempering=False\b": "--tempering off",
}
_OPTIONS = (
    "answers|columns|drop|index|missing|header|skip_rows|sheet|table|separator|decimal|encoding"
    "|n_obs|max_factors|max_spurious|leader_rule|moves|boost|tempering|model_error|tails|ordinal"
    "|covariates|draws|warmup|chains|thin|seed|jobs|time_limit|lags"
)
_VALUE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?"""
_ARGUMENT = re.compile(
    rf"(?<!\S)({_OPTIONS})=({_VALUE}|\[(?:(?:{_VALUE})(?:, )?)+\])(?![\w/\\]|\.\w)"
)
_ENTRY = re.compile(rf"({_VALUE}): (NUMBER|\[[^\]]*\])")
_MAPPING = re.compile(rf"(?<!\S)(missing|answers)=\{{((?:{_ENTRY.pattern}(?:, )?)+)\}}")
_BARE_NAME = re.compile(r"(?<!\S)(max_factors|max_spurious|n_obs|skip_rows)\b(?![/\\]|\.\w)")


def in_command_terms(text: str) -> str:
    """Turn advice such as max_factors=9 into --max-factors 9."""
    for phrase, replacement in _PHRASES.items():
        text = re.sub(phrase, replacement, text)  # type: ignore[call-overload]
    text = _ARGUMENT.sub(_as_option, _MAPPING.sub(_as_options, text))
    return _BARE_NAME.sub(lambda match: flag(match[1]), text)


def flag(argument: str) -> str:
    return f"--{argument.replace('_', '-')}"


def _as_option(match: re.Match[str]) -> str:
    try:
        value = ast.literal_eval(match[2])
    except (ValueError, SyntaxError):
        return match[0]
    if isinstance(value, list):
        value = ",".join(f'"{item}"' if "," in str(item) else str(item) for item in value)
    text = shlex.quote(str(value)) if str(value).strip(".,:") else repr(value)
    return f"{flag(match[1])} {text}"


def _as_options(match: re.Match[str]) -> str:
    entries = [
        f"{ast.literal_eval(key)}={value.strip('[]').replace(' ', '')}"
        for key, value in _ENTRY.findall(match[2])
    ]
    if match[1] == "answers":
        entries = [",".join(f'"{entry}"' if "," in entry else entry for entry in entries)]
    return " ".join(f"--{match[1]} {shlex.quote(entry)}" for entry in entries)


def version() -> str:
    try:
        return str(sbfa.__version__)
    except ImportError:  # The version is in the metadata that installing writes.
        return "(not installed)"


def describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Allow the process more, or use fewer variables, rows or chains."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def say(message: str) -> None:
    if sys.stderr is None:
        return
    lines = f"sbfa: {in_command_terms(message)}".split("\n")
    if sys.stderr.isatty():
        wrapper = textwrap.TextWrapper(
            min(shutil.get_terminal_size().columns, 100),
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines = [wrapper.fill(line) for line in lines]
    with suppress(OSError):  # A closed standard error must not cost the result.
        print("\n".join(lines), file=sys.stderr, flush=True)


@contextmanager
def warnings_on_stderr() -> Iterator[None]:
    """Say each warning once, without Python's file name and line."""
    said = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        for category in (DataWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = show
        yield
