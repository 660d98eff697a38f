from collections.abc import Sequence

from sbfa._core.shared.step import Context, Step
from sbfa._core.shared.sweep import Sweep

class GivenPairs(Step):
    def __init__(self, context: Context, steps: Sequence[Step]) -> None: ...
    @property
    def inner(self) -> Sweep: ...
