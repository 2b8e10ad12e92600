from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from infimum._core.function import Function
from infimum._core.minimize import Result, Settings
from infimum.common.arrays import Floats, Integers

# periodic, rank, scales, degrees, odd, anchors, weights
Model: TypeAlias = tuple[bool, int, Floats, Integers, NDArray[Any], Floats, Floats]
# lower bound, delta, samples, batches, model
Bound: TypeAlias = tuple[float, float, int, int, Model]
_Callback: TypeAlias = Callable[[float, float, float, Floats], object] | None

def check_model(model: Model, /) -> None: ...
def check_settings(kernel: dict[str, Any], /) -> None: ...
def values(model: Model, turns: ArrayLike, /) -> Floats: ...
def coefficients(model: Model, frequencies: ArrayLike, /) -> NDArray[np.complex128]: ...
def hs_norm(model: Model, /) -> float: ...
def fit(
    series: Function, bounds: ArrayLike, settings: Settings, kernel: dict[str, Any], callback: _Callback, /
) -> Model: ...
def certify(
    series: Function, bounds: ArrayLike, settings: Settings, kernel: dict[str, Any], model: Model, /
) -> Bound: ...
def minimize(
    series: Function, bounds: ArrayLike, settings: Settings, kernel: dict[str, Any], callback: _Callback, /
) -> tuple[Result, Bound, Model]: ...
def decode_hint(hint: ArrayLike, dimension: int, /) -> Bound: ...
def time_batch_loss(
    model: Model, turns: ArrayLike, targets: ArrayLike, sharpness: float, threads: int, repeats: int, /
) -> tuple[float, Floats, Floats, float]: ...
def time_spectral_loss(
    model: Model, target: ArrayLike, threads: int, repeats: int, /
) -> tuple[float, Floats, float, float]: ...
def draw_frequencies(
    periodic: bool, scales: ArrayLike, draws: int, seed: int, /
) -> tuple[Integers, NDArray[np.uint64]]: ...
