from sbfa._core.step import Context, Step

class ShiftPairs(Step):
    def __init__(self, context: Context, attempts_per_pair: float) -> None: ...
