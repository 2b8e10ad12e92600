"""The factor-width solver beside the default one, on random programs and on SDPLIB files."""

import argparse
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import duration, print_table, timed

from infimum.applications.sdp import SdpResult, solve_sdp

LISTED = {
    "truss1": "-8.999996",
    "control1": "17.78463",
    "theta1": "23",
    "hinf1": "2.0326",
    "infp1": "primal_infeasible",
    "infd1": "dual_infeasible",
}
COLUMNS = ["default", "time", "factor-width", "steps", "time", "time ratio", "difference (target 1e-6)"]


def random_problem(size: int) -> tuple[Any, Any]:
    """As many dense matrices as rows; both programs of the pair are strictly feasible."""
    rng = np.random.default_rng(size)
    matrices = rng.normal(size=(size, size, size))
    matrices += matrices.transpose(0, 2, 1)
    slack, dual = (root @ root.T / size + np.eye(size) for root in rng.normal(size=(2, size, size)))
    constant = np.tensordot(rng.normal(size=size), matrices, 1) - slack
    return np.tensordot(matrices, dual), [constant, *matrices]


def answer(result: SdpResult) -> str:
    if not np.isfinite(result.value):
        return "no strictly feasible start" if "no strictly" in result.message else result.status
    return f"{result.value:.8g}" + ("" if result.success else f" ({result.status})")


def compare(problem: Any, width: int, time_limit: float) -> list[str]:
    solve = functools.partial(solve_sdp, problem, time_limit=time_limit)
    solve()  # imports the solver
    default = timed(solve, budget=0.2)[1]
    ours = timed(lambda: solve(solver="factor-width", width=width), budget=0.2)[1]
    difference = abs(ours.value - default.value) / max(1.0, abs(default.value))
    return [
        f"{answer(default)} ({default.solver})",
        duration(default.seconds),
        answer(ours),
        str(ours.iterations),
        duration(ours.seconds),
        f"{ours.seconds / default.seconds:.3g}",
        f"{difference:.1e}" if np.isfinite(difference) else "-",
    ]


def restrictions(size: int) -> Iterator[list[object]]:
    for width in (2, 3, 4, size):
        result = timed(functools.partial(solve_sdp, random_problem(size), restrict=width), budget=0.2)[1]
        yield [width, answer(result), duration(result.seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=Path, help="a folder of SDPLIB's .dat-s files")
    parser.add_argument("--time-limit", type=float, default=40.0, help="seconds for each solve")
    arguments = parser.parse_args()
    cases = [(6, 2), (8, 2), (8, 4), (12, 2), (12, 3), (12, 4), (20, 2), (30, 2)]
    print_table(
        "Random dense programs with n rows and n matrices; times leave out reading; differences are relative",
        ["n", "width", *COLUMNS],
        ([n, width, *compare(random_problem(n), width, arguments.time_limit)] for n, width in cases),
    )
    print_table("The plain restriction, n = 12", ["width", "value", "time"], restrictions(12))
    if arguments.instances:
        paths = sorted(arguments.instances.glob("*.dat-s"))
        print_table(
            "SDPLIB, width 2",
            ["problem", "listed", *COLUMNS],
            (
                [path.stem, LISTED.get(path.stem, "-"), *compare(path, 2, arguments.time_limit)]
                for path in paths
            ),
        )


if __name__ == "__main__":
    main()
