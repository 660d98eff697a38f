"""Numbers that are written with their unit, as in "24 min"."""

import re
from collections.abc import Hashable, Iterable, Mapping

from sbfa._reading.conventions.cells import NUMBER, is_missing, types_of
from sbfa._support.wording import listed, quoted

_UNIT = (
    r"ms|s|sec(ond)?|min(ute)?|h|hr|hour|std|d|day|wk|week|mo|month|y|yr|year|jahre?|[mµμk]?g|lb|oz"
    r"|[nµμmck]?m[²³23]?|mi(le)?|in(ch(es)?)?|ft|[mµμd]?l|m?mol|i?u|°[cf]?|℃|k?cal|mmhg|bpm|k?hz|db"
    r"|pt|point|time|eur(o)?|usd|gbp|chf|[kmg]b|ppm|k?wh?|m?v|[hkm]?pa|bar|rpm|mph|px"
)
_WITH_UNIT = re.compile(rf"(?i)(.*\d)\s?(?P<unit>(?:{_UNIT})(?:/(?:{_UNIT}))?)s?\.?")


def has_unit(cell: str) -> bool:
    return _WITH_UNIT.fullmatch(cell) is not None


def without_unit(cells: Iterable[str]) -> tuple[str, dict[str, str]] | None:
    """The one unit that a column has, and the number in each cell that is written with it."""
    units, numbers = {}, {}
    for cell in cells:
        if match := _WITH_UNIT.fullmatch(cell):
            units[match["unit"].casefold()], numbers[cell] = match["unit"], match[1]
        elif not is_missing(cell) and types_of([cell]) != NUMBER:
            return None
    if len(units) != 1 or set(types_of(numbers.values())) != {NUMBER}:
        return None
    return units.popitem()[1], numbers


def units_note(units: Mapping[Hashable, str]) -> str:
    places = listed(f"{unit!r} in {quoted(name)}" for name, unit in units.items())
    return f"Ignored the unit after the numbers: {places}."
