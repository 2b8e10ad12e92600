from numpy.typing import ArrayLike

from infimum.common.arrays import Floats

def solve(
    sizes: ArrayLike,
    row_starts: ArrayLike,
    positions: ArrayLike,
    values: Floats,
    start: Floats,
    width: int,
    atol: float,
    rtol: float,
    target: float,
    time_limit: float,
    threads: int,
    /,
) -> tuple[str, Floats, Floats | None, int, int]: ...
def proves_semidefinite(matrix: Floats, /) -> bool: ...
