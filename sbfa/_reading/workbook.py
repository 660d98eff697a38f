"""From a workbook to the rows of one sheet."""

import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from sbfa._reading.conventions.cells import NUMBER, cleaned, types_of
from sbfa._reading.formats import refuse_other_documents
from sbfa._reading.grid import Grid, Row, number_text
from sbfa._reading.limits import require_bytes, require_irregular_cells
from sbfa._reading.options import Key, Options
from sbfa._reading.source import Content
from sbfa._reading.typed import damage_reported
from sbfa._reading.wording import listed, named, quoted
from sbfa._support.errors import DataError
from sbfa._support.optional import require

_COPIES_OF_XML = 2
_XML_PER_CELL = 40
_WHY_SLOW = "it is a workbook"


@dataclass(frozen=True)
class _Sheet:
    title: str
    is_visible: bool
    glance: Callable[[], Iterable[Sequence[object]]]
    """The rows, without the checks that only the chosen sheet needs."""
    rows: Callable[[], Iterable[Sequence[object]]]


def read_workbook(content: Content, options: Options, notes: list[str]) -> Grid:
    data = content.read()
    with damage_reported(f"an {content.format} workbook"):
        if content.format == "xls":
            refuse_other_documents(data)
        else:
            _check_size(data, content.format)
        with (_xlsx_sheets if content.format == "xlsx" else _other_sheets)(data) as sheets:
            if options.sheet is None:
                sheet = _sheet_with_table(sheets, notes)
            else:
                sheet = _chosen_sheet(sheets, options.sheet)
            rows = _rows(sheet, options)
    width = max((len(row.cells) for row in rows), default=0)
    require_irregular_cells(width * len(rows), _WHY_SLOW)
    return Grid([_padded(row, width) for row in rows], "row")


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
def _xlsx_sheets(data: bytes) -> Iterator[list[_Sheet]]:
    """With openpyxl, which alone tells a formula that was never calculated from an empty cell."""

    def rows(sheet: Any) -> Iterator[list[object]]:
        valueless = set()
        for stored in sheet.iter_rows():
            for cell in stored:
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate"):
                    valueless.add(cell.coordinate)
            yield [cell.value for cell in stored]
        if valueless:
            _check_formulas(data, sheet.title, valueless)

    with _opened(data, values=True) as book:
        yield [
            _Sheet(
                sheet.title,
                sheet.sheet_state == "visible",
                partial(sheet.iter_rows, values_only=True),
                partial(rows, sheet),
            )
            for sheet in book.worksheets
        ]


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
def _other_sheets(data: bytes) -> Iterator[list[_Sheet]]:
    calamine = require("python_calamine", "files")

    def rows(title: str) -> list[list[object]]:
        sheet = book.get_sheet_by_name(title)
        last_row, last_column = sheet.end or (0, 0)
        require_irregular_cells((last_row + 1) * (last_column + 1), _WHY_SLOW)
        return list(sheet.to_python(skip_empty_area=False))

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.PasswordError:
        raise DataError("it is protected by a password. Save it without one.") from None
    with closing(book):
        yield [
            _Sheet(
                sheet.name,
                sheet.visible == calamine.SheetVisibleEnum.Visible,
                partial(rows, sheet.name),
                partial(rows, sheet.name),
            )
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]


def _chosen_sheet(sheets: list[_Sheet], wanted: Key) -> _Sheet:
    titles = [sheet.title for sheet in sheets]
    folded = [title.strip().casefold() for title in titles]
    name = str(wanted).strip().casefold()
    if name in folded and not (isinstance(wanted, int) and wanted <= len(titles)):
        return sheets[folded.index(name)]
    if name.isdecimal() and 1 <= int(name) <= len(titles):
        return sheets[int(name) - 1]
    raise DataError(
        f"there is no sheet {wanted!r}. Give the name or number of one of these: "
        f"{listed(map(quoted, titles), 20)}."
    )


def _sheet_with_table(sheets: list[_Sheet], notes: list[str]) -> _Sheet:
    visible = [sheet for sheet in sheets if sheet.is_visible]
    filled = list(filter(_holds_table, visible)) if len(visible) > 1 else visible
    if len(filled) > 1:
        raise DataError(
            f"{named('sheet', [sheet.title for sheet in filled])} each hold a table. "
            f"Choose one, such as sheet={filled[0].title!r}."
        )
    sheet = (filled or visible or sheets)[0]
    if others := [other.title for other in sheets if other is not sheet]:
        notes.append(f"Read sheet {quoted(sheet.title)}, and not {named('sheet', others)}.")
    return sheet


def _holds_table(sheet: _Sheet) -> bool:
    """Whether two rows hold several numbers, or the same answer in words several times."""
    rows_of_data = 0
    for values in sheet.glance():
        cells = list(filter(None, map(_cell, values)))
        repeats = max(Counter(cells).values(), default=0)
        rows_of_data += types_of(cells).count(NUMBER) > 1 or repeats > 2
        if rows_of_data > 1:
            return True
    return False


def _rows(sheet: _Sheet, options: Options) -> list[Row]:
    rows: list[Row] = []
    words = options.missing_words
    for number, values in enumerate(sheet.rows(), 1):
        if number in options.skip_rows:
            continue
        cells = list(map(_cell, values))
        while cells and not cells[-1]:
            cells.pop()
        if cells or (rows and rows[-1].cells):
            rows.append(Row(number, cells, types_of(cells, words)))
    return rows


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_text(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return cleaned(str(value))


def _padded(row: Row, width: int) -> Row:
    if not row.cells:
        return row
    return Row(row.number, row.cells + [""] * (width - len(row.cells)), row.types.ljust(width))
