"""A printed table in LaTeX. It compiles whatever the user's words, which never become commands."""

import re
import unicodedata
from collections.abc import Sequence

from sbfa._output.tables.printed import TITLE, Figure, Printed
from sbfa._output.tables.widths import column_shares

_SPECIAL = str.maketrans(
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
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS = {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.lower().replace('mb', 'm')}"
    ): f"\\{name}"
    for name in _GREEK.split()
} | {
    **{"≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "√": r"\surd"},
    **{"⇒": r"\Rightarrow", "↔": r"\leftrightarrow", "∑": r"\Sigma", "∆": r"\Delta"},
    **{"\N{MINUS SIGN}": "-", "\N{PRIME}": "'"},
    **{chr(ord("₀") + digit): f"_{digit}" for digit in range(10)},
}
"""What pdfLaTeX has only in mathematics."""
_FOR_OTHER_CHARACTERS = (
    r"% pdfLaTeX shows the code of a character that it lacks. LuaLaTeX needs only a font for it.",
    r"\ifdefined\Umathchar\def\sbfachar#1#2{#1}\else",
    r"\def\sbfachar#1#2{\ifcsname u8:\detokenize{#1}\endcsname#1\else[U+#2]\allowbreak\fi}",
    r"\def\sbfaold{OT1}\expandafter\ifx\csname f@encoding\endcsname\sbfaold",
    r"\fontencoding{T1}\selectfont\fi\fi",
)


def source(table: Printed) -> str:
    header = [r"\toprule", _row(table.header, table), r"\midrule"]
    columns = "".join(rf"p{{\dimexpr{share:.3f}\linewidth-6pt}}" for share in column_shares(table))
    lines = [
        r"% Needs \usepackage{booktabs,longtable}.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{TITLE}}}\\",
        *(*header, r"\endfirsthead", *header, r"\endhead", r"\bottomrule", r"\endfoot"),
        r"\bottomrule",
        rf"\multicolumn{{{len(table.header)}}}{{p{{\dimexpr\linewidth-6pt}}}}"
        rf"{{\textit{{Note.}} {_words(table.note)}}}\\",
        r"\endlastfoot",
        *(_row(row, table) for row in table.rows),
        *[r"\midrule"] * bool(table.footer),
        *(_row(row, table) for row in table.footer),
        r"\end{longtable}",
        r"\endgroup",
    ]
    if any(r"\sbfachar" in line for line in lines):
        lines[2:2] = _FOR_OTHER_CHARACTERS
    return "\n".join([*lines, ""])


def _row(row: Sequence[str | Figure], table: Printed) -> str:
    cells = [
        (r"\raggedright " if at in table.words else r"\raggedleft ") + text if text else ""
        for at, text in enumerate(map(_cell, row))
    ]
    return " & ".join(cells) + r" \tabularnewline"


def _cell(cell: str | Figure) -> str:
    if not isinstance(cell, Figure):
        # TeX does not hyphenate a paragraph's first word unless something precedes it.
        return (r"\hspace{0pt}" if len(cell) > 8 else "") + _words(cell)
    value, interval = (
        text.replace("-", "$-$").replace("%", r"\%") for text in (cell.value, cell.interval)
    )
    value = rf"\textbf{{{value}}}" if cell.strong else value
    return rf"{value}\linebreak{{\scriptsize{interval}}}" if interval else value


def _words(text: str) -> str:
    # Two hyphens would join into a dash.
    text = re.sub(r"-(?=-)", "-{}", unicodedata.normalize("NFC", text).translate(_SPECIAL))
    return "".join(map(_character, text))


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return rf"\ensuremath{{{_SYMBOLS[character]}}}"
    return (
        character if character.isascii() else rf"\sbfachar{{{character}}}{{{ord(character):04X}}}"
    )
