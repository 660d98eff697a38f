"""Lists and quotations short enough for a message."""

from collections.abc import Iterable, Sequence


def quoted(text: str, width: int = 50) -> str:
    return repr(str(text) if len(text) <= width else text[: width - 3] + "...")


def listed(items: Iterable[str], most: int = 6) -> str:
    items = list(items)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def named(noun: str, names: Sequence[str]) -> str:
    """For example "column 'a'" or "columns 'a' and 'b'"."""
    return f"{noun}{'s' * (len(names) > 1)} {listed(map(quoted, names))}"


def numbered(noun: str, numbers: Sequence[int]) -> str:
    """For example "line 3" or "lines 1-4 and 9"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = (str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return f"{noun}{'s' * (len(numbers) > 1)} {listed(spans)}"
