from sbfa._core.shared.regression import RegressionStep
from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context
from sbfa._model.settings import Tuning

class SplitMerge(RegressionStep):
    def __init__(self, context: Context, tuning: Tuning) -> None: ...
    def log_split_ratio(self, state: State, column: int) -> float: ...
