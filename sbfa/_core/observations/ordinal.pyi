from sbfa._core.observations.table import Table, TableStep
from sbfa._core.shared.step import Context, Step
from sbfa._support.types import Flags, Floats, Integers

class DrawLatent(TableStep):
    def __init__(
        self,
        context: Context,
        table: Table,
        items: Integers,
        starts: Integers,
        codes: Integers,
        is_free: Flags,
        stiffness: Floats,
        prior_deviation: float,
    ) -> None: ...

class Standardised(TableStep):
    def __init__(
        self, context: Context, table: Table, items: Integers, starts: Integers, inner: Step
    ) -> None: ...
