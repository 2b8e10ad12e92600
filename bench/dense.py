"""Large dense polynomials and a batch of small ones, against another build of the package.

python bench/dense.py [--other FOLDER] [--only JOB ...] [--time-limit S] [--verify]

FOLDER holds the other build's `infimum`. Each job runs in a process of its own.
"""

import argparse
import copy
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

from harness import duration, peak_megabytes, print_table

import infimum

THREADS = 2
#: Variables and degree.
POLYNOMIALS = {"d9-p3": (9, 3), "d10-p3": (10, 3), "d12-p2": (12, 2)}


def polynomial(job: str, arguments: argparse.Namespace) -> dict[str, Any]:
    f = infimum.random_function("chebyshev", *POLYNOMIALS[job], seed=arguments.seed, shift=False)
    start = time.perf_counter()
    result = infimum.minimize(f, atol=1e-9, rtol=0, threads=THREADS, time_limit=arguments.time_limit)
    seconds, megabytes = time.perf_counter() - start, peak_megabytes()
    note = f"{result.regions} boxes" if result.success else f"gap {result.gap:.2g}"
    if arguments.verify:
        certificate, start = result.certificate, time.perf_counter()
        if not infimum.verify(result.problem, certificate):
            raise SystemExit("the certificate was rejected")
        note += f", verified in {duration(time.perf_counter() - start)}"
    return {"seconds": seconds, "closed": result.success, "note": f"{note}, {megabytes:.0f} MB"}


def batch() -> dict[str, Any]:
    """Each round starts from the coefficient arrays, so that compiling them is timed too."""
    problems = [infimum.random_function("chebyshev", 3, 4, seed=seed, shift=False) for seed in range(2000)]
    rounds = []
    for _ in range(5):
        fresh, start = copy.deepcopy(problems), time.perf_counter()
        entries = infimum.minimize_many(fresh, progress=False, threads=THREADS)
        rounds.append(time.perf_counter() - start)
    closed = sum(entry.success for entry in entries)
    return {
        "seconds": statistics.median(rounds),
        "closed": closed == len(problems),
        "note": f"{closed} closed",
    }


def in_child(job: str, arguments: argparse.Namespace, package: str | None) -> dict[str, Any]:
    command = [sys.executable, __file__, "--child", job, "--seed", str(arguments.seed)]
    command += ["--time-limit", str(arguments.time_limit)] + ["--verify"] * (arguments.verify and not package)
    environment = os.environ | ({"PYTHONPATH": package} if package else {})
    measured: dict[str, Any] = json.loads(subprocess.check_output(command, env=environment))
    return measured


def rows(arguments: argparse.Namespace) -> Iterator[list[object]]:
    for job in arguments.only:
        ours = in_child(job, arguments, None)
        row: list[object] = [job, f"{duration(ours['seconds'])} ({ours['note']})"]
        if arguments.other:
            other = in_child(job, arguments, arguments.other)
            ratio = f"{'over ' * (not other['closed'])}{other['seconds'] / ours['seconds']:.1f}"
            row += [f"{duration(other['seconds'])} ({other['note']})", ratio if ours["closed"] else ""]
        yield row


def main() -> None:
    jobs = [*POLYNOMIALS, "batch"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--other", help="a folder that holds another build of the package")
    parser.add_argument("--only", nargs="+", choices=jobs, default=jobs)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--verify", action="store_true", help="also check our certificates")
    parser.add_argument("--child", choices=jobs, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        print(json.dumps(batch() if arguments.child == "batch" else polynomial(arguments.child, arguments)))
        return
    header = ["Job", "This build", *(["The other", "Times faster"] if arguments.other else [])]
    title = "Random Chebyshev polynomials at a gap of 1e-9, and a batch of 2,000 in 3 variables of degree 4"
    print_table(title, header, rows(arguments))


if __name__ == "__main__":
    main()
