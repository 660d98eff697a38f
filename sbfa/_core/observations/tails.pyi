from sbfa._core.observations.table import Table, TableStep
from sbfa._core.shared.step import Context

class DrawWeights(TableStep):
    def __init__(
        self, context: Context, table: Table, shape: float, rate: float, least: float
    ) -> None: ...
