"""The number that a single answer stands for."""

import math
import re

from sbfa._reading.conventions.cells import is_missing, parse_number
from sbfa._reading.conventions.scales import fold, is_scale_word

Coding = dict[str, float]
"""The number of each folded answer."""

_NUMBER, _LABEL = r"(?P<number>[-+\u2212]?\d\d?)", r"(?P<label>.*[^\W\d_].*?)"
_NUMBERED = [
    re.compile(pattern)
    for pattern in (
        rf"{_NUMBER} ?[-\u2013\u2014=:.)] ?(?!\d){_LABEL}",
        rf"{_NUMBER} [-\u2013\u2014=] {_LABEL}",
        rf"[(\[]{_NUMBER}[)\]] ?{_LABEL}",
        rf"{_NUMBER} ?\({_LABEL}\)",
        rf"{_LABEL} ?[(\[]{_NUMBER}[)\]]",
        rf"{_LABEL}(?: [-\u2013\u2014] | ?[=:] ?){_NUMBER}",
    )
]
_BARE = re.compile(rf"[(\[]? ?{_NUMBER} ?[-\u2013\u2014=:.)\]]?")
# These also fit "5 years" and "Wave 2", so the label must be a known answer.
_LOOSELY_NUMBERED = [re.compile(rf"{_NUMBER} ?{_LABEL}"), re.compile(rf"{_LABEL} ?{_NUMBER}")]


def number_of(cell: str, coding: Coding) -> float | None:
    """What a cell of a column of answers stands for: NaN if it is missing, None if unknown."""
    word = cell if cell in coding else fold(cell)
    if word in coding:
        return coding[word]
    if is_missing(word):
        return math.nan
    if (step := bare_step(word)) is not None:
        return step
    if number := parse_number(word, "."):
        return number.value
    label, value = numbered(word) or (word, None)
    return math.nan if is_missing(label) and label != "none" else value


def bare_step(word: str) -> float | None:
    """The number of a step that is written like its worded neighbours: "(3)", "3." or "3 -"."""
    match = _BARE.fullmatch(word)
    return match and float(match["number"].replace("\u2212", "-"))


def numbered(word: str) -> tuple[str, float] | None:
    """The label and the number of a folded answer such as "agree (4)" or "5 - always"."""
    for pattern in (*_NUMBERED, *_LOOSELY_NUMBERED) if len(word) < 200 else ():
        match = pattern.fullmatch(word)
        label = match["label"].strip() if match else ""
        if match and (pattern in _NUMBERED or is_scale_word(label) or is_missing(label)):
            return label, float(match["number"].replace("\u2212", "-"))
    return None


def is_answer(cell: str) -> bool:
    return is_scale_word(fold(cell)) or numbered(fold(cell)) is not None
