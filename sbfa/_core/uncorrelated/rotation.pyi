from sbfa._core.shared.step import Context, Step

class RotatePairs(Step):
    def __init__(self, context: Context, pairs_per_column: float) -> None: ...
