"""Showing the user's labels, which may be long, wide or unprintable."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

LONGEST_NAME = 24


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


def width(text: str) -> int:
    """In terminal cells."""
    return len(text) if text.isascii() else sum(map(_cells, text))


@cache
def _cells(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 1 + (unicodedata.east_asian_width(character) in "WF")


def full_name(label: object) -> str:
    return printable(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))


def short_name(label: object, most: int = LONGEST_NAME) -> str:
    """Cut from the middle, since names in a family differ at one end or the other."""
    name = full_name(label)
    if width(name) <= most:
        return name
    head = _start(name, (most - 2) // 2)
    return f"{head}..{_start(name[::-1], most - 2 - width(head))[::-1]}"


def short_names(labels: Iterable[object], most: int = LONGEST_NAME) -> list[str]:
    """Names that cutting would make alike also get their position."""
    labels = list(labels)
    names = [short_name(label, most) for label in labels]
    seen = Counter(names)
    return [
        name if seen[name] == 1 else f"{short_name(label, most - len(f' #{i}'))} #{i}"
        for i, (label, name) in enumerate(zip(labels, names, strict=True), 1)
    ]


def listing(items: Sequence[str], room: int) -> str:
    """As many items as fit, and how many more there are."""
    for count in range(min(len(items), room // 2 + 1), 0, -1):
        more = f" and {len(items) - count:,} more" * (count < len(items))
        text = ", ".join(items[:count]) + more
        if width(text) <= room or count == 1:
            return text
    return ""


def joined(words: Sequence[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _start(text: str, room: int) -> str:
    text = text[:room]
    while width(text) > room:
        text = text[:-1]
    return text
