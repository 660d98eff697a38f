from sbfa._core.shared.step import Context, Step
from sbfa._support.types import Floats

class DrawSampleSize(Step):
    def __init__(
        self, context: Context, sizes: Floats, errors: Floats, log_weights: Floats
    ) -> None: ...
