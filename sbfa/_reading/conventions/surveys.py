"""What survey tools add to the answers: further heading rows, and records of their own."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, zip_longest

from sbfa._reading.conventions.cells import TEXT, kinds_of


@dataclass(frozen=True)
class Tool:
    """Patterns match whole names, in lower case and with only letters, digits and brackets."""

    name: str
    mark: str
    """Records that hardly any other table has. It takes one of them, and a second record."""
    records: str
    """Its other records."""
    id: str = ""
    subheads: str | None = None
    """Set if a second row names the parts of each question. It matches those that say nothing."""
    code_and_text: str | None = None
    """Splits a heading that holds both."""
    answer_code: str | None = None
    """Finds the number in the tool's own code for an answer."""
    timings: str | None = None
    """The record after which names that end in "time" are records too."""
    free_text: str | None = None
    """Questions that are answered by typing, and so hold numbers only if every cell is one."""
    lists_choices: bool = False
    """Whether several choices stand in one cell, as "1,3"."""


TOOLS = (
    Tool(
        "LimeSurvey",
        mark="submitdate|lastpage|startlanguage|datesubmitted|datumabgeschickt|letzteseite",
        records=r"id|responseid|seed|token|accesscode|startdate|datestamp|ipaddr(ess)?|refurl"
        r"|datestarted|datelastaction|referrerurl|interviewtime|totaltime|(group|question)time.*"
        r"|antwortid|startsprache|zufalls.*|datumgestartet|gesamtzeit"
        r"|datumletzteaktivität|(gruppen|fragen)zeit.*",
        id="id|responseid|antwortid",
        code_and_text=r"([A-Za-z]\w*(?:\[\w+\])*)\. (.+)",
        answer_code=r"AO?(\d{1,3})",
        timings="interviewtime",
    ),
    Tool(
        "SurveyMonkey",
        mark="respondentid|collectorid",
        records=r"startdate|enddate|date(created|modified)|ipaddress|email(address)?"
        r"|(first|last)name|custom(data)?\d*",
        id="respondentid",
        subheads="response|openendedresponse",
    ),
    Tool(
        "Qualtrics",
        mark="responseid|responseset|durationinseconds|recordeddate|distributionchannel"
        "|locationlatitude",
        records=r"startdate|enddate|status|responsetype|ipaddress|progress|finished|userlanguage"
        r"|name|emailaddress|recipient(lastname|firstname|email)|external(data)?reference"
        r"|location(longitude|accuracy)|q(recaptcha|relevantid|ballotbox|totalduration).*"
        r"|.*(firstclick|lastclick|pagesubmit|clickcount|displayorder.*)|(q|fl)\d+do.*|sc\d+",
        id="responseid",
        free_text=r".*\dtext",
        lists_choices=True,
    ),
    Tool(
        "Microsoft Forms",
        mark="completiontime",
        records="starttime|email|totalpoints|quizfeedback|lastmodifiedtime",
    ),
    Tool(
        "Google Forms",
        mark=r"username|emailaddress|.*\[(score|feedback)\]",
        records="timestamp|(total)?score",
    ),
)
_MARKS_WITHIN = 40
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
_INSIGNIFICANT = re.compile(r"[^\w\[\]]|_")


@dataclass(frozen=True)
class Export:
    tool: Tool
    n_headings: int
    names: list[str]
    texts: list[str]
    """By column, the question, or ""."""
    records: list[int]
    """The positions of the tool's own columns."""
    id: int | None

    @property
    def reason(self) -> str:
        return f"records of the survey tool, {self.tool.name}"

    def is_text(self, name: str, cells: Iterable[str]) -> bool:
        """Whether a column is text although some of its cells, or all, look like numbers."""
        distinct = set(cells)
        if self.tool.free_text and _is(self.tool.free_text, name):
            return TEXT in kinds_of(distinct)
        lists = [list(map(int, c.split(","))) for c in distinct if re.fullmatch(r"\d+(,\d+)+", c)]
        # With decimal commas, some of them would fall.
        are_choices = all(0 < a < b for numbers in lists for a, b in pairwise(numbers))
        return self.tool.lists_choices and bool(lists) and are_choices


