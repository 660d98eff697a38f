from sbfa._core.observations.table import Table, TableStep
from sbfa._core.shared.likelihood import Likelihood
from sbfa._core.shared.step import Context

class FillGaps(TableStep): ...

class ObservedLikelihood(Likelihood):
    def __init__(self, context: Context, table: Table) -> None: ...
