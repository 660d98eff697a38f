from sbfa._core.regression import RegressionStep
from sbfa._core.step import Context

class UpdateRows(RegressionStep):
    def __init__(self, context: Context, passes: float = 1) -> None: ...
