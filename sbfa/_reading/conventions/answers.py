"""Which columns hold answers in words, and what number each answer stands for."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from sbfa._reading.conventions.cells import PLAINLY_MISSING, is_missing, parse_number
from sbfa._reading.conventions.codings import (
    Coding,
    bare_step,
    is_answer,
    number_of,
    numbered,
    spaced_steps,
)
from sbfa._reading.conventions.scales import fold, in_order
from sbfa._reading.conventions.surveys import Export
from sbfa._support.errors import DataError
from sbfa._support.wording import counted, listed, named, quoted

MOST_LEVELS = 40
"""Distinct cells in a column of answers, with every spelling counted."""
_MOST_STEPS = 11
_MOST_SCALES_SHOWN = 3
_WELL_USED = 10


@dataclass
class Answers:
    codings: dict[Hashable, Coding] = field(default_factory=dict)
    """By column."""
    left_out: list[Hashable] = field(default_factory=list)
    """Columns of words that stay unread, and that the notes name."""
    notes: list[str] = field(default_factory=list)


@dataclass
class _Scale:
    columns: list[Hashable] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    coding: Coding = field(default_factory=dict)

    def join(self, other: "_Scale") -> None:
        self.columns += other.columns
        self.counts += other.counts


def find_answers(
    cells: Mapping[Hashable, Mapping[str, int]],
    numeric: Sequence[Iterable[object]],
    given: Sequence[Coding],
    remedy: str,
    *,
    chosen: bool = False,
) -> Answers:
    """Judge the columns that hold words, from how often each holds each of its cells.

    `numeric` has some cells of each other variable, and `remedy` is a sentence on how to give an
    order. `chosen` says that the user picked these columns as variables.
    """
    columns, spelling = [], dict[str, str]()
    for name, counts in cells.items():
        folded = Counter[str]()
        for cell, count in counts.items():
            folded[fold(cell)] += count
            spelling.setdefault(fold(cell), " ".join(cell.split()))
        if _words(folded) or any(bare_step(w) and not parse_number(w, ".") for w in folded):
            columns.append(_Scale([name], folded))
    read, columns = _with_given(columns, given)
    own, columns = _with_own_numbers(columns)
    usual, columns = _on_usual_scales(columns)
    n_variables = len(numeric) + sum(len(scale.columns) for scale in read + own + usual)
    for scale in own + usual:
        (read if chosen or _are_items(scale, n_variables) else columns).append(scale)
    for column in columns:
        _refuse_stray_word(column, read, spelling, remedy)
    answers = Answers({name: scale.coding for scale in read for name in scale.columns})
    answers.notes += _readings(read, spelling)
    if unclear := _unordered(columns):
        answers.left_out = [name for scale in unclear for name in scale.columns]
        shown = "; ".join(_levels(scale, spelling) for scale in unclear[:_MOST_SCALES_SHOWN])
        if rest := [name for scale in unclear[_MOST_SCALES_SHOWN:] for name in scale.columns]:
            shown += f"; {named(rest)}"
        n_items = sum(len(scale.columns) for scale in unclear if len(scale.columns) > 2)
        # Ages, durations and the like are not the items, although they may be more.
        n_rated = sum(len(set(map(str, cells))) <= _MOST_STEPS + 1 for cells in numeric)
        n_others = max(n_rated, len(numeric) / 2) + len(answers.codings)
        if chosen or any(map(_has_ends, unclear)) or (n_items and n_items >= n_others):
            raise DataError(f"The order of these answers in words is not clear: {shown}. {remedy}")
        answers.notes.append(
            f"Left out {counted(len(answers.left_out), 'column')} of words that may be groups, or "
            f"answers in an order that is not clear: {shown}. {remedy}"
        )
    return answers


def with_tool_codes(
    given: Sequence[Coding], cells: Mapping[Hashable, Iterable[str]], export: Export | None
) -> list[Coding]:
    """Add the codes, such as A1 to A5, by which a survey tool numbers the answers."""
    pattern = export and export.tool.answer_code
    if not pattern:
        return list(given)
    matches = (re.fullmatch(pattern, cell) for column in cells.values() for cell in column)
    coding = {fold(match[0]): float(match[1]) for match in matches if match}
    return [*given, coding] if coding else list(given)


def mostly_lost(n_used: int, n_text: int) -> Iterator[str]:
    if n_text > n_used:
        yield (
            f"Most columns hold text and are not used: the result rests on only {n_used:,} of "
            f"{n_used + n_text:,}. Check that these are the variables you mean."
        )


def _words(counts: Iterable[str]) -> list[str]:
    """Without numbers and missing cells. Among words, "none" is an answer."""
    words = [word for word in counts if not is_missing(word) and not _is_number(word)]
    return [*words, "none"] if words and "none" in counts else words


def _is_number(word: str) -> bool:
    return bool(parse_number(word, ".")) or bare_step(word) is not None


def _has_numbers(counts: Iterable[str]) -> bool:
    return any(map(_is_number, counts))


def _with_given(
    columns: list[_Scale], given: Sequence[Coding]
) -> tuple[list[_Scale], list[_Scale]]:
    scales, rest = [_Scale(coding=coding) for coding in given], []
    for column in columns:
        words = set(_words(column.counts)) - {"none"}
        if fitting := [scale for scale in scales if words <= scale.coding.keys()]:
            scale = min(fitting, key=lambda scale: len(scale.coding))
            _refuse_unlisted_steps(column, scale.coding)
            scale.join(column)
        else:
            rest.append(column)
    for scale in scales:
        if not any(word in column.counts for column in columns for word in scale.coding):
            raise DataError(f"No column holds the answers {named(scale.coding)}. Check the words.")
    return scales, rest


def _refuse_unlisted_steps(column: _Scale, coding: Coding) -> None:
    """A list of only the two ends would put "always" at 2, below the numbers 3 and 4."""
    if len(coding) > 1 and list(coding.values()) == list(range(1, len(coding) + 1)):
        for word in column.counts:
            if len(coding) < (number_of(word, coding) or 0) < _MOST_STEPS and len(coding) < 4:
                raise DataError(
                    f"Column {named(column.columns)} also holds {word}, beyond the "
                    f"{len(coding)} answers given. List every step, the numbers too."
                )


def _with_own_numbers(columns: list[_Scale]) -> tuple[list[_Scale], list[_Scale]]:
    scale, rest = _Scale(), []
    for column in columns:
        words = [word for word in _words(column.counts) if word != "none"]
        parts = set(map(numbered, words))
        spaced = {} if None not in parts else spaced_steps(words, column.counts)
        # "Group (1)" and "Group (2)" are not answers, and neither are rows called "1. Age".
        is_scale = len({part and part[0] for part in parts}) == len(parts) <= _MOST_STEPS + 3
        if spaced or (None not in parts and is_scale):
            scale.join(column)
            scale.coding |= spaced or {word: number_of(word, {}) or 0.0 for word in words}
        else:
            rest.append(column)
    if len(scale.columns) == 1 and max(scale.counts.values()) == 1:
        return [], columns
    return [scale] if scale.columns else [], rest


def _on_usual_scales(columns: list[_Scale]) -> tuple[list[_Scale], list[_Scale]]:
    """Columns share a scale, so that an answer that nobody gave to one item keeps its step."""
    alike: dict[frozenset[str], _Scale] = {}
    rest = []
    for column in columns:
        if _has_numbers(column.counts):
            rest.append(column)
        else:
            alike.setdefault(frozenset(_words(column.counts)), _Scale()).join(column)
    scales: list[_Scale] = []
    for words in sorted(alike, key=len, reverse=True):
        group = alike[words]
        for scale in scales:
            coding = in_order(words | scale.coding.keys())
            if coding and not _skips(group, coding) and not _skips(scale, coding):
                scale.join(group)
                scale.coding = coding
                break
        else:
            group.coding = (len(words) > 1 and in_order(words)) or {}
            (scales if group.coding else rest).append(group)
    return scales, rest


def _skips(scale: _Scale, coding: Coding) -> bool:
    """Whether a step between two well used ones is unused, as on a scale with fewer steps."""
    used = sorted(
        (coding[word], count)
        for word, count in scale.counts.items()
        if not math.isnan(coding.get(word, math.nan))
    )
    return any(b - a > 1 and min(m, n) >= _WELL_USED for (a, m), (b, n) in pairwise(used))


def _are_items(scale: _Scale, n_variables: int) -> bool:
    """A few columns of yes and no, or of low, medium and high, more often name groups."""
    steps = {number_of(word, scale.coding) for word in scale.counts}
    n_steps = sum(not math.isnan(step) for step in steps if step is not None)
    if n_steps > 3 or _has_numbers(scale.counts):
        return True
    return len(scale.columns) > 2 and (n_steps > 2 or 2 * len(scale.columns) >= n_variables)


def _refuse_stray_word(
    column: _Scale, read: list[_Scale], spelling: dict[str, str], remedy: str
) -> None:
    """One mistyped answer must not cost an item."""
    words = _words(column.counts)
    for scale in read:
        strays = [word for word in words if word not in scale.coding]
        n_stray, n_all = (sum(column.counts[word] for word in some) for some in (strays, words))
        if 0 < len(strays) < len(words) / 2 and n_stray <= n_all / 4:
            raise DataError(
                f"Column {named(column.columns[:1])} holds {named(spelling[w] for w in strays)} "
                f"beside {named(spelling[w] for w in words if w not in strays)}. Correct that, or "
                f"mark it as missing if it is no answer. {remedy}"
            )


def _readings(read: list[_Scale], spelling: dict[str, str]) -> Iterator[str]:
    gaps: dict[str, None] = {}
    for scale in filter(lambda scale: scale.columns, read):
        steps = sorted((n, word) for word, n in scale.coding.items() if not math.isnan(n))
        shown = [f"{quoted(spelling.get(word, word))} = {number:g}" for number, word in steps]
        order = ", ".join(shown) if len(shown) <= _MOST_STEPS else listed(shown)
        yield f"Read the answers in {named(scale.columns)} as numbers: {order}."
        for word in scale.counts:
            if word not in PLAINLY_MISSING and math.isnan(number_of(word, scale.coding) or 0):
                gaps[spelling[word]] = None
    if gaps:
        yield f"Read {named(gaps)} as missing."


def _has_ends(scale: _Scale) -> bool:
    """Whether it is numbers with known answers, as where only the ends of a scale have words."""
    return _has_numbers(scale.counts) and all(map(is_answer, _words(scale.counts)))


def _levels(scale: _Scale, spelling: dict[str, str]) -> str:
    words = [quoted(spelling[word]) for word in sorted(_words(scale.counts))]
    words += sorted(filter(_is_number, scale.counts))
    return f"{named(scale.columns)} (with {', '.join(words)})"


def _unordered(columns: list[_Scale]) -> list[_Scale]:
    """Columns of a few repeated words, in groups that share them, the largest first."""
    groups: list[_Scale] = []
    for column in sorted(columns, key=lambda column: -len(column.counts)):
        words = set(_words(column.counts))
        if len(words) > _MOST_STEPS or (_has_numbers(column.counts) and not _has_ends(column)):
            continue
        group = next((g for g in groups if len(words & g.counts.keys()) > len(words) / 2), None)
        if group:
            group.join(column)
        elif len(words) > 1:
            groups.append(column)

    def may_be_scale(group: _Scale) -> bool:
        words = _words(group.counts)
        if sum(group.counts[word] for word in words) < 1.5 * len(words):
            return False
        return len(group.columns) > 1 or len(words) > 3 or any(map(is_answer, words))

    return sorted(filter(may_be_scale, groups), key=lambda group: -len(group.columns))
