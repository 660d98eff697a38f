from sbfa._core.shared.step import Context, Step

class Rebuild(Step):
    def __init__(
        self, context: Context, attempts: float, greedy: bool = False, margin: float = 4
    ) -> None: ...
