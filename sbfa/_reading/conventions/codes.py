"""Advice on codes for a missing value that never deletes a real one."""

from collections.abc import Sequence

import numpy as np

from sbfa._support.types import Floats


def missing_option(
    codes: dict[int, list[float]], names: Sequence[object], values: Floats
) -> str:
    """The argument of `read_table` that blanks these codes, which are given by column position.

    It names the columns where others hold the same numbers as values.
    """
    every = sorted({code for own in codes.values() for code in own})
    others = (column for column in range(len(names)) if column not in codes)
    if not (
        any(np.isin(values[:, column], every).any() for column in others)
        or any(np.isin(values[:, n], list(set(every) - set(own))).any() for n, own in codes.items())
    ):
        return f"missing={_written(every)}"
    entries = (f"{str(names[column])!r}: {_written(own)}" for column, own in sorted(codes.items()))
    return f"missing={{{', '.join(entries)}}}"


def _written(codes: Sequence[float]) -> str:
    return f"[{', '.join(f'{round(code, 2):.12g}' for code in codes)}]"
