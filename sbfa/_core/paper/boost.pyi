from sbfa._core.shared.rescaling import RescalingStep
from sbfa._core.shared.step import Context

class Boost(RescalingStep): ...

class Interweave(Boost):
    def __init__(self, context: Context, on_leader: bool = False) -> None: ...

class MarginalAugmentation(Boost):
    def __init__(self, context: Context, shape: float, rate: float) -> None: ...
