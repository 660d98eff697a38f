from sbfa._core.regression import RegressionStep
from sbfa._core.step import Context

class MoveLeaders(RegressionStep):
    def __init__(self, context: Context, shift: float, switch: float, add: float) -> None: ...
