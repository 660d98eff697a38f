from sbfa._core.shared.step import Context, Step

class BirthDeath(Step):
    def __init__(self, context: Context, attempts: float) -> None: ...
