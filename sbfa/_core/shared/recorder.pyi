from typing import Any

from sbfa._core.shared.likelihood import Likelihood
from sbfa._core.shared.step import Context, Step
from sbfa._support.types import Floats, Integers

class Recorder(Step):
    def __init__(
        self, context: Context, capacity: int, likelihood: Likelihood | None = None
    ) -> None: ...
    def arrays(self) -> tuple[tuple[Floats, Integers, Integers], dict[str, Any]]: ...
