from collections.abc import Sequence

from numpy.typing import ArrayLike

from sbfa._core.shared.likelihood import Likelihood
from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context, Step

class Chain:
    def __init__(
        self,
        context: Context,
        sweeps: Sequence[Step],
        states: Sequence[State],
        shares: ArrayLike,
        cooling: Sequence[bool],
        swap_chances: ArrayLike,
        exact: Likelihood | None = None,
    ) -> None: ...
    @property
    def states(self) -> list[State]: ...
    @property
    def cooling(self) -> Sequence[int]: ...
    @property
    def swap_chances(self) -> Sequence[float]: ...
    @property
    def round_trips(self) -> int: ...
    def run(self, start: int, stop: int, recorder: Step | None = None, thin: int = 1) -> None: ...
