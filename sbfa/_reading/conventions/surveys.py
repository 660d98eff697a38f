"""What survey tools add to the answers: further heading rows, and records of their own."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, chain, pairwise, zip_longest

from sbfa._reading.conventions.cells import NUMBER, TEXT, types_of


@dataclass(frozen=True)
class Tool:
    """Patterns match whole names in lower case, or only their letters, digits and brackets."""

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
    flags: str | None = None
    """Names that items may have too, and so are records only above a 0, 1 or 2, or a word."""
    is_merged: bool = False
    """Whether its records are often joined to another tool's."""
    reason: str = ""
    """What its columns are, if not a survey's records."""


_GENES = Tool(
    "gene table",
    mark="gene(id|name|symbol|length|(bio)?type)|(ensembl|entrez)(gene)?(id)?|transcriptid"
    "|chr|chrom(osome?)?(name)?|seqnames?|strand|eff(ective)?length|basemean|log2foldchange|logfc",
    records="(gene|chrom|tx|transcript|exon)?(start|end|stop|len(gth)?|width)(position|pos|bp)?"
    "|(percent|pct)?gc(content|percent)?|lfcse|stat|pvalue|padj|adjpval|fdr|logcpm|aveexpr"
    "|copies|anfang|ende|länge|inicio|début|fin|longitud|longueur",
    id="(ensembl)?geneid",
    reason="annotation of the genes",
)
TOOLS = (
    Tool(
        "SoSci Survey",
        mark="questnnr|lastdata|time_sum|time_rsi|deg_time|missrel|q_viewer|maxpage",
        records=r"case|serial|ref|mode|language|started|time\d{3}|mailsent|status|finished"
        "|lastpage|missing|deg_miss|degrade",
        id="case",
    ),
    Tool(
        "Unipark",
        mark="lfdn|dispcode",
        records=r"external_lfdn|tester|lastpage|quality|duration|rts\d+|browser|referer|device_type"
        "|quota(_.*)?|page_history|[hv]flip|output_mode|javascript|flash|session_id|language"
        "|cleaned|ats|datetime|date_of_(last_access|first_mail)|ip_addr|ext_host",
        id="lfdn",
    ),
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
    Tool(
        "REDCap",
        mark=r"redcap_\w+|\w+_complete",
        records=r"(record|study|participant|subject)id|record|\w+_timestamp|\w+_complete_factor",
        id="(record|study|participant|subject)id|record",
        flags=r"\w+_complete",
    ),
    Tool(
        "KoboToolbox or ODK",
        mark="_uuid|submissiontime|validationstatus|__version__|(meta)?instanceid|_index"
        "|_.+_latitude",
        records=r"start|end|(start|end)time|today|deviceid|(subscriber|sim)id|simserial|phonenumber"
        r"|username|audit(url)?|id|uuid|index|notes|status|submittedby|tags|_duration|version"
        r"|_parent_\w+|_submission_\w+|(meta)?rootuuid|submi(ssiondate|tter(id|name))|key|edits"
        r"|form(def)?version|reviewstate|attachments(present|expected)"
        r"|.*[-_](latitude|longitude|altitude)|.*(gps|location|point)\w*precision|_.*_precision|.*-accuracy",
        id="id",
    ),
    Tool(
        "Prolific",
        mark="totalapprovals|num(approvals|rejections)|prolific(score|p?id)|(reviewed|archived)at",
        records=r"(submission|participant|session|study)id|status|timetaken|(completion|entered)code"
        r"|(started|completed|reviewed)at(datetime)?|(started|completed)datetime|totalrejections"
        "|approvalrate|customstudytncsacceptedat",
        id="participantid|prolificp?id",
        is_merged=True,
    ),
    Tool(
        "Mechanical Turk",
        mark="hitid|worktimeinseconds",
        records=r"hittypeid|reward|maxassignments|(assignment|worker)id|\w+inseconds"
        r"|(creation|accept|submit|(auto)?approval|rejection)time|\w+approvalrate",
        is_merged=True,
    ),
    _GENES,
)
_HEADINGS_WITHIN = 40
_MARKS_WITHIN = 500
"""Of either end of a row."""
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
        return self.tool.reason or f"records of the survey tool, {self.tool.name}"

    def is_text(self, name: str, cells: Iterable[str]) -> bool:
        """Whether a column is text although some of its cells, or all, look like numbers."""
        distinct = set(cells)
        if self.tool.free_text and _is(self.tool.free_text, name):
            return TEXT in types_of(distinct)
        lists = [list(map(int, c.split(","))) for c in distinct if re.fullmatch(r"\d+(,\d+)+", c)]
        # With decimal commas, some of them would fall.
        are_choices = all(0 < a < b for numbers in lists for a, b in pairwise(numbers))
        return self.tool.lists_choices and bool(lists) and are_choices


