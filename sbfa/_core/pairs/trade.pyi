from sbfa._core.shared.step import Context, Step

class TradePairs(Step):
    def __init__(self, context: Context, attempts_per_column: float) -> None: ...
