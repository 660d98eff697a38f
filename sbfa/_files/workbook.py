"""From an xlsx workbook to the rows of one sheet."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from sbfa._errors import DataError
from sbfa._files.cells import NUMBER, cleaned, kinds_of
from sbfa._files.grid import Grid, Row, number_text
from sbfa._files.options import Key, Options
from sbfa._files.source import TOO_LARGE
from sbfa._files.typed import damage_reported
from sbfa._files.wording import listed, named, quoted
from sbfa._memory import require_memory
from sbfa._optional import require

_MEMORY_PER_XML_BYTE = 4
_MEMORY_PER_EMPTY_CELL = 25


def read_workbook(data: bytes, options: Options, notes: list[str]) -> Grid:
    require("openpyxl", "files")
    with damage_reported("an xlsx workbook"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(item.file_size for item in archive.infolist())
        require_memory(size * _MEMORY_PER_XML_BYTE, "reading it", TOO_LARGE)
        with _opened(data, values=True) as book:
            if options.sheet is None:
                sheet = _sheet_with_numbers(book, notes)
            else:
                sheet = _chosen_sheet(book, options.sheet)
            rows, valueless = _rows(sheet, options)
        if valueless:
            _check_formulas(data, sheet.title, valueless)
    width = max((len(row.cells) for row in rows), default=0)
    require_memory(width * len(rows) * _MEMORY_PER_EMPTY_CELL, "reading it", TOO_LARGE)
    return Grid([_padded(row, width) for row in rows], "row")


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


def _chosen_sheet(book: Any, wanted: Key) -> Any:
    titles = [sheet.title for sheet in book.worksheets]
    folded = [title.strip().casefold() for title in titles]
    name = str(wanted).strip().casefold()
    if name in folded and not (isinstance(wanted, int) and wanted <= len(titles)):
        return book.worksheets[folded.index(name)]
    if name.isdecimal() and 1 <= int(name) <= len(titles):
        return book.worksheets[int(name) - 1]
    raise DataError(
        f"there is no sheet {wanted!r}. Give the name or number of one of these: "
        f"{listed(map(quoted, titles), 20)}."
    )


def _sheet_with_numbers(book: Any, notes: list[str]) -> Any:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in visible if _holds_table(sheet)]
    if len(filled) > 1:
        raise DataError(
            f"{named('sheet', [sheet.title for sheet in filled])} each hold a table. "
            f"Choose one, such as sheet={filled[0].title!r}."
        )
    sheet = (filled or visible or book.worksheets)[0]
    if others := [other.title for other in book.worksheets if other is not sheet]:
        notes.append(f"Read sheet {quoted(sheet.title)}, and not {named('sheet', others)}.")
    return sheet


def _holds_table(sheet: Any) -> bool:
    rows_of_numbers = 0
    for values in sheet.iter_rows(values_only=True):
        rows_of_numbers += kinds_of(map(_cell, values)).count(NUMBER) > 1
        if rows_of_numbers > 1:
            return True
    return False


def _rows(sheet: Any, options: Options) -> tuple[list[Row], set[str]]:
    """The rows, and the addresses of cells that exist but store no value."""
    rows: list[Row] = []
    valueless = set()
    words = options.missing_words
    for number, stored in enumerate(sheet.iter_rows(), 1):
        if number in options.skip_rows:
            continue
        cells = [_cell(cell.value) for cell in stored]
        for cell in stored:
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate"):
                valueless.add(cell.coordinate)
        while cells and not cells[-1]:
            cells.pop()
        if cells or (rows and rows[-1].cells):
            rows.append(Row(number, cells, kinds_of(cells, words)))
    return rows, valueless


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_text(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return cleaned(str(value))


def _check_formulas(data: bytes, title: str, valueless: set[str]) -> None:
    with _opened(data, values=False) as book:
        for stored in book[title].iter_rows():
            for cell in stored:
                if cell.data_type == "f" and cell.coordinate in valueless:
                    raise DataError(
                        f"cell {cell.coordinate} of sheet {quoted(title)} holds a formula that "
                        "was never calculated. Open the workbook in a spreadsheet and save it."
                    )


def _padded(row: Row, width: int) -> Row:
    if not row.cells:
        return row
    return Row(row.number, row.cells + [""] * (width - len(row.cells)), row.kinds.ljust(width))
