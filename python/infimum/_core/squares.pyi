from infimum._core.formula import Formula
from infimum._core.function import Function
from infimum.common.arrays import Floats

MAX_PARAMETERS: int

class LeastSquares(Function):
    def __init__(self, residual: Formula, table: Floats, /) -> None: ...
    def residuals(self, x: Floats, /) -> Floats: ...
    def jacobian(self, x: Floats, /) -> Floats: ...
