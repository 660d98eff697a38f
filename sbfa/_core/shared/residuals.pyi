from typing_extensions import Buffer

from sbfa._core.shared.step import Step

class Residuals(Step):
    @property
    def shifts(self) -> Buffer: ...
    @property
    def informations(self) -> Buffer: ...
