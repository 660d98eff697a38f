from collections.abc import Sequence

from sbfa._core.shared.step import Context, Step

class Sweep(Step):
    def __init__(self, context: Context, steps: Sequence[Step], times: float = 1) -> None: ...
    @property
    def steps(self) -> tuple[Step, ...]: ...

class RepeatedSweep(Sweep):
    def __init__(self, context: Context, steps: Sequence[Step], kept: float) -> None: ...
