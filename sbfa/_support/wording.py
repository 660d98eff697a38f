"""Labels, lists and counts, as they appear in messages."""

from collections.abc import Iterable, Sequence

import numpy as np

_LONGEST_LABEL = 60


def quoted(label: object) -> str:
    """A label or a cell as it appears in a message."""
    if isinstance(label, np.generic):
        label = label.item()
    text = str(label).removesuffix(" 00:00:00")
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL // 2]}...{text[-_LONGEST_LABEL // 3 :]}"
    return repr(text) if isinstance(label, str) else text


def listed(phrases: Iterable[str], separator: str = ", ", *, last: str = "", most: int = 8) -> str:
    """`last` takes the separator's place before the last phrase."""
    shown = list(phrases)
    if len(shown) > most:
        return f"{separator.join(shown[:most])} and {len(shown) - most:,} more"
    if last and len(shown) > 1:
        shown[-2:] = [last.join(shown[-2:])]
    return separator.join(shown)


def named(labels: Iterable[object], noun: str = "") -> str:
    """For example "'a', 'b'", or with a noun "columns 'a' and 'b'"."""
    names = list(map(quoted, labels))
    if not noun:
        return listed(names)
    return f"{noun}{'s' * (len(names) > 1)} {listed(names, last=' and ')}"


def numbered(noun: str, numbers: Sequence[int]) -> str:
    """For example "line 3" or "lines 1-4 and 9"."""
    every = set(numbers)
    firsts, lasts = (sorted(n for n in every if n + step not in every) for step in (-1, 1))
    spans = (f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
    return f"{noun}{'s' * (len(numbers) > 1)} {listed(spans, last=' and ')}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
