from sbfa._core.correlated.block_posterior import BlockPosterior

class Laplace:
    def __init__(self, posterior: BlockPosterior) -> None: ...
