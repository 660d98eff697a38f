from sbfa._core.step import Context, Step

class BirthDeath(Step):
    def __init__(self, context: Context, attempts: float) -> None: ...
