"""Tables for spreadsheets, in which no name or text is ever run as a formula."""

import re
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from sbfa._output.summary.names import full_name, width
from sbfa._output.tables.content import Content
from sbfa._support.optional import require

_FORMULA_STARTS = ("=", "+", "-", "@")
_BEFORE_A_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+@-])')
"""A spreadsheet that splits on semicolons or tabs starts new cells inside ours, quoted or not."""
_WIDEST_COLUMN = 60


def as_csv(table: pd.DataFrame) -> bytes:
    safe = table.rename(index=_as_text_cell, columns=_as_text_cell)
    safe = safe.rename_axis(index=[_as_text_cell(name) for name in table.index.names])
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "fiub":
            safe.isetitem(position, safe.iloc[:, position].map(_as_text_cell).to_numpy())
    text = safe.to_csv(lineterminator="\r\n")
    # Without the mark Excel garbles names that are not ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _as_text_cell(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return _BEFORE_A_FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def workbook(content: Content) -> bytes:
    book = require("openpyxl", "files").Workbook()
    book.remove(book.active)
    turned = [", ".join(map(full_name, items)) for items in content.factors["reversed"]]
    sheets = {
        "Loadings": content.frame(),
        "Factors": content.factors.assign(reversed=turned),
        "Factor correlations": content.correlations,
        "Fit": content.indices,
    }
    for title, table in sheets.items():
        if table is not None:
            _fill(book.create_sheet(title), table, content.digits + (title == "Fit"))
    _put(book["Loadings"].cell(len(content.variables) + 3, 1), f"Note. {content.note}", 0)
    book.save(data := BytesIO())
    return data.getvalue()


def _fill(sheet: Any, table: pd.DataFrame, digits: int) -> None:
    rows = [
        [table.index.name, *table.columns],
        *([full_name(label), *cells] for label, *cells in table.itertuples(name=None)),
    ]
    bold = require("openpyxl.styles", "files").Font(bold=True)
    for column, values in enumerate(zip(*rows, strict=True), 1):
        for row, value in enumerate(values, 1):
            if pd.notna(value) and value != "":
                _put(sheet.cell(row, column), value, digits)
        heading = sheet.cell(1, column)
        heading.font = bold
        longest = max((width(value) for value in values if isinstance(value, str)), default=0)
        room = min(max(longest + 2, 10), _WIDEST_COLUMN)
        sheet.column_dimensions[heading.column_letter].width = room
    sheet.freeze_panes = "B2"


def _put(cell: Any, value: object, digits: int) -> None:
    cell.value = value
    if isinstance(value, str):
        # openpyxl takes "=..." for a formula. The prefix keeps it text when it is edited, too.
        cell.data_type, cell.quotePrefix = "s", value.startswith(_FORMULA_STARTS)
    elif isinstance(value, float | np.floating):
        cell.number_format = f"0.{'0' * digits}"
