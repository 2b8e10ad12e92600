"""The random test functions of Beugnot, Mairal and Rudi."""

import math

import numpy as np

from infimum.common.arrays import Floats, Integers, whole_number
from infimum.common.errors import InputError
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.model.function import ChebyshevPolynomial, FourierPolynomial, KernelMixture, Series
from infimum.model.function.series import MAX_CONVERTED_TERMS
from infimum.model.problem import Problem

_MIXTURE_SCALE = 2.0
# The shift is the best value found in this many boxes. A count, unlike a time, keeps it repeatable.
_SHIFT_REGIONS = 100_000


def random_function(
    family: str, dimension: int, size: int, *, seed: int = 0, norm: float = 1.0, shift: bool = True
) -> Series:
    """A seeded random function, shifted so that its minimum is 0 and then scaled to the given H norm.

    With p_w the weights of the kernel certificate at scale 1, the families are:

    - "chebyshev": each index with all w_l <= size has the coefficient +-p_w.
    - "fourier": each frequency with |w|_1 <= size and w_d > 0 has the modulus p_w and a random phase.
    - "kernel-mixture": `size` uniform anchors with normal weights, at scale 2. Its norm is that of the
      weighted kernels in their own space, without the constant.

    The shift takes a minimisation; `shift=False` leaves it out.
    """
    if family not in ("chebyshev", "fourier", "kernel-mixture"):
        raise InputError(f"family must be chebyshev, fourier or kernel-mixture, not {family!r:.40}")
    if not 0 < norm < math.inf:
        raise InputError(f"norm must be positive and finite, not {norm}")
    dimension = whole_number(dimension, "dimension", 1, 64)
    size = whole_number(size, "size", 1, 4096 if family == "kernel-mixture" else 100)
    random = np.random.default_rng(whole_number(seed, "seed", 0, 2**64 - 1))

    def offset(function: Series) -> float:
        options = Options(
            atol=1e-13, rtol=0, time_limit=math.inf, threads=1, certificate=False, max_regions=_SHIFT_REGIONS
        )
        return native.search_series(Problem(function), options).upper_bound if shift else 0.0

    if family == "kernel-mixture":
        anchors, weights = random.random((size, dimension)), random.standard_normal(size)
        gram = np.exp(_MIXTURE_SCALE * sum(np.cos(2 * np.pi * (z[:, None] - z)) - 1 for z in anchors.T))
        weights *= norm / math.sqrt(weights @ gram @ weights)
        constant = -offset(KernelMixture(0.0, weights, anchors, _MIXTURE_SCALE))
        return KernelMixture(constant, weights, anchors, _MIXTURE_SCALE)

    side = size + 1 if family == "chebyshev" else 2 * size + 1
    if side**dimension > MAX_CONVERTED_TERMS:
        raise InputError(f"{side}^{dimension} indices are too many; the limit is {MAX_CONVERTED_TERMS}")
    indices = np.indices((side,) * dimension, dtype=np.int32).reshape(dimension, -1).T
    if family == "chebyshev":
        weights = _weights(indices, size) * 2.0 ** np.count_nonzero(indices, axis=1)
        values = weights * random.choice([-1.0, 1.0], len(weights))
        values[0] -= offset(ChebyshevPolynomial(indices, values))
        return ChebyshevPolynomial(indices, values * norm / math.sqrt(np.sum(values**2 / weights)))

    indices = indices - size
    indices = indices[(np.abs(indices).sum(axis=1) <= size) & (indices[:, -1] > 0)]
    indices = np.vstack([np.zeros(dimension, dtype=np.int32), indices])
    weights = _weights(indices, size)
    series = weights * np.exp(2j * np.pi * random.random(len(weights)))
    series[0] = 0
    series[0] = -offset(FourierPolynomial(indices, series.real, series.imag))
    # A real term a cos + b sin is two exponentials, each of modulus |a + i b| / 2.
    squares = np.abs(series) ** 2 / weights
    series *= norm / math.sqrt(squares[0] + squares[1:].sum() / 2)
    return FourierPolynomial(indices, series.real, series.imag)


def _weights(indices: Integers, degree: int) -> Floats:
    """prod_l exp(-2) I_|w_l|(2), where I_n(2) = sum_k 1 / (k! (n + k)!)."""
    bessel = [
        sum(1 / (math.factorial(k) * math.factorial(n + k)) for k in range(20)) for n in range(degree + 1)
    ]
    weights: Floats = (math.exp(-2) * np.array(bessel))[np.abs(indices)].prod(axis=1)
    return weights
