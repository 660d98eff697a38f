from sbfa._core.shared.step import Context

class BlockPosterior:
    def __init__(self, context: Context) -> None: ...
