"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from sbfa._reading.conventions.cells import NUMBER, TEXT, cleaned, types_of
from sbfa._reading.formats import unsupported
from sbfa._reading.grid import WHITESPACE, Grid, Row
from sbfa._reading.limits import require_bytes, require_irregular_cells, require_width
from sbfa._reading.options import Options
from sbfa._reading.source import Content
from sbfa._support.errors import DataError

TABLE_BEGINS = re.compile(r"(?m)^!\w+_table_begin\b")
"""In GEO's series matrix and SOFT files."""
_TABLE_ENDS = re.compile(r"(?m)^!\w+_table_end\b")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLED_LINES = 60
_SAMPLED_CHARACTERS = 2000
_COPIES_OF_TEXT = 4
_RULE = re.compile(r"\s*(```\w*|[|+: ]*(-{3}[-|+: ]*|={3}[=|+ ]*|_{3}[_ ]*))\s*")
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|([^ \t]+)')
_SEPARATING_COMMA = re.compile(r",[^\W\d]|[^\W\d],|[-)\]],")
_MARKUP = re.compile(r'\s*(<(\?xml|!doctype|html|table)|\{\s*"|\[\s*[\[{])', re.IGNORECASE)


def read_text(content: Content, options: Options, why_slow: str, notes: list[str]) -> Grid:
    """`why_slow` says why the file is read cell by cell, in case it is too large for that."""
    require_bytes(content.size, _COPIES_OF_TEXT)
    text, _ = decode(content.read(), content.encoding or options.encoding, notes)
    n_lines = max(text.count("\n"), text.count("\r")) + 1
    # Spaces may come in runs, so count at most a cell for every few characters.
    n_cells = max(map(text.count, options.separator or ",\t;|")) or min(
        text.count(" "), len(text) // 4
    )
    require_width(n_cells // n_lines)
    require_irregular_cells(n_cells + 3 * n_lines, why_slow)
    return grid_of(text, options, range(1, text.count("\n") + text.count("\r") + 2), notes)


def grid_of(text: str, options: Options, numbers: Sequence[int], notes: list[str]) -> Grid:
    """`numbers` has each line's number in the file."""
    _check_is_table(text)
    text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    lines = _marked_table(text, options.transpose, notes).split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    for position, line in enumerate(lines):
        if numbers[position] in options.skip_rows or _RULE.fullmatch(line):
            lines[position] = ""
    separator = options.separator or (declared[1] if declared else _find_separator(lines))
    rows = [
        Row(numbers[position], cells, types_of(cells, options.missing_words))
        for position, cells in _split(lines, separator)
        if numbers[position] not in options.skip_rows
    ]
    return Grid(_join_labels(rows) if separator == WHITESPACE else rows, "line", separator)


def _marked_table(text: str, transpose: bool, notes: list[str]) -> str:
    """Where a file marks its table, blank the rest."""
    begins = list(islice(TABLE_BEGINS.finditer(text), 2)) if "_table_begin" in text else []
    if not begins:
        return text
    if len(begins) > 1:
        raise DataError("it is a GEO file of several tables. Download the series matrix instead.")
    start = text.find("\n", begins[0].end())
    end = _TABLE_ENDS.search(text, start)
    if end is None:
        raise DataError("its GEO table has no end, so it is cut short. Download it again.")
    if text.count("\n", start, end.start()) < 3:
        raise DataError(
            "its GEO table is empty. The values are in the series' supplementary files."
        )
    note = "Read the table that the GEO file marks, which has a column for each sample."
    if not transpose:
        note += " To find factors among the genes or probes instead, give transpose=True."
    notes.append(note)
    return "\n" * text.count("\n", 0, start) + text[start : end.start()]


def decode(data: bytes, encoding: str | None, notes: list[str]) -> tuple[str, str]:
    """The text, and its encoding."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        return data.decode(known or "utf-8"), known or "utf-8"
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if known:
            raise DataError(
                f"line {line} is not valid {known}. Name the right encoding, such as "
                "encoding='cp1252', or save the file as UTF-8."
            ) from None
    notes.append(
        "Read the file as Windows-1252, because it is not UTF-8. If names look wrong, "
        "name the encoding, such as encoding='cp1250'."
    )
    return data.decode("cp1252", errors="replace"), "cp1252"


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_is_table(text: str) -> None:
    if not text.strip():
        raise DataError("it is empty. Check the export or the command that made it.")
    if "\0" in text:
        raise unsupported("not text, but in some binary format")
    if _MARKUP.match(text):
        raise DataError("it holds HTML, XML or JSON, not a plain table. Save the table as CSV.")


def _find_separator(lines: list[str]) -> str:
    """The separator that turns the most characters into numbers."""
    filled = [line for line in lines if line]
    width = min(len(filled[len(filled) // 2]), 500) if filled else 1
    size = min(max(_SAMPLED_CHARACTERS // width, 4), _SAMPLED_LINES)
    sample = [line[:500] for line in (*filled[:size], *filled[:: max(len(filled) // size, 1)])]
    scores = {separator: _score(sample, separator) for separator in ",\t;|"}
    best = max(scores, key=scores.__getitem__)
    if not any(WHITESPACE in line or "\t" in line for line in sample):
        return best
    # Spaces also split labels such as "Firm 12" and answers such as "Agree (4)", so they must win
    # clearly. Only a comma between digits may be something else than a separator.
    if best != "," and scores[best][1]:
        others = [line for line in sample if best not in line]
    else:
        others = [line for line in sample if len(_SEPARATING_COMMA.findall(line)) < 2]
    is_spaced = 2 * len(others) > len(sample)
    return (
        WHITESPACE if is_spaced and _score(others, WHITESPACE)[0] > 1.5 * scores[best][0] else best
    )


def _score(sample: list[str], separator: str) -> tuple[int, int]:
    """The characters in numbers, and the cells, of the lines that the separator divides."""
    if separator == WHITESPACE:
        rows = list(map(_words, sample))
    else:
        rows = [next(_reader([line], separator), []) for line in sample if separator in line]
    cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
    pairs = zip(cells, types_of(cells), strict=True)
    return sum(len(cell) for cell, kind in pairs if kind == NUMBER), len(cells)


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _words(line: str) -> list[str]:
    words = [inside or bare for inside, bare in _WORD.findall(line)]
    return [f"# {words[1]}", *words[2:]] if words[:1] == ["#"] and len(words) > 1 else words


def _split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the position of the line that it starts on."""
    if separator == WHITESPACE:
        yield from enumerate(map(_words, lines))
        return
    position = 0
    try:
        for cells in _reader((line + "\n" for line in lines), separator):
            joined = "".join(cells)
            breaks = joined.count("\n")
            if breaks and any(_swallows_rows(cell, separator) for cell in cells):
                raise csv.Error
            yield position, list(map(str.strip if joined.isascii() else cleaned, cells))
            position += 1 + breaks
    except csv.Error:
        raise DataError(
            f'a quotation mark (") on line {position + 1} is not closed, or its cell is enormous. '
            "Close or remove it."
        ) from None


def _swallows_rows(cell: str, separator: str) -> bool:
    lines = cell.split("\n") if "\n" in cell else ()
    return any(types_of(line.split(separator)).count(NUMBER) > 1 for line in lines)


def _join_labels(rows: list[Row]) -> list[Row]:
    """Put labels such as "2. Paper form board" back together after splitting at spaces."""
    shape = re.compile(rf"({NUMBER}?{TEXT}+)[^{TEXT}]+")
    matches = [shape.fullmatch(row.types) for row in rows]
    with_numbers = [
        (row, match)
        for row, match in zip(rows, matches, strict=True)
        if NUMBER in row.types[1:] and row.types[-1] != TEXT
    ]
    labelled = [(row, match[1]) for row, match in with_numbers if match]
    is_list = all(re.fullmatch(r"\d+\.", row.cells[0]) for row, _ in labelled[1:])
    # Lines of one length have columns of text, not labels of several words.
    are_even = len({len(row.cells) for row, _ in with_numbers}) < 2
    are_alike = are_even or len({label for _, label in labelled}) < 2
    if len(labelled) < 0.75 * len(with_numbers) or (are_alike and not is_list):
        return rows
    for n, (row, match) in enumerate(zip(rows, matches, strict=True)):
        if match and with_numbers and row.number >= with_numbers[0][0].number - 1:
            size = len(match[1])
            cells = [" ".join(row.cells[:size]), *row.cells[size:]]
            rows[n] = Row(row.number, cells, TEXT + row.types[size:])
    return rows
