"""Read a table in memory as its file would be read: survey headings, records, answers in words."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sbfa._data.prepared import PreparedData
from sbfa._data.sources import Source, distinct_labels, dropped_from, open_source
from sbfa._reading.conventions.answers import MOST_LEVELS, find_answers, with_tool_codes
from sbfa._reading.conventions.cells import NUMBER, TEXT, says_no_answer, types_of, unbracketed
from sbfa._reading.conventions.codings import Coding, number_of
from sbfa._reading.conventions.long_format import MOST_COLUMNS, find_long
from sbfa._reading.conventions.matrices import correlation_output
from sbfa._reading.conventions.surveys import Export, recognise
from sbfa._reading.conventions.units import units_note, without_unit
from sbfa._support.errors import DataError
from sbfa._support.wording import counted, named

_REMEDY = (
    "To use a scale, replace its words by their numbers, or read the file with "
    "sbfa.read_table(path, answers=['lowest', 'next', 'highest'])."
)
_MOST_ROWS_OF_OUTPUT, _MOST_ROWS_OF_LONG = 2000, 2_000_000


@dataclass(frozen=True)
class Reading:
    source: Source
    """What is left to prepare."""
    given: pd.Index
    """The labels of all columns, those left out included."""
    notes: list[str] = field(default_factory=list)
    texts: dict[Any, str] = field(default_factory=dict)
    codings: dict[Hashable, Coding] = field(default_factory=dict)
    n_unread: int = 0
    """Columns of words that were left out."""
    said: str = ""
    """The notes that `read_table` left."""
    chosen: bool = False
    """Whether the user named the columns to read."""

    def completed(self, data: PreparedData) -> PreparedData:
        """With what was learnt here, for the variables that were kept."""
        names = data.variables if self.texts or self.codings else ()
        texts = tuple(str(self.texts.get(name, "")) for name in names)
        answers = tuple(
            {word: None if math.isnan(n) else n for word, n in self.codings.get(name, {}).items()}
            for name in names
        )
        return replace(
            data,
            texts=texts if any(texts) else (),
            answers=answers if any(answers) else (),
            dropped=dropped_from(self.given, data.variables),
        )


def interpret(data: Any, ordered: bool = False) -> Reading:
    source = open_source(data)
    attrs = data.attrs if isinstance(data, pd.DataFrame) else {}
    reading = Reading(
        source,
        distinct_labels(source.labels),
        list(renaming_note(source.labels)),
        dict(attrs.get("sbfa_texts", {})),
        said=" ".join(attrs.get("sbfa_notes", ())),
        chosen="sbfa_chosen" in attrs,
    )
    if source.n_rows_in_memory is None:
        return reading
    start = next(iter(source.chunks()))
    # What read_table has kept was asked for.
    is_unread = source.named and "sbfa_notes" not in attrs
    export = recognise(_rows(start, 2)) if is_unread else None
    if is_unread and len(source.labels) <= MOST_COLUMNS:
        _refuse_long(source)
    if export is None and not any(map(_may_hold_words, set(start.dtypes))):
        return reading
    frame = source.frame()
    if is_output(frame):
        raise DataError(
            "The data are a printed table of correlations, not observations. Give them to "
            "Sampler.from_covariance."
        )
    notes: list[str] = []
    texts, given = reading.texts, frame.columns
    if export:
        frame, texts, given = _only_responses(frame, export, texts, notes)
    notes += [*_without_non_answers(frame), *_without_units(frame)]
    tallies = {name: _tally(column) for name, column in frame.items()}
    cells = {name: counts for name, counts in tallies.items() if TEXT in types_of(counts)}
    numeric = [
        c.iloc[:200].dropna() for n, c in frame.items() if n not in cells and _holds_numbers(c)
    ]
    answers = find_answers(cells, numeric, with_tool_codes((), cells, export), _REMEDY)
    notes += answers.notes
    unworded = (name for name in tallies if name not in answers.codings)
    if bracketed := {name: own for name in unworded if (own := unbracketed(tallies[name]))}:
        notes.append(f"Ignored the brackets around the ratings in {named(bracketed)}.")
        answers.codings |= bracketed
    ranked = _ranks(frame) if ordered else {}
    answers.codings |= ranked
    if not (notes or export or ordered):
        return reading
    notes += _lost_nones(frame, {n: c for n, c in answers.codings.items() if n not in ranked})
    frame = coded(frame.drop(columns=answers.left_out), answers.codings)
    notes += () if export else reading.notes
    reading = replace(reading, source=open_source(frame), given=given, notes=notes, texts=texts)
    return replace(reading, codings=answers.codings, n_unread=len(answers.left_out))


def _only_responses(
    frame: pd.DataFrame, export: Export, texts: dict[Any, str], notes: list[str]
) -> tuple[pd.DataFrame, dict[Any, str], pd.Index]:
    """Without a tool's headings and records; the questions; and the labels of all columns."""
    n_rows, frame = len(frame), _without_headings(frame, export)
    skip = len(export.names) - frame.shape[1]
    texts = texts | {n: t for n, t in zip(frame, export.texts[skip:], strict=True) if t}
    if len(frame) < n_rows:
        notes.append(
            f"Took the questions from the rows at the top, as {export.tool.name} writes them."
        )
    records = [frame.columns[n - skip] for n in export.records if n >= skip]
    typed = [
        name
        for name, column in frame.drop(columns=records).items()
        if _may_hold_words(column.dtype) and export.is_text(str(name), map(_text, column))
    ]
    reasons: dict[str, list[Any]] = {
        export.reason: records,
        "typed text, or lists of choices": typed,
    }
    notes += [f"Left out {named(names)} ({why})." for why, names in reasons.items() if names]
    return frame.drop(columns=records + typed), texts, frame.columns


