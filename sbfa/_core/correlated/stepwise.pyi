from sbfa._core.correlated.laplace import Laplace

class Stepwise:
    def __init__(self, laplace: Laplace) -> None: ...
