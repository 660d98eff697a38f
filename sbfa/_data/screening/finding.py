"""What a check reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from sbfa._support.types import Integers


class Sure(Enum):
    """How sure a check is decides what is done."""

    CERTAIN = auto()
    """The columns are dropped."""
    LIKELY = auto()
    """The rows are careless, and are dropped on request."""
    POSSIBLE = auto()
    """The user is told."""


@dataclass(frozen=True, eq=False)
class Finding:
    what: str
    """A sentence that names the place. For careless rows, what they did: "repeated a row"."""
    sure: Sure = Sure.POSSIBLE
    columns: Sequence[int] | Integers = ()
    rows: Sequence[int] | Integers = ()
    """Both are positions in the sheet that was checked."""
    remedy: str = ""

    @property
    def note(self) -> str:
        return f"{self.what} {self.remedy}".strip()
