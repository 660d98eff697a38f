from sbfa._core.shared.step import Context, Step

class Shear(Step):
    def __init__(self, context: Context, per_column: float) -> None: ...
