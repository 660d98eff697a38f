"""Paragraphs and tables that render as text and as HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from sbfa._output.summary.names import printable, width

SCREEN_WIDTH = 88


@dataclass(frozen=True)
class Paragraph:
    content: str
    strong: bool = False

    def text(self) -> str:
        lines: list[str] = []
        for word in printable(self.content).split():
            if lines and width(lines[-1]) + 1 + width(word) <= SCREEN_WIDTH:
                lines[-1] += f" {word}"
            else:
                lines.append("  " * bool(lines) + word)
        return "\n".join(lines)

    def html(self) -> str:
        content = escape(printable(self.content))
        return f"<p><strong>{content}</strong></p>" if self.strong else f"<p>{content}</p>"


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers, and align right."""

    def text(self) -> str:
        rows = [self.header, *self.rows]
        widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
        padded = [[self._pad(cell, i, widths[i]) for i, cell in enumerate(row)] for row in rows]
        return "\n".join("  ".join(row).rstrip() for row in padded)

    def html(self) -> str:
        header, *rows = ([escape(cell) for cell in row] for row in (self.header, *self.rows))
        return html_table(header, rows, self.left)

    def _pad(self, cell: str, column: int, room: int) -> str:
        padding = " " * (room - width(cell))
        return cell + padding if column in self.left else padding + cell


def html_table(header: list[str], rows: list[list[str]], left: Sequence[int]) -> str:
    """The cells are HTML already."""

    def line(row: list[str], tag: str) -> str:
        # Notebooks and the report both align cells right unless told otherwise.
        styles = [' style="text-align:left"' * (at in left) for at in range(len(row))]
        cells = (f"<{tag}{style}>{cell}</{tag}>" for style, cell in zip(styles, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    body = "\n".join(line(row, "td") for row in rows)
    return f"<table><thead>{line(header, 'th')}</thead><tbody>\n{body}</tbody></table>"


Section = list[Paragraph | Table]


class Summary:
    """The answer on one screen. It prints as text, and shows as HTML in a notebook."""

    def __init__(self, sections: Sequence[Section]) -> None:
        self._sections = [section for section in sections if section]

    def __repr__(self) -> str:
        return "\n\n".join("\n".join(part.text() for part in parts) for parts in self._sections)

    def _repr_html_(self) -> str:
        parts = "\n".join(part.html() for parts in self._sections for part in parts)
        # The classes keep MathJax from reading dollar signs in names as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{parts}\n</div>'
