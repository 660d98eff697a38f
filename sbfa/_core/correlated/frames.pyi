from collections.abc import Sequence
from typing import Any

from sbfa._core.shared.step import Context, Step

class FrameChooser(Step):
    def __init__(self, context: Context, splits: Sequence[Any] = ()) -> None: ...