def _refuse_long(source: Source) -> None:
    if (source.n_rows_in_memory or 0) > _MOST_ROWS_OF_LONG:
        return
    frame = source.frame()
    if frame.index.name is not None and not frame.index.is_unique:
        frame = frame.reset_index(drop=frame.index.name in frame)
    with suppress(TypeError):  # Cells such as lists label nothing.
        if long := find_long(frame):
            raise DataError(
                f"The data are {long.sentence}. Pass data.pivot(index={long.ids!r}, "
                f"columns={long.key!r}, values={long.value!r}), or read the file with widen=True."
            )


def is_output(frame: pd.DataFrame) -> bool:
    """Whether it holds correlations among other statistics, as SPSS prints them."""
    if len(frame) > _MOST_ROWS_OF_OUTPUT or not any(map(_may_hold_words, frame.dtypes.iloc[:3])):
        return False
    return correlation_output(_rows(frame, len(frame))) is not None


def without_headings(source: Source) -> Source:
    """For further rows of a survey's export."""
    if source.n_rows_in_memory is None or not source.named:
        return source
    export = recognise(_rows(next(iter(source.chunks())), 2))
    return open_source(_without_headings(source.frame(), export)) if export else source


def coded(frame: pd.DataFrame, codings: dict[Hashable, Coding]) -> pd.DataFrame:
    """Cells that a column's coding does not know stay as they are."""
    frame = frame.copy(deep=False)
    for name, coding in codings.items():
        if _may_hold_words(frame[name].dtype):
            frame[name] = _coded(frame[name], coding)
    return frame


def _coded(column: pd.Series, coding: Coding) -> pd.Series:
    numbers = {cell: number_of(_text(cell), coding) for cell in column.dropna().unique().tolist()}
    known = {cell: cell if n is None else n for cell, n in numbers.items()}
    return column.astype(object).map(lambda cell: known.get(cell, math.nan))


def renaming_note(labels: pd.Index) -> Iterator[str]:
    if not labels.is_unique:
        renamed = distinct_labels(labels)[labels.duplicated()]
        yield f"Renamed {counted(len(renamed), 'column')} with a repeated name: {named(renamed)}."


