"""Screen rows and columns as a careful analyst would.

A check is a function of a `Sheet` that yields `Finding`s, and has a file to itself. It sees the
sheet without the columns that earlier checks dropped, and raises if the table cannot be fitted.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from sbfa._data.interpret import Reading
from sbfa._data.screening.attention import attention_checks
from sbfa._data.screening.binary import binary_items
from sbfa._data.screening.codes import missing_codes
from sbfa._data.screening.foreign_rows import foreign_rows
from sbfa._data.screening.identifiers import identifiers
from sbfa._data.screening.levels import series_in_levels
from sbfa._data.screening.matrix import matrix_as_observations
from sbfa._data.screening.never_together import never_together
from sbfa._data.screening.other_scales import other_scales
from sbfa._data.screening.redundant import redundant_columns
from sbfa._data.screening.repeats import repeated_rows
from sbfa._data.screening.sheet import Careless, Dropped, Finding, Sheet, require_variables
from sbfa._data.screening.straight_lines import straight_lines
from sbfa._data.screening.typing_errors import typing_errors
from sbfa._data.screening.unusable import empty_rows, unusable_columns
from sbfa._reading.conventions.answers import mostly_lost
from sbfa._support.errors import DataError
from sbfa._support.types import Integers
from sbfa._support.watch import is_late, with_progress
from sbfa._support.wording import counted

Check = Callable[[Sheet], Iterable[Finding]]

OF_COLUMNS: tuple[Check, ...] = (
    *(matrix_as_observations, foreign_rows),  # These two explain what the others then find.
    *(attention_checks, redundant_columns),
)
OF_ROWS: tuple[Check, ...] = (straight_lines, repeated_rows)
ADVICE: tuple[Check, ...] = (
    *(empty_rows, missing_codes, typing_errors, identifiers, other_scales),
    *(series_in_levels, binary_items, never_together),
)
"""These change nothing, so a time limit may skip them."""

MOST_VARIABLES = 100_000
"""More than a genome has genes."""
_WORTH_A_BAR = 200_000  # cells
_WORTH_A_WORD = 0.01
"""A smaller share of careless rows does not change a result."""


@dataclass
class Screened:
    sheet: Sheet
    """What is left to fit."""
    notes: list[str]
    careless: dict[str, Integers] = field(default_factory=dict)
    """Rows by what they did. A row counts for the first of its faults."""

    def apply(self, check: Check) -> None:
        dropped: list[int] = []
        for finding in check(self.sheet):
            match finding:
                case Careless(what, rows):
                    if len(new := np.setdiff1d(rows, self._careless_rows())):
                        self.careless[what] = new
                case Dropped(note, columns):
                    self.notes.append(note)
                    dropped.extend(columns)
                case note:
                    self.notes.append(note)
        self.sheet = self.sheet.without(dropped)
        require_variables(len(self.sheet.labels), self.notes)

    def name_careless(self, sheet: Sheet) -> Iterable[Finding]:
        for what, rows in self.careless.items():
            if len(rows) >= sheet.fewest_careless:
                yield (
                    f"{len(rows):,} of {len(sheet.values):,} rows {what}, which can distort the "
                    f"factors: {sheet.rows_named(rows)}. To drop such rows, give "
                    "drop_careless=True."
                )

    def drop_careless(self, sheet: Sheet) -> Iterable[Finding]:
        for what, rows in self.careless.items():
            yield f"Dropped {counted(len(rows), 'row')} that {what}: {sheet.rows_named(rows)}."
        if self.careless:
            self.sheet = sheet.without_rows(self._careless_rows())
            # What only those rows kept from being constant or redundant is so now.
            self.apply(unusable_columns)
            self.apply(redundant_columns)

    def _careless_rows(self) -> list[int]:
        return [row for rows in self.careless.values() for row in rows.tolist()]


def screen(reading: Reading, *, drop_careless: bool, skip: Collection[Check] = ()) -> Screened:
    if (width := len(reading.source.labels)) > MOST_VARIABLES:
        raise DataError(
            f"The data have {width:,} columns, and the limit is {MOST_VARIABLES:,}. If the "
            "variables are in the rows, transpose the table. Otherwise keep those that vary most."
        )
    sheet = Sheet.of(reading.source, texts=reading.texts, said=reading.said, chosen=reading.chosen)
    if not drop_careless:
        sheet = replace(sheet, fewest_careless=max(_WORTH_A_WORD * sheet.profile.n_rows, 1))
    screened = Screened(sheet, list(reading.notes))
    screened.apply(unusable_columns)
    n_text = int(sheet.profile.text.sum()) + reading.n_unread
    screened.notes += mostly_lost(len(screened.sheet.labels), n_text)
    careless = screened.drop_careless if drop_careless else screened.name_careless
    checks = [check for check in (*OF_COLUMNS, *OF_ROWS, careless, *ADVICE) if check not in skip]
    is_long = sheet.profile.n_rows * width > _WORTH_A_BAR or width > _WORTH_A_BAR // 100
    for check in with_progress(checks, "Checking the data", is_long=is_long):
        if is_long and check in ADVICE and is_late():
            screened.notes.append("The time limit left no time to look for probable mistakes.")
            break
        screened.apply(check)
    return screened
