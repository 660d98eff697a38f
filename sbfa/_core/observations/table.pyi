from sbfa._core.shared.model import Model
from sbfa._core.shared.step import Context, Step
from sbfa._support.types import Floats, Integers

class Table:
    def __init__(
        self,
        model: Model,
        values: Floats,
        design: Floats,
        n_turned: int,
        turned_count: float,
        items: Integers,
    ) -> None: ...

class TableStep(Step):
    def __init__(self, context: Context, table: Table) -> None: ...
