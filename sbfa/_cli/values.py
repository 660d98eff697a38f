"""The values that options take."""

import csv
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress

_MOST_ROWS_IN_A_RANGE = 10**6


def whole_number(minimum: int, word: str | None = None) -> Callable[[str], int | str]:
    allowed = f"a whole number of at least {minimum}" + (f", or {word}" if word else "")

    def convert(text: str) -> int | str:
        if re.fullmatch(r"[0-9]+(_[0-9]+)*", text) and int(text) >= minimum:
            return int(text)
        if text == word:
            return text
        raise ArgumentTypeError(f"must be {allowed}, not {text!r}")

    return convert


def number_or(noun: str, **words: str | float) -> Callable[[str], str | float]:
    def convert(text: str) -> str | float:
        with suppress(ValueError):
            return words[text] if text in words else float(text)
        raise ArgumentTypeError(f"must be {', '.join(words)} or {noun}, not {text!r}")

    return convert


def seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise ArgumentTypeError(f"must be a number of seconds above 0, not {text!r}")


def names(text: str) -> list[str]:
    """Separated by commas. A name that holds a comma goes in double quotes."""
    found = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    if not any(found):
        raise ArgumentTypeError("must not be empty")
    return list(filter(None, found))


def factor_names(text: str) -> list[str] | dict[str, str]:
    """NAMES in order, or OLD=NEW for some."""
    given = names(text)
    pairs = [re.fullmatch(r"([^=]+?)\s*=(.+)", name) for name in given]
    if any(pairs) and not all(pairs):
        raise ArgumentTypeError(f"must be all names or all OLD=NEW, not {text!r}")
    return {pair[1]: pair[2] for pair in pairs if pair} or given


def missing_codes(text: str) -> tuple[str | None, list[str]]:
    """CODES, or COLUMN=CODES."""
    column, _, codes = text.rpartition("=")
    return column or None, names(codes)


def answers(text: str) -> list[str] | dict[str, float]:
    """WORDS in order, or WORD=NUMBER for each."""
    words = names(text)
    pairs = [re.fullmatch(r"(.+)=\s*([-+]?\d*\.?\d+)\s*", word) for word in words]
    return {pair[1]: float(pair[2]) for pair in pairs if pair} if all(pairs) else words


def tables(text: str) -> list[str]:
    return text.split(",") if re.fullmatch(r"\d+(,\d+)+", text) else [text]


def row_numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*([1-9][0-9]*)(?:-([0-9]+))?\s*", part)
        if span is None or not 0 <= int(span[2] or span[1]) - int(span[1]) < _MOST_ROWS_IN_A_RANGE:
            raise ArgumentTypeError(f"must be numbers from 1, such as 2,10-12, not {text!r}")
        numbers += range(int(span[1]), int(span[2] or span[1]) + 1)
    return numbers


def constant(text: str) -> tuple[str, object]:
    """NAME=VALUE, where the value is a number, two numbers or a word."""
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"must be NAME=VALUE, such as shift=0.25, not {text!r}")
    try:
        numbers = tuple(map(float, value.split(",")))
    except ValueError:
        return name.replace("-", "_"), value
    return name.replace("-", "_"), numbers[0] if len(numbers) == 1 else numbers


def path(text: str) -> str:
    if text in ("", "-"):
        raise ArgumentTypeError(f"must be a path, not {text!r}")
    return text
