from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Interval = tuple[float, float]

def check_boxes(call: tuple[Any, ...], /) -> str | None:
    """Why a share of a tree fails with the bounder in `call` alone, or None. See verify/tree.py."""

def check_constrained(
    program: tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.int32], NDArray[np.float64], int],
    bound: float,
    codes: NDArray[np.int32],
    numbers: NDArray[np.float64],
    progress: Callable[[int], object] | None,
    begin: int = 0,
    end: int = ...,
    /,
) -> str | None:
    """Why the tree does not prove the bound, or None.

    It answers for the leaves from codes[begin] to before codes[end].
    `progress` gets the position, and may raise.
    """

def check_dense(call: tuple[Any, ...], function: tuple[NDArray[Any], ...], refute: bool, /) -> str | None:
    """Why a share of a tree does not prove that the function is at least 0, or None. See verify/dense/."""

def dense_patch(
    function: tuple[NDArray[Any], ...],
    box: NDArray[np.float64],
    aim: float,
    part: NDArray[np.float64],
    budget: float,
    /,
) -> tuple[list[float], list[float], float, list[float]] | None:
    """For tests: the lengths, terms, error and slopes' errors of a patch, after narrowing and trimming."""

def dense_tangent(
    hessian: NDArray[np.float64], linear: NDArray[np.float64], start: NDArray[np.float64], /
) -> tuple[list[float], list[float]]:
    """An untrusted point and shifts for the convex bound."""

def derivatives(operation: int, a: _Interval, exponent: _Interval, /) -> tuple[_Interval, ...]:
    """For tests: f, f' and f'' on a. For "add": the sum, product and quotient of the two intervals."""

def term_infimum(
    operation: int,
    multipliers: tuple[float, float, float],
    a: _Interval,
    b: _Interval,
    whole: bool = False,
    /,
) -> float:
    """For tests: the lower bound on a term of a combination."""
