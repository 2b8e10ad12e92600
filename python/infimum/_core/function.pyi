from numpy.typing import ArrayLike

from infimum.common.arrays import Floats

class Function:
    @property
    def dimension(self) -> int: ...
    def values(self, points: ArrayLike, /) -> Floats: ...
    def gradients(self, points: ArrayLike, /) -> Floats: ...
    def enclose(self, x: ArrayLike, /) -> tuple[float, float]: ...
    def descend(self, bounds: ArrayLike, start: ArrayLike, /) -> tuple[Floats, float]: ...

class Series(Function):
    def expand(self, bounds: ArrayLike, accuracy: float, /) -> tuple[list[int], Floats, float]: ...

class Polynomial(Series):
    def __init__(
        self,
        chebyshev: bool,
        indices: ArrayLike,
        coefficients: ArrayLike,
        corrections: ArrayLike | None = None,
        radii: ArrayLike | None = None,
        domain: ArrayLike | None = None,
    ) -> None: ...

class FourierPolynomial(Series):
    def __init__(
        self, indices: ArrayLike, cosines: ArrayLike, sines: ArrayLike, radius: float = 0.0
    ) -> None: ...

class KernelMixture(Series):
    def __init__(self, constant: float, weights: ArrayLike, anchors: ArrayLike, scale: float, /) -> None: ...