def recognise(rows: Sequence[Sequence[str]]) -> Export | None:
    """The export that starts with these rows, of which three are enough."""
    return next(filter(None, (_as_export(tool, rows) for tool in TOOLS)), None)


def joined(headings: Sequence[Sequence[str]]) -> list[str]:
    """Names such as "Close AAPL", where a group's name stands once above its columns."""
    groups = [accumulate(row, _carried) for row in headings[:-1]]
    levels = zip_longest(*groups, headings[-1], fillvalue="")
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in levels]


def _carried(left: str, cell: str) -> str:
    return cell or left


def _as_export(tool: Tool, rows: Sequence[Sequence[str]]) -> Export | None:
    first, second, third = (list(row) for row in [*rows, [], [], []][:3])
    leading = first[:_MARKS_WITHIN] + second[:_MARKS_WITHIN]
    has_ids = tool.name == "Qualtrics" and (_are_import_ids(second) or _are_import_ids(third))
    if not has_ids and not any(_is(tool.mark, _split(tool, cell)[0]) for cell in leading):
        return None
    second = (second + [""] * len(first))[: len(first)]
    names, texts = (list(part) for part in zip(*(_split(tool, c) for c in first), strict=True))
    own = f"{tool.mark}|{tool.records}"
    n_headings = 1
    if tool.subheads is not None:
        if _are_subheads(second, [_is(own, name) for name in names]):
            names, texts = _with_parts(names, second, tool.subheads)
            n_headings = 2
    elif not _are_import_ids(second) and (
        has_ids or sum(_is(own, cell) for cell in second[:_MARKS_WITHIN]) > 1
    ):
        texts, n_headings = second, 2
    n_headings += has_ids
    # A question may repeat a record's name, or ask for "Status" itself.
    labels = [
        text if n_headings > 1 and (re.fullmatch(r"[Vv]\d+", name) or "Timing" in text) else name
        for name, text in zip(names, texts, strict=True)
    ]
    timed = (n for n, label in enumerate(labels) if tool.timings and _is(tool.timings, label))
    first_timing = next(timed, len(labels))
    records = [
        n
        for n, label in enumerate(labels)
        if _is(own if n <= first_timing else f"{own}|.*time", label) and names.index(names[n]) == n
    ]
    is_marked = any(_is(tool.mark, labels[n]) for n in records)
    if not (has_ids or (is_marked and len(records) + n_headings > 2)):
        return None
    identifier = next((n for n in records if tool.id and _is(tool.id, labels[n])), None)
    return Export(tool, n_headings, names, texts, records, identifier)


def _are_import_ids(row: list[str]) -> bool:
    return any(map(_IMPORT_ID.match, row[:_MARKS_WITHIN]))


def _is(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, _INSIGNIFICANT.sub("", name.casefold())) is not None


def _split(tool: Tool, heading: str) -> tuple[str, str]:
    parts = re.fullmatch(tool.code_and_text, heading, re.DOTALL) if tool.code_and_text else None
    return (parts[1], parts[2]) if parts else (heading, "")


def _are_subheads(row: list[str], is_record: list[bool]) -> bool:
    """Every response has records, and the row of subheads has none."""
    under_records = [cell for cell, record in zip(row, is_record, strict=True) if record]
    is_worded = any(re.search(r"[^\W\d]", cell) for cell in row)
    return (is_worded or len(under_records) > 1) and not any(under_records)


def _with_parts(questions: list[str], parts: list[str], idle: str) -> tuple[list[str], list[str]]:
    """A part names its column alone, unless parts repeat."""
    parts = ["" if _is(idle, part) else part for part in parts]
    pairs = zip(joined([questions, parts]), questions, parts, strict=True)
    whole = [name if question or part else "" for name, question, part in pairs]
    repeats = any(count > 1 for part, count in Counter(parts).items() if part)
    names = whole if repeats else [part or name for part, name in zip(parts, whole, strict=True)]
    return names, ["" if name == text else text for name, text in zip(names, whole, strict=True)]
