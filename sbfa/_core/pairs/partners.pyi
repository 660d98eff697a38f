from sbfa._core.shared.step import Context, Step

class UpdatePairs(Step):
    def __init__(self, context: Context, anchors: float) -> None: ...
