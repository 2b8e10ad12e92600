from infimum._core.function import Function

class Formula(Function):
    def __init__(self, nodes: tuple[tuple[object, ...], ...], dimension: int, periodic: bool, /) -> None: ...
