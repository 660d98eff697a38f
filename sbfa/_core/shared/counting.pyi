from sbfa._support.types import Flags, Floats, Integers

def breaking_columns(pattern: Flags) -> Flags: ...
def judge_random_patterns(
    n_rows: int,
    correlated: bool,
    n_columns: Integers,
    sizes: Integers,
    leaders: Integers,
    uniforms: Floats,
) -> Integers: ...
