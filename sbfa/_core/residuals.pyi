from typing_extensions import Buffer

from sbfa._core.step import Step

class Residuals(Step):
    @property
    def shifts(self) -> Buffer: ...
    @property
    def informations(self) -> Buffer: ...
