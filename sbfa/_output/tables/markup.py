"""A printed table in LaTeX and in Markdown. The user's words never become commands in either."""

import re
from collections.abc import Sequence

import numpy as np

from sbfa._output.summary.names import width
from sbfa._output.tables.printed import Figure, Printed

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # They would be read by a `\\` above.
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': "''",
        "²": r"\textsuperscript{2}",
    }
)
_MARKDOWN = re.compile(r"[\\`*_<>|~$&^@\[\]]|:(?=\S)|(?<=www)\.")
_LONGEST_UNBROKEN = 36
"""In characters. No column of words claims more of the page than this would."""
_LONGEST_WORD, _HYPHENATED_TITLE = 11, 7
_PADDING = 2.2
_CHARACTERS_IN_A_LINE = 90


def markdown(table: Printed) -> str:
    given: list[Sequence[str | Figure]] = [table.header, *table.rows, *table.footer]
    rows = [list(map(_markdown_cell, row)) for row in given]
    widths = [max(3, *map(width, column)) for column in zip(*rows, strict=True)]
    rule = [
        ":".ljust(room, "-") if at in table.words else ":".rjust(room, "-")
        for at, room in enumerate(widths)
    ]
    lines = []
    for row in (rows[0], rule, *rows[1:]):
        gaps = [" " * (room - width(cell)) for cell, room in zip(row, widths, strict=True)]
        cells = [
            cell + gaps[at] if at in table.words else gaps[at] + cell for at, cell in enumerate(row)
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, "", f"*Note.* {_markdown_cell(table.note)}", ""])


def _markdown_cell(cell: str | Figure) -> str:
    if isinstance(cell, Figure):
        return str(cell._replace(value=f"**{cell.value}**") if cell.strong else cell)
    return _MARKDOWN.sub(r"\\\g<0>", cell)


def latex(table: Printed) -> str:
    header = [r"\toprule", _latex_row(table.header, table), r"\midrule"]
    columns = "".join(rf"p{{\dimexpr{share:.3f}\linewidth-6pt}}" for share in _shares(table))
    lines = [
        r"% Needs \usepackage{booktabs,longtable}.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{longtable}}{{{columns}}}",
        r"\caption{Standardised factor loadings}\\",
        *(*header, r"\endfirsthead", *header, r"\endhead", r"\bottomrule", r"\endfoot"),
        r"\bottomrule",
        rf"\multicolumn{{{len(table.header)}}}{{p{{\dimexpr\linewidth-6pt}}}}"
        rf"{{\textit{{Note.}} {_latex_words(table.note)}}}\\",
        r"\endlastfoot",
        *(_latex_row(row, table) for row in table.rows),
        *[r"\midrule"] * bool(table.footer),
        *(_latex_row(row, table) for row in table.footer),
        r"\end{longtable}",
        r"\endgroup",
    ]
    return "\n".join([*lines, ""])


def _shares(table: Printed) -> np.ndarray:
    """Of the line, by column: what its longest word needs, and the rest to those that wrap."""
    needed = np.array([min(width(title), _HYPHENATED_TITLE) for title in table.header]) + _PADDING
    wanted = needed.copy()
    for row in (*table.rows, *table.footer):
        for at, cell in enumerate(row):
            least, whole = _lengths(cell)
            needed[at] = max(needed[at], least + _PADDING)
            wanted[at] = max(wanted[at], needed[at], whole + _PADDING)
    spare = max(_CHARACTERS_IN_A_LINE - needed.sum(), 0)
    widths = needed + (wanted - needed) * min(spare / max((wanted - needed).sum(), 1), 1)
    return np.floor(1000 * widths / widths.sum()) / 1000


def _lengths(cell: str | Figure) -> tuple[float, float]:
    """In characters: broken wherever it can be, and whole. An interval has a smaller line."""
    if isinstance(cell, Figure):
        return len(cell.value) + bool(cell.interval), max(len(cell.value), 0.8 * len(cell.interval))
    longest = max(map(width, cell.split()), default=0)
    return min(longest, _LONGEST_WORD), min(width(cell), _LONGEST_UNBROKEN)


def _latex_row(row: Sequence[str | Figure], table: Printed) -> str:
    cells = [
        (r"\raggedright " if at in table.words else r"\raggedleft ") + text if text else ""
        for at, text in enumerate(map(_latex_cell, row))
    ]
    return " & ".join(cells) + r" \tabularnewline"


def _latex_cell(cell: str | Figure) -> str:
    if not isinstance(cell, Figure):
        # TeX does not hyphenate a paragraph's first word unless something precedes it.
        return (r"\hspace{0pt}" if len(cell) > 8 else "") + _latex_words(cell)
    value, interval = (
        text.replace("-", "$-$").replace("%", r"\%") for text in (cell.value, cell.interval)
    )
    value = rf"\textbf{{{value}}}" if cell.strong else value
    return rf"{value}\linebreak{{\scriptsize{interval}}}" if interval else value


def _latex_words(text: str) -> str:
    # Two hyphens would join into a dash.
    return re.sub(r"-(?=-)", "-{}", text.translate(_LATEX))
