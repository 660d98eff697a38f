from sbfa._core.shared.regression import RegressionStep
from sbfa._core.shared.step import Context

class MoveLeaders(RegressionStep):
    def __init__(self, context: Context, shift: float, switch: float, add: float) -> None: ...
