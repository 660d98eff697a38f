from typing import ClassVar

from sbfa._core.shared.data import Data
from sbfa._core.shared.model import Model
from sbfa._core.shared.scratch import Scratch
from sbfa._core.shared.state import State
from sbfa._core.shared.stream import Stream

class Context:
    def __init__(self, model: Model, data: Data, stream: Stream) -> None: ...
    @property
    def model(self) -> Model: ...
    @property
    def data(self) -> Data: ...
    @property
    def scratch(self) -> Scratch: ...
    @property
    def stream(self) -> Stream: ...

class Step:
    name: ClassVar[str]
    moves: ClassVar[tuple[str, ...]]
    needs: frozenset[str]
    draws: frozenset[str]
    leaves_stale: frozenset[str]
    def __init__(self, context: Context) -> None: ...
    @property
    def tallies(self) -> dict[str, tuple[int, int]]: ...
    def __call__(self, state: State) -> None: ...
