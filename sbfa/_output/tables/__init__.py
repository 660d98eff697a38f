"""The table of loadings for a paper."""

from pathlib import Path

import pandas as pd

from sbfa._output.tables import latex, markup, spreadsheets, word
from sbfa._output.tables.content import Content
from sbfa._output.tables.printed import printed
from sbfa._results import Factors
from sbfa._support.atomic import atomic_path
from sbfa._support.checks import number_between, whole_number
from sbfa._support.optional import require
from sbfa._support.types import FilePath

_SUFFIXES = (".docx", ".tex", ".md", ".xlsx", ".csv")


class LoadingsTable:
    """What `loadings_table()` returns. It prints as Markdown, and as HTML in a notebook."""

    def __init__(
        self, factors: Factors, prob: float | None, cutoff: float | None, digits: int
    ) -> None:
        if prob is not None:
            prob = number_between("prob", prob, high=1.0)
        if cutoff is not None and (cutoff != 0 or isinstance(cutoff, bool)):
            cutoff = number_between("cutoff", cutoff)
        self._content = Content.of(factors, prob, cutoff, whole_number("digits", digits, 1))

    def __repr__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        table = printed(self._content)
        return f'<div class="tex2jax_ignore mathjax_ignore">{markup.html(table)}</div>'

    def to_latex(self) -> str:
        """A table that needs the packages booktabs and longtable."""
        return latex.source(printed(self._content))

    def to_markdown(self) -> str:
        """A pipe table, followed by its note."""
        return markup.markdown(printed(self._content))

    def to_frame(self) -> pd.DataFrame:
        """The same rows as unrounded numbers, with NaN for a blank."""
        return self._content.frame()

    def save(self, path: FilePath) -> None:
        """Write it in the format that the name ends in: .docx, .tex, .md, .xlsx or .csv."""
        suffix = check_format(path)
        if suffix == ".xlsx":
            data = spreadsheets.workbook(self._content)
        elif suffix == ".docx":
            data = word.document(printed(self._content))
        elif suffix == ".csv":
            data = spreadsheets.as_csv(self.to_frame())
        else:
            data = (self.to_latex() if suffix == ".tex" else self.to_markdown()).encode()
        with atomic_path(path) as temporary:
            temporary.write_bytes(data)


def check_format(path: FilePath) -> str:
    """The suffix, if a table can be written under it."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise ValueError(
            f"Cannot tell a format from the name {path}. End it in one of {', '.join(_SUFFIXES)}."
        )
    if suffix == ".xlsx":
        require("openpyxl", "files")
    return suffix
