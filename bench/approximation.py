"""Minimum-resolution kernels against the published table. The peer is the unreduced program in QICS."""

import argparse
import math
from unittest import mock

import scipy.sparse
from harness import duration, print_table, reference, timed

import infimum
from infimum.applications.approximation import resolution

TABLES = reference("approximation_kernels")
PUBLISHED = {(int(n), r): value for n, rows in TABLES["resolution_squared"].items() for r, value in rows}
TARGETS = {(2, 20): "3 s", (3, 10): "20 s", (4, 8): "20 s"}
OTHERS = [(2, 15), (2, 25), (3, 8), (3, 12), (4, 6), (4, 7)]


def row(dimension: int, degree: int, target: str, *, peer: bool = False) -> list[object]:
    def solve() -> float:
        return infimum.approximation_kernel(dimension, degree, cache=False).resolution_squared

    seconds, value = timed(solve)
    ratio = "-"
    if peer:
        with mock.patch.multiple(
            resolution,
            adapted_bases=lambda rows: [scipy.sparse.identity(len(rows), format="csr")],
            _LEAST_NODES=math.inf,
        ):
            ratio = f"{timed(solve)[0] / seconds:.2g}"
    published = PUBLISHED[dimension, degree]
    agrees = "yes" if abs(value - published) <= 1e-4 else "no"
    return [dimension, degree, f"{value:.6f}", published, agrees, target, duration(seconds), ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="add n = 2, r = 50, which takes about a minute")
    parser.add_argument(
        "--all", action="store_true", help="add every published entry, which takes 20 minutes"
    )
    arguments = parser.parse_args()
    cases = TARGETS | dict.fromkeys(OTHERS, "-")
    if arguments.large or arguments.all:
        cases[2, 50] = "the thesis: 375 s"
    if arguments.all:
        cases |= {key: "-" for key in PUBLISHED if key not in cases}
    infimum.approximation_kernel(2, 10, cache=False)
    print_table(
        "Minimum-resolution kernels",
        ["n", "r", "resolution squared", "published", "within 1e-4", "target", "time", "unreduced / ours"],
        (row(*key, target, peer=key in TARGETS) for key, target in cases.items()),
    )


if __name__ == "__main__":
    main()