def _may_hold_words(dtype: Any) -> bool:
    return dtype.kind not in "biufcmM"


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    is_absent = cell is None or cell is pd.NA or (isinstance(cell, float) and math.isnan(cell))
    text = "" if is_absent else str(cell).strip()
    return text.removesuffix(".0") if isinstance(cell, float) else text


def _rows(frame: pd.DataFrame, n_rows: int) -> list[list[str]]:
    """The headings and the first rows as the file had them, with an index that came from it."""
    levels = (frame.columns.get_level_values(n) for n in range(frame.columns.nlevels))
    rows = [["" if re.match(r"Unnamed: \d", str(c)) else _text(c) for c in row] for row in levels]
    rows += [list(map(_text, row)) for row in frame.iloc[:n_rows].to_numpy(dtype=object)]
    if frame.index.name is None or frame.columns.nlevels > 1:
        return rows
    firsts = [frame.index.name, *frame.index[:n_rows]]
    return [[_text(first), *row] for first, row in zip(firsts, rows, strict=True)]


def _without_headings(frame: pd.DataFrame, export: Export) -> pd.DataFrame:
    names = export.names[len(export.names) - frame.shape[1] :]
    labels = distinct_labels(pd.Index([name or f"V{n + 1}" for n, name in enumerate(names)]))
    body = frame.iloc[max(export.n_headings - frame.columns.nlevels, 0) :].set_axis(labels, axis=1)
    return body.apply(_as_numbers) if len(body) < len(frame) else body


def _as_numbers(column: pd.Series) -> pd.Series:
    """For a column that was text only because of its headings."""
    try:
        return pd.to_numeric(column)
    except (TypeError, ValueError):
        return column


def _is_ordered(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) and bool(column.dtype.ordered)


def _ranks(frame: pd.DataFrame) -> dict[Hashable, Coding]:
    """Number ordered categories from 1. Those that are rising numbers are kept, in place."""
    codings: dict[Hashable, Coding] = {}
    for name, column in list(frame.items()):
        if _is_ordered(column):
            categories = column.cat.categories
            if categories.dtype.kind in "biuf" and categories.is_monotonic_increasing:
                frame[name] = column.astype(float)
            else:
                codings[name] = {_text(each): n + 1.0 for n, each in enumerate(categories)}
    return codings


def _without_non_answers(frame: pd.DataFrame) -> Iterator[str]:
    """Change ordered categories in place, so that "Don't know" is not their highest step."""
    found: dict[str, None] = {}
    for name, column in list(frame.items()):
        if _is_ordered(column):
            gaps = [c for c in column.cat.categories if isinstance(c, str) and says_no_answer(c)]
            frame[name] = column.cat.remove_categories(gaps)
            found |= dict.fromkeys(gaps)
    if found:
        yield f"Read {named(found)} as missing."


def _without_units(frame: pd.DataFrame) -> Iterator[str]:
    """Change the columns in place."""
    units = {}
    for name, column in list(frame.items()):
        if _may_hold_words(column.dtype) and (found := without_unit(map(_text, column))):
            units[name], numbers = found
            frame[name] = _as_numbers(column.astype(object).map(_text).replace(numbers))
    if units:
        yield units_note(units)


def _tally(column: pd.Series) -> dict[str, int]:
    """How often a column of text holds each of its cells, if they are few."""
    if not _may_hold_words(column.dtype) or _is_ordered(column):
        return {}
    if len(set(map(_text, column.iloc[:1000].tolist()))) > MOST_LEVELS:
        return {}
    return Counter(map(_text, column.tolist()))


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype.kind in "biuf" or _is_ordered(column):
        return True
    return NUMBER in types_of(map(_text, column.iloc[:20].tolist()))


def _lost_nones(frame: pd.DataFrame, codings: dict[Hashable, Coding]) -> Iterator[str]:
    after_none = {"mild", "very mild", "minimal", "slight", "a little", "some"}
    if names := [
        name
        for name, coding in codings.items()
        if min(coding, key=coding.__getitem__) in after_none and frame[name].isna().any()
    ]:
        yield (
            f"The gaps in {named(names)} may be the answer 'None', which pandas reads as missing. "
            "If so, read the file with sbfa.read_table."
        )
