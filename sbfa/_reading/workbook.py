"""From a workbook to the rows of one sheet."""

import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from sbfa._reading.conventions.cells import NUMBER, cleaned, number_text, types_of
from sbfa._reading.formats import damage_reported, refuse_other_documents
from sbfa._reading.grid import Grid, Row
from sbfa._reading.limits import require_bytes, require_irregular_cells
from sbfa._reading.options import Key, Options
from sbfa._reading.source import Content
from sbfa._support.errors import DataError
from sbfa._support.optional import require
from sbfa._support.wording import listed, named, quoted

_COPIES_OF_XML = 2
_XML_PER_CELL = 40
_WHY_SLOW = "it is a workbook"

_Values = Callable[[str, bool], Iterable[Sequence[object]]]
"""The rows of the sheet with a title; and whether to make the checks that the chosen one needs."""
_Book = tuple[dict[str, bool], _Values]
"""By title, whether each sheet is visible; and their values."""


def read_workbook(content: Content, options: Options, notes: list[str]) -> Grid:
    data = content.read()
    with damage_reported(f"an {content.format} workbook"):
        if content.format == "xls":
            refuse_other_documents(data)
        else:
            _check_size(data, content.format)
        with (_xlsx_book if content.format == "xlsx" else _other_book)(data) as (sheets, values):
            if options.sheet is None:
                title = _sheet_with_table(sheets, values, notes)
            else:
                title = _chosen_sheet(list(sheets), options.sheet)
            return Grid(_rows(values(title, True), options), "row")


def _check_size(data: bytes, kind: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = [item.file_size for item in archive.infolist()]
        require_bytes(sum(sizes), _COPIES_OF_XML)
        if kind == "xlsx":
            require_irregular_cells(max(sizes) // _XML_PER_CELL, _WHY_SLOW)
        elif kind == "ods":
            sheets = archive.read("content.xml").split(b"<table:table ")
            require_irregular_cells(sum(map(_ods_cells, sheets)), _WHY_SLOW)


def _ods_cells(sheet: bytes) -> int:
    """A few bytes can repeat a cell a billion times, and the reader aborts without the memory."""
    n_rows = height = width = 0
    for row in sheet.split(b"<table:table-row")[1:]:
        repeats = re.match(rb"[^>]*rows-repeated=.(\d+)", row)
        n_rows += int(repeats[1]) if repeats else 1
        if (last := row.rfind(b"value-type")) >= 0:
            filled = row[: row.find(b">", last)]
            runs = re.findall(rb"columns-repeated=.(\d+)", filled)
            n_cells = filled.count(b"<table:table-cell") + sum(int(run) - 1 for run in runs)
            height, width = n_rows, max(width, n_cells)
    return height * width


@contextmanager
def _xlsx_book(data: bytes) -> Iterator[_Book]:
    """With openpyxl, which alone tells a formula that was never calculated from an empty cell."""

    def values(title: str, is_chosen: bool) -> Iterator[list[object]]:
        valueless = set()
        for stored in book[title].iter_rows():
            for cell in stored:
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate"):
                    valueless.add(cell.coordinate)
            yield [cell.value for cell in stored]
        if valueless and is_chosen:
            _check_formulas(data, title, valueless)

    with _opened(data, values=True) as book:
        yield {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}, values


@contextmanager
def _opened(data: bytes, *, values: bool) -> Iterator[Any]:
    load = require("openpyxl", "files").load_workbook
    with warnings.catch_warnings():
        # These are about styles and extensions, which do not change a value.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(load(io.BytesIO(data), read_only=True, data_only=values)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly.
            yield book


def _check_formulas(data: bytes, title: str, valueless: set[str]) -> None:
    with _opened(data, values=False) as book:
        for stored in book[title].iter_rows():
            for cell in stored:
                if cell.data_type == "f" and cell.coordinate in valueless:
                    raise DataError(
                        f"cell {cell.coordinate} of sheet {quoted(title)} holds a formula that "
                        "was never calculated. Open the workbook in a spreadsheet and save it."
                    )


@contextmanager
def _other_book(data: bytes) -> Iterator[_Book]:
    calamine = require("python_calamine", "files")

    def values(title: str, is_chosen: bool) -> list[list[object]]:
        sheet = book.get_sheet_by_name(title)
        last_row, last_column = sheet.end or (0, 0)
        require_irregular_cells((last_row + 1) * (last_column + 1), _WHY_SLOW)
        return list(sheet.to_python(skip_empty_area=False))

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.PasswordError:
        raise DataError("it is protected by a password. Save it without one.") from None
    with closing(book):
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        yield {s.name: s.visible == calamine.SheetVisibleEnum.Visible for s in sheets}, values


def _chosen_sheet(titles: list[str], wanted: Key) -> str:
    folded = [title.strip().casefold() for title in titles]
    name = str(wanted).strip().casefold()
    if name in folded and not (isinstance(wanted, int) and wanted <= len(titles)):
        return titles[folded.index(name)]
    if name.isdecimal() and 1 <= int(name) <= len(titles):
        return titles[int(name) - 1]
    raise DataError(
        f"there is no sheet {wanted!r}. Give the name or number of one of these: "
        f"{listed(map(quoted, titles), last=' and ', most=20)}."
    )


def _sheet_with_table(sheets: dict[str, bool], values: _Values, notes: list[str]) -> str:
    visible = [title for title, is_visible in sheets.items() if is_visible]
    filled = [title for title in visible if len(visible) < 2 or _holds_table(values(title, False))]
    if len(filled) > 1:
        raise DataError(
            f"{named(filled, 'sheet')} each hold a table. Choose one, such as sheet={filled[0]!r}."
        )
    title = (filled or visible or list(sheets))[0]
    if others := [other for other in sheets if other != title]:
        notes.append(f"Read sheet {quoted(title)}, and not {named(others, 'sheet')}.")
    return title


def _holds_table(sheet: Iterable[Sequence[object]]) -> bool:
    """Whether two rows hold several numbers, or the same answer in words several times."""
    rows_of_data = 0
    for values in sheet:
        cells = list(filter(None, map(_cell, values)))
        repeats = max(Counter(cells).values(), default=0)
        rows_of_data += types_of(cells).count(NUMBER) > 1 or repeats > 2
        if rows_of_data > 1:
            return True
    return False


def _rows(sheet: Iterable[Sequence[object]], options: Options) -> list[Row]:
    """All of one width, except the blank ones, of which one in a run is kept."""
    rows: list[tuple[int, list[str]]] = []
    for number, values in enumerate(sheet, 1):
        cells = list(map(_cell, values))
        while cells and not cells[-1]:
            cells.pop()
        if number not in options.skip_rows and (cells or (rows and rows[-1][1])):
            rows.append((number, cells))
    width = max((len(cells) for _, cells in rows), default=0)
    require_irregular_cells(width * len(rows), _WHY_SLOW)
    padded = ((number, cells and cells + [""] * (width - len(cells))) for number, cells in rows)
    return [Row(number, cells, types_of(cells, options.missing_words)) for number, cells in padded]


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_text(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return cleaned(str(value))
