"""The number that a single answer stands for."""

import math
import re
from collections.abc import Iterable

from sbfa._reading.conventions.cells import is_missing, parse_number, says_no_answer
from sbfa._reading.conventions.scales import fold, is_scale_word
from sbfa._reading.conventions.units import has_unit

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


def spaced_steps(words: list[str], cells: Iterable[str]) -> Coding:
    """Steps such as "1 gar nicht". Unlike "2 rooms", each has its own number and its own label."""
    matches = [re.fullmatch(r"(\d|10) ([^\W\d].*)", word) for word in words]
    steps = {match[0]: float(match[1]) for match in matches if match and not has_unit(match[0])}
    labels = {match[2] for match in matches if match}
    numbers = {*steps.values()} - {bare_step(cell) for cell in cells}
    if not len(words) == len(steps) == len(labels) == len(numbers):
        return {}
    return {word: math.nan if says_no_answer(word[2:]) else n for word, n in steps.items()}


def is_answer(cell: str) -> bool:
    return is_scale_word(fold(cell)) or numbered(fold(cell)) is not None
