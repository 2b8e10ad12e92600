"""Upper bounds by densities: the paper's Table 1 against dense eigensolves, and sizes far past it."""

import argparse
import itertools
import math
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import duration, peak_megabytes, print_table, reference, timed

import infimum
from infimum.common.arrays import Floats
from infimum.density import upper_bounds

LARGE = [(2, 400), (4, 40), (6, 16)]


def dense_matrices(f: infimum.MonomialPolynomial, degree: int) -> Iterator[Floats]:
    """For each subset, f applied to the Jacobi matrices of its orthonormal basis."""
    n, highest = f.dimension, int(f.indices.max())
    for inside in itertools.product([False, True], repeat=n):
        half = degree // 2 - sum(inside)
        rows = np.array([b for b in itertools.product(range(half + 1), repeat=n) if sum(b) <= half])
        powers = []
        for axis, second_kind in enumerate(inside):
            links = np.full(half + highest, 0.5)
            links[0] = 0.5 if second_kind else math.sqrt(0.5)
            jacobi = np.diag(links, 1) + np.diag(links, -1)
            block = np.ix_(rows[:, axis], rows[:, axis])
            powers.append({k: np.linalg.matrix_power(jacobi, k)[block] for k in set(f.indices[:, axis])})
        yield sum(
            coefficient * math.prod(powers[axis][k] for axis, k in enumerate(index))
            for index, coefficient in zip(f.indices, f.coefficients, strict=True)
        )


def published_table() -> Iterator[list[str]]:
    from scipy.linalg import eigh

    tables = reference("upper_bounds")
    cases = [
        (infimum.MonomialPolynomial(**tables["functions"][name]), case["degrees"])
        for name, case in tables["chebyshev"].items()
    ]
    expected = np.concatenate([case["bounds"] for case in tables["chebyshev"].values()])
    entries = [(f, degree) for f, degrees in cases for degree in degrees]
    matrices = [list(dense_matrices(f, degree)) for f, degree in entries]

    def swept(threads: int | None) -> list[float]:
        return [float(b) for f, rs in cases for b in upper_bounds(f, (-1, 1), degrees=rs, threads=threads)]

    def one_by_one() -> list[float]:
        return [float(infimum.upper_bound(f, (-1, 1), degree=degree)) for f, degree in entries]

    def least_pairs() -> list[float]:
        return [min(eigh(matrix, subset_by_index=(0, 0))[0][0] for matrix in group) for group in matrices]

    def all_pairs() -> list[float]:
        return [min(eigh(matrix)[0][0] for matrix in group) for group in matrices]

    runs = {
        "infimum, a sweep per function": lambda: swept(None),
        "infimum, a sweep per function, 1 thread": lambda: swept(1),
        "infimum, a call per entry": one_by_one,
        "`eigh`, the least eigenpair only": least_pairs,
        "`eigh`, as by default": all_pairs,
    }
    measured = {name: timed(run, budget=2) for name, run in runs.items()}
    peer = min(seconds for name, (seconds, _) in measured.items() if "eigh" in name)
    for position, (name, (seconds, values)) in enumerate(measured.items()):
        target = "" if position else "under 2 s, 5 times"
        yield [
            name,
            duration(seconds),
            f"{peer / seconds:.2g}",
            f"{abs(values - expected).max():.1e}",
            target,
        ]


def rosenbrock(size: tuple[int, int]) -> list[object]:
    n, degree = size
    f = " + ".join(f"100*(x{j + 1} - x{j}^2)^2 + (x{j} - 1)^2" for j in range(1, n))
    start = time.perf_counter()
    result = infimum.upper_bound(f, (-2.048, 2.048), degree=degree)
    seconds = time.perf_counter() - start
    order, bound = math.comb(n + degree // 2, n), f"{result.upper_bound:.8g}"
    cost = [duration(seconds), f"{peak_megabytes():.0f} MB", "under 30 s and 1 GB"]
    return [n, degree, order, bound, result.status, *cost]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    # A fresh process for each, before this one grows, so that the peak memory is its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        print_table(
            "Rosenbrock's function on [-2.048, 2.048]^n, Chebyshev measure, all subsets",
            ["n", "Degree", "Largest order", "Bound", "Status", "Time", "Peak memory", "Target"],
            pool.map(rosenbrock, LARGE),
        )
    print_table(
        "All 150 entries of Table 1 of de Klerk, Hess and Laurent; SciPy's `eigh` gets its matrices for free",
        ["Solver", "Time", "Speed against the faster `eigh`", "Largest error", "Target"],
        published_table(),
    )


if __name__ == "__main__":
    main()
