from sbfa._core.shared.state import State
from sbfa._core.shared.step import Step

class RegressionStep(Step):
    def log_likelihood_ratio(self, state: State, row: int, column: int) -> float: ...
