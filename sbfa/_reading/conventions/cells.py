"""What a single cell holds: a number, a date, text or nothing."""

import re
from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

# One letter for each type of cell, so that the types of a row are a string.
EMPTY, MISSING, NUMBER, DATE, TEXT = " ", "m", "n", "d", "t"

PLAINLY_MISSING = frozenset({"", ".", "na", "n/a", "nan", "-nan", "null", "#n/a", "<na>"})
_PROBABLY_MISSING = re.compile(
    r"[-\u2010-\u2015\u2212]+|\.{2,3}|\u2026|\?+|:|\*+|\\n|n\.\s?[ad]\.?|nd|nat|none|missing"
    r"|\.[a-z]|#(na|nv|n/d|n/a .+|null!|div/\d!|value!|ref!|name\?|num!|spill!|calc!|wert!|zahl!)"
)
_NO_ANSWER = re.compile(
    r"((i )?(do ?n[o'\u2019]?t|do not|can ?n?[o'\u2019]?t) (know|say|choose|remember|recall)|dk"
    r"|(i )?(would )?(prefer|rather) not( to)? (say|answer|respond|disclose)|refus(ed|al)|declined?"
    r"|no (answer|response|reply)|not (applicable|answered|asked|stated|ascertained)|inapplicable"
    r"|does ?n[o']t apply|does not apply|skipped|consent_revoked|data_expired"
    r"|wei(ß|ss) nicht|keine angabe|ne sai[st] pas|sans réponse|no sabe|no contesta|ns/nc|non so"
    r"|não s(abe|ei)|weet (ik )?niet|no (lo )?sé|no responde|je ne sais pas|non sa|non risponde"
    r"|ve[dt] (ikke|ej|inte)|en osaa sanoa|nie wiem|trudno powiedzieć|nevím|bilmiyorum"
    r"|не знаю|затрудняюсь ответить|[わ分]からない|不知道|모름)"
    r"( to (answer|say))?\.?( ?(/|,| or ).*)?"
)
_WORDS = {"true": 1.0, "false": 0.0, "inf": float("inf"), "infinity": float("inf")}
_WORDS["\u221e"] = _WORDS["inf"]

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(\d{4}[-/]\d\d?([-/]\d\d?)?|\d{4}\.\d\d?\.\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})|\d\d?/\d{4}"
    rf"|(\d\d?[- ]?)?{_MONTH}[- ]?(\d\d?,? )?(\d\d|\d{{4}})|\d{{4}}[-: ]?[qmw]\d\d?|q\d[- ]\d{{4}})"
    r"([t ]\s*\d\d?:\d\d.*)?"
)
_DECORATED = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])?\s*(?P<unit>[$€£¥])?\s*(?P<inner>[-+])?"
    r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.])?)(?P<exponent>e[-+]?\d+|d[-+]\d+)?"
    r"(?P<minus>-)?\s*(?P<suffix>[%$€£¥])?(?(open)\))(?P<stars>[*†]*)"
)
_DIGITS = {
    ".": re.compile(r"(\d+|[1-9]\d{0,2}(,\d\d)*([,' ]\d{3})+)(\.\d*)?|\.\d+"),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?|,\d+"),
}
_PLAIN_CHARACTERS = {
    **{full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2212"), ord("-")),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), ord(" ")),
    0x2019: ord("'"),
}
_RATINGS = frozenset(range(12))
_SAME_SHAPE = str.maketrans("23456789", "11111111")


class Stored(str):
    """A number that a workbook stores as a number, so that no decimal mark applies to it."""

    __slots__ = ()


class Number(NamedTuple):
    value: float
    habit: str = ""
    """How it was written, where that takes an assumption to read."""


def number_text(value: float) -> str:
    return "" if value != value else Stored(repr(value).removesuffix(".0"))


def is_missing(cell: str) -> bool:
    folded = cell.casefold()
    return folded in PLAINLY_MISSING or bool(
        _PROBABLY_MISSING.fullmatch(folded) or _NO_ANSWER.fullmatch(folded)
    )


def says_no_answer(label: str) -> bool:
    """Whether a category's label, such as "Don't know", marks it as no step of its scale."""
    return any(map(str.isalpha, label)) and label.casefold() != "none" and is_missing(label.strip())


@lru_cache(maxsize=4096, typed=True)
def parse_number(cell: str, decimal: str) -> Number | None:
    if isinstance(cell, Stored):
        return Number(float(cell))
    text = cell.translate(_PLAIN_CHARACTERS).lower()
    if (word := _WORDS.get(text[1:] if text[:1] in "+-" else text)) is not None:
        return Number(-word if text[0] == "-" else word, "truth" * (word <= 1))
    # A reliability on the diagonal of a matrix, or the step of a scale.
    if re.fullmatch(r"\[(0?[.,]\d+|[-+]?\d\d?)\]|\([-+]\d\d?\)", text):
        text = text[1:-1]
    parts = _DECORATED.fullmatch(text)
    if parts is None or not _DIGITS[decimal].fullmatch(parts["digits"]):
        return None
    signs = [sign for sign in parts.group("open", "sign", "inner", "minus") if sign]
    if len(signs) > 1:
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", parts["digits"]).replace(",", ".")
    value = float(digits + (parts["exponent"] or "").replace("d", "e"))
    value = -value if signs and signs != ["+"] else value
    if parts["suffix"] == "%":
        return Number(float(f"{value / 100:.15g}"), "percent")
    for habit, group in (("brackets", "open"), ("stars", "stars"), ("currency", "unit")):
        if parts[group]:
            return Number(value, habit)
    return Number(value, "currency" if parts["suffix"] else "")


def unbracketed(cells: Mapping[str, int], decimal: str = ".") -> dict[str, float]:
    """The cells whose brackets are no minus sign, with their numbers, from the count of each cell.

    Accountants' brackets stand among amounts without them. Ratings are never negative.
    """
    numbers = {cell: number for cell in cells if (number := parse_number(cell, decimal))}
    bare = {cell: value for cell, (value, _) in numbers.items() if cell[0] not in "(["}
    own = {
        cell: -value if habit == "brackets" else value
        for cell, (value, habit) in numbers.items()
        if cell not in bare
    }
    # A few other cells may be codes, such as 99 or -9.
    n_amounts = sum(cells[cell] for cell, value in bare.items() if value not in _RATINGS)
    are_ratings = n_amounts <= sum(cells[cell] for cell in numbers) / 5
    are_ratings &= all(abs(value) in _RATINGS for value in own.values())
    return own if are_ratings or not bare else {}


def types_of(cells: Iterable[str], missing_words: Container[object] = ()) -> str:
    cells = list(cells)
    # Cells that differ only in their digits are of one type, which makes the cache effective.
    shapes = "\0".join(cells).translate(_SAME_SHAPE).split("\0") if cells else []
    types = "".join(map(_type, shapes))
    if missing_words and TEXT in types:
        pairs = zip(cells, types, strict=True)
        types = "".join(
            MISSING if t == TEXT and c.casefold() in missing_words else t for c, t in pairs
        )
    return types


@lru_cache(maxsize=4096)
def _type(cell: str) -> str:
    if not cell:
        return EMPTY
    if is_missing(cell):
        return MISSING
    if _DATE.fullmatch(cell.lower()):
        return DATE
    return NUMBER if parse_number(cell, ".") or parse_number(cell, ",") else TEXT


def cleaned(cell: str) -> str:
    """Without the white space and invisible marks around it."""
    return cell.strip().strip("\ufeff\u200b\u200e\u200f").strip()
