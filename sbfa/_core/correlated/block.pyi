LARGEST_FRAME: int

class Block:
    def __init__(self, stride: int) -> None: ...
