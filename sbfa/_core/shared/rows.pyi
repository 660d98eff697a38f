from sbfa._core.shared.regression import RegressionStep
from sbfa._core.shared.step import Context

class UpdateRows(RegressionStep):
    def __init__(self, context: Context, passes: float = 1) -> None: ...
