from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from infimum._core.function import Function
from infimum.common.arrays import Floats

class Settings:
    def __init__(
        self,
        atol: float,
        rtol: float,
        time_limit: float,
        memory_limit: int,
        threads: int,
        seed: int,
        starts: ArrayLike | None,
        target: float | None,
        cutoff: float,
        max_regions: int,
        all_minimizers: bool,
        record_proof: bool,
        /,
    ) -> None: ...

class Result:
    status: str
    lower_bound: float
    upper_bound: float
    x: Floats
    confidence: float
    regions: int
    isolated: bool
    minimizers: list[tuple[Floats, float, Floats]]
    proved_bound: float | None
    def tree(self) -> dict[str, Any]: ...

def minimize(
    function: Function,
    bounds: ArrayLike,
    settings: Settings,
    callback: Callable[[float, float, float, Floats], object] | None,
    /,
) -> Result: ...
def time_halving(series: Function, bounds: ArrayLike, repeats: int, /) -> float: ...