def recognise(rows: Sequence[Sequence[str]]) -> Export | None:
    """The export that starts with these rows, of which three are enough."""
    ends = (row[:_MARKS_WITHIN] + row[_MARKS_WITHIN:][-_MARKS_WITHIN:] for row in map(list, rows))
    headings = {*next(ends, ()), *next(ends, ())[:_HEADINGS_WITHIN]}
    exports = [export for tool in TOOLS if (export := _as_export(tool, rows, headings))]
    if not exports:
        return None
    merged = (n for export in exports[1:] if export.tool.is_merged for n in export.records)
    return replace(exports[0], records=sorted({*exports[0].records, *merged}))


def annotation_among(names: Iterable[str]) -> list[str]:
    """Where the variables are in the rows. Alone, "FIN" or "GC" may name an observation."""
    found = [name for name in names if _is(_GENES.records, name)]
    return found if len(found) > 1 or re.search("(?i)l[eäo]n", "".join(found)) else []


def joined(headings: Sequence[Sequence[str]]) -> list[str]:
    """Names such as "Close AAPL", where a group's name stands once above its columns."""
    groups = [accumulate(row, _carried) for row in headings[:-1]]
    levels = zip_longest(*groups, headings[-1], fillvalue="")
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in levels]


def _carried(left: str, cell: str) -> str:
    return cell or left


def _as_export(tool: Tool, rows: Sequence[Sequence[str]], headings: set[str]) -> Export | None:
    first, second, third = (list(row) for row in [*rows, [], [], []][:3])
    has_ids = tool.name == "Qualtrics" and (_are_import_ids(second) or _are_import_ids(third))
    codes = [_split(tool, cell)[0] for cell in headings] if tool.code_and_text else headings
    spellings = chain.from_iterable(map(_spellings, codes))
    if not has_ids and not any(map(re.compile(tool.mark).fullmatch, spellings)):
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
        has_ids
        or sum(_is(own, cell) for cell in second[:_HEADINGS_WITHIN]) > 1
        or (set(types_of(second)) == {TEXT} and NUMBER in types_of(third))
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
    if tool.flags:
        below = [row for row in (second, third) if len(row) == len(first)]
        records = [
            n
            for n in records
            if not _is(tool.flags, labels[n])
            or all(re.fullmatch(r"[012](\.0)?|\D*", row[n]) for row in below)
        ]
    is_marked = any(_is(tool.mark, labels[n]) for n in records)
    if not (has_ids or (is_marked and len(records) + n_headings > 2)):
        return None
    identifier = next((n for n in records if tool.id and _is(tool.id, labels[n])), None)
    return Export(tool, n_headings, names, texts, records, identifier)


def _are_import_ids(row: list[str]) -> bool:
    return any(map(_IMPORT_ID.match, row[:_HEADINGS_WITHIN]))


def _is(pattern: str, name: str) -> bool:
    return any(map(re.compile(pattern).fullmatch, _spellings(name)))


@lru_cache(maxsize=4 * _MARKS_WITHIN)
def _spellings(name: str) -> set[str]:
    """R puts an X before a name that starts with an underscore."""
    name = re.sub("^X_", "_", name).casefold()
    return {re.sub(r"[ .]", "_", name), _INSIGNIFICANT.sub("", name)}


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
