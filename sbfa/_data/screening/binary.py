"""Binary items that are treated as continuous."""

from collections.abc import Iterator

from sbfa._data.screening.sheet import Finding, Sheet

_FEWEST_ROWS, _ENOUGH_ROWS = 10, 100


def binary_items(sheet: Sheet) -> Iterator[Finding]:
    profile = sheet.profile
    binary = profile.two_valued & (profile.n_numbers >= _FEWEST_ROWS)
    # In a few rows, a rare symptom or count shows two values by chance.
    low, high = profile.extremes[:, profile.whole & ~binary]
    has_like = ((low == 0) | (high - low <= 3)).any()
    if has_like and binary.mean() < 0.75:
        binary &= profile.n_numbers >= max(_ENOUGH_ROWS, len(binary))
    if binary.any():
        yield (
            "Some columns are binary but are treated as continuous, which weakens their loadings "
            f"and can add factors: {sheet.named(binary)}. Consider ordinal='auto'."
        )
