from sbfa._support.types import Floats, Integers

def precision_band(
    products: Floats, times: Integers, columns: Integers, weights: Floats, bandwidth: int
) -> Floats: ...
