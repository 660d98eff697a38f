"""A printed table as a Word document, in the style of the APA: three rules, and a note below.

The few elements of Office Open XML that this takes are written out, so it needs no extra.
"""

from html import escape
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from sbfa._output.summary.names import printable
from sbfa._output.tables.printed import TITLE, Figure, Printed
from sbfa._output.tables.widths import column_shares

_SCHEMAS = "http://schemas.openxmlformats.org"
_PACKAGE = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Override PartName="/word/document.xml" ContentType="application/vnd.openxmlformats-'
        'officedocument.wordprocessingml.document.main+xml"/></Types>'
    ),
    "_rels/.rels": (
        f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{_SCHEMAS}/officeDocument/2006/relationships/officeDocument" '
        'Target="word/document.xml"/></Relationships>'
    ),
}
# In twentieths of a point: A4, with margins of an inch.
_PAGE_WIDTH, _PAGE_HEIGHT, _MARGIN = 11906, 16838, 1440
_TEXT_POINTS, _INTERVAL_POINTS = 9, 7


def document(table: Printed) -> bytes:
    margins = " ".join(f'w:{side}="{_MARGIN}"' for side in ("top", "right", "bottom", "left"))
    body = [
        _paragraph(_run(TITLE, "<w:i/>")),
        _table(table),
        _paragraph(_run("Note. ", "<w:i/>") + _run(table.note)),
        f'<w:sectPr><w:pgSz w:w="{_PAGE_WIDTH}" w:h="{_PAGE_HEIGHT}"/>',
        f'<w:pgMar {margins} w:header="720" w:footer="720" w:gutter="0"/></w:sectPr>',
    ]
    text = (
        f'<w:document xmlns:w="{_SCHEMAS}/wordprocessingml/2006/main">'
        f"<w:body>{''.join(body)}</w:body></w:document>"
    )
    with ZipFile(data := BytesIO(), "w") as package:
        for name, part in (_PACKAGE | {"word/document.xml": text}).items():
            content = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{part}'
            package.writestr(ZipInfo(name), content, ZIP_DEFLATED)
    return data.getvalue()


def _table(table: Printed) -> str:
    widths = [int(share * (_PAGE_WIDTH - 2 * _MARGIN)) for share in column_shares(table)]
    rows = []
    for number, row in enumerate(table.all_rows):
        is_ruled = number in (0, len(table.rows))
        rule = f"<w:tcBorders>{_rule('bottom')}</w:tcBorders>" * is_ruled
        cells = (
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{rule}</w:tcPr>'
            f"{_paragraph(_cell(cell), 'left' if at in table.words else 'right')}</w:tc>"
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        repeats = "<w:tblHeader/>" * (number == 0)
        rows.append(f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>{''.join(cells)}</w:tr>")
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    padding = "".join(f'<w:{side} w:w="50" w:type="dxa"/>' for side in ("left", "right"))
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f"<w:tblBorders>{_rule('top')}{_rule('bottom')}</w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{padding}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _rule(side: str) -> str:
    return f'<w:{side} w:val="single" w:sz="6" w:space="0" w:color="000000"/>'


def _cell(cell: str | Figure) -> str:
    if not isinstance(cell, Figure):
        return _run(cell)
    value = _run(cell.value, "<w:b/>" * cell.strong)
    if not cell.interval:
        return value
    return f"{value}<w:r><w:br/></w:r>{_run(cell.interval, points=_INTERVAL_POINTS)}"


def _paragraph(runs: str, side: str = "left") -> str:
    # The size of the paragraph's mark sets the height of an empty cell.
    mark = f'<w:rPr><w:sz w:val="{2 * _TEXT_POINTS}"/></w:rPr>'
    spacing = '<w:spacing w:before="20" w:after="20"/>'
    return f'<w:p><w:pPr>{spacing}<w:jc w:val="{side}"/>{mark}</w:pPr>{runs}</w:p>'


def _run(text: str, style: str = "", points: int = _TEXT_POINTS) -> str:
    font = '<w:rFonts w:ascii="Times New Roman" w:hAnsi="Times New Roman"/>'
    return (
        f'<w:r><w:rPr>{font}{style}<w:sz w:val="{2 * points}"/></w:rPr>'
        f'<w:t xml:space="preserve">{escape(printable(text), quote=False)}</w:t></w:r>'
    )
