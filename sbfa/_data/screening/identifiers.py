"""Ids, counters and dates among the variables."""

from collections.abc import Iterator

from sbfa._data.screening.sheet import Finding, Sheet


def identifiers(sheet: Sheet) -> Iterator[Finding]:
    if sheet.are_ids.any():
        yield (
            f"Some columns look like an id or a date, not a variable: {sheet.named(sheet.are_ids)}."
            " If so, drop them or make them the index."
        )
