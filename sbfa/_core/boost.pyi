from sbfa._core.rescaling import RescalingStep
from sbfa._core.step import Context

class Boost(RescalingStep): ...

class Interweave(Boost):
    def __init__(self, context: Context, on_leader: bool = False) -> None: ...

class MarginalAugmentation(Boost):
    def __init__(self, context: Context, shape: float, rate: float) -> None: ...
