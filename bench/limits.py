"""How far the three hottest paths are from what one core of this machine can do."""

import argparse
import os
import timeit
from collections.abc import Callable, Iterator
from functools import partial

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import kernel_numpy
import numpy as np
from harness import print_table

import infimum
from infimum import _core

ROUNDS = 15
TIMES = np.arange(10) / 4
DATA = 2 * np.exp(-TIMES / 2) + np.exp(-3 * TIMES) + np.sin(28 * TIMES) / 50
FORMULAS = {
    "A fit of two exponentials to 10 points": (
        " + ".join(f"(a*exp(-b*{t}) + c*exp(-d*{t}) - {y:.4f})^2" for t, y in zip(TIMES, DATA, strict=True)),
        (0, 4),
    ),
    "A planar arm of four links": (
        "(cos(a) + cos(a+b) + cos(a+b+c) + cos(a+b+c+d) - 1.2)^2 + (a^2 + b^2 + c^2 + d^2) / 100"
        " + (sin(a) + sin(a+b) + sin(a+b+c) + sin(a+b+c+d) - 2.1)^2",
        (-3, 3),
    ),
}


def least(work: Callable[[], object], number: int = 1) -> float:
    return min(timeit.repeat(work, number=number, repeat=ROUNDS)) / number


def copy_rate(size: int) -> float:
    """Bytes read and written per second, at the best of a few offsets: some are ten times slower."""
    source, room = np.ones(size), np.empty(size + 512)
    return (
        2
        * source.nbytes
        / min(least(partial(np.copyto, room[at:][:size], source), 50) for at in (0, 128, 256))
    )


def dense_rows() -> Iterator[list[str]]:
    """A halving reads a tensor, writes two, and reads those again: five passes. A copy makes two."""
    for dimension, length in ((4, 7), (4, 11), (7, 4), (8, 4)):
        tensor = np.random.default_rng(0).normal(size=(length,) * dimension)
        f = infimum.ChebyshevPolynomial.from_tensor(tensor)
        times = (_core.minimize.time_halving(f._native(), f.default_bounds, 10) for _ in range(ROUNDS))
        ours = 5 * tensor.nbytes * dimension / min(times)
        copy = copy_rate(3 * tensor.size // 2)
        yield [f"{length}^{dimension}", f"{ours / 1e9:.0f}", f"{copy / 1e9:.0f}", f"{ours / copy:.0%}"]


def formula_rows() -> Iterator[list[str]]:
    for name, (text, bounds) in FORMULAS.items():
        problem = infimum.Problem(text, bounds)
        runs = [infimum.minimize(problem, method="splitting", atol=1e-4, threads=1) for _ in range(5)]
        ours = min(run.seconds / run.regions for run in runs)
        points = np.random.default_rng(0).uniform(*bounds, (2000, problem.dimension))
        plain = least(lambda f=problem.objective, x=points: f.gradient(x)) / len(points)
        yield [name, f"{ours * 1e6:.1f} µs", f"{plain * 1e6:.2f} µs", f"{ours / plain:.0f}"]


def kernel_rows() -> Iterator[list[str]]:
    random = np.random.default_rng(0)
    matrix = random.random((600, 600))
    peak = 2 * 600**3 / least(lambda: matrix @ matrix)
    for periodic, dimension, degree, rank in (
        (False, 4, 3, 4),
        (False, 6, 2, 4),
        (True, 3, 6, 28),
        (True, 4, 4, 52),
    ):
        loss = kernel_numpy.SpectralLoss(periodic, dimension, degree, rank, random)
        model = loss.model()._native()
        runs = [_core.kernel.time_spectral_loss(model, loss.target, 1, 2) for _ in range(ROUNDS)]
        ours = max(flops / seconds for _, _, flops, seconds in runs)
        name = f"{'Torus' if periodic else 'Box'}, {dimension} variables, degree {degree}"
        yield [name, f"{ours / 1e9:.0f}", f"{peak / 1e9:.0f}", f"{ours / peak:.0%}"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print_table("Dense splitting: one halving", ["Tensor", "GB/s", "A copy's", "Share"], dense_rows())
    header = ["Formula", "One box", "One plain gradient", "Ratio"]
    print_table("Formula splitting", header, formula_rows())
    print_table(
        "Kernel fit: one loss and gradient, counted as plain matrix products",
        ["Model", "GFLOP/s", "A large matrix product's", "Share"],
        kernel_rows(),
    )


if __name__ == "__main__":
    main()
