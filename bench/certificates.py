"""What certificates cost: the time to record one, its size, and the time to verify it."""

import argparse
import statistics
import time
from pathlib import Path

from harness import duration, print_table

import infimum

FAMILIES = [
    *(("chebyshev", 4, degree) for degree in (3, 4, 5)),
    *(("fourier", 3, degree) for degree in (5, 7, 9)),
    *(("fourier", 4, degree) for degree in (3, 5, 7)),
]
KERNEL_CASES = ("chebyshev-d4-p4", "fourier-d3-p7")


def problems(folder):
    for family, dimension, degree in FAMILIES:
        name = f"{family}-d{dimension}-p{degree}"
        if folder:
            yield name, infimum.load(folder / f"{name}.json")
        else:
            yield name, infimum.random_function(family, dimension, degree)


def seconds_of(work):
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def verification(problem, result):
    """The seconds to serialise, the size, and the seconds to read and verify."""
    saving, data = seconds_of(lambda: result.certificate.to_bytes())
    checking, verdict = seconds_of(lambda: infimum.verify(problem, infimum.Certificate.from_bytes(data)))
    if not verdict:
        raise SystemExit(str(verdict))
    return duration(saving), f"{len(data) / 1000:.1f} kB", duration(checking)


def splitting_row(name, problem):
    def solve(record):
        return seconds_of(lambda: infimum.minimize(problem, atol=1e-9, rtol=0, threads=1, certificate=record))

    result = solve(True)[1]
    # Neighbouring runs see the same load, so the ratios of pairs are steadier than the times.
    pairs, start = [], time.perf_counter()
    while len(pairs) < 5 or time.perf_counter() - start < 1:
        order = (True, False) if len(pairs) % 2 else (False, True)
        pairs.append({record: solve(record)[0] for record in order})
    overhead = statistics.median(pair[True] / pair[False] for pair in pairs) - 1
    solving = duration(statistics.median(pair[True] for pair in pairs))
    nodes = len(result.certificate.proof["steps"])
    return name, solving, f"{overhead:+.1%}", nodes, *verification(problem, solve(True)[1])


def kernel_row(name, problem, time_limit):
    result = infimum.minimize(problem, method="kernel", time_limit=time_limit)
    return name, duration(result.seconds), f"{result.gap:.1e}", *verification(problem, result)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=Path, help="a folder with files such as fourier-d3-p5.json")
    parser.add_argument("--kernel-seconds", type=float, default=5, help="the time limit of each kernel fit")
    parser.add_argument("--all-kernels", action="store_true", help="kernel certificates for all nine (slow)")
    arguments = parser.parse_args()
    cases = dict(problems(arguments.instances))
    print_table(
        "Splitting certificates at gap 1e-9, one thread",
        (
            "Problem",
            "Solve",
            "Recording (target < 10%)",
            "Nodes",
            "Serialise",
            "Size (< 1 MB)",
            "Verify (< 30 s)",
        ),
        (splitting_row(name, problem) for name, problem in cases.items()),
    )
    names = cases if arguments.all_kernels else KERNEL_CASES
    print_table(
        "Summed kernel certificates",
        ("Problem", "Solve", "Gap", "Serialise", "Size", "Verify"),
        (kernel_row(name, cases[name], arguments.kernel_seconds) for name in names),
    )


if __name__ == "__main__":
    main()
