"""What certificates cost: the time to record one, its size, and the time to verify it.

python bench/certificates.py [FOLDER ...] also compares checking with searching, on every problem file there.
"""

import argparse
import functools
import multiprocessing
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import PAPER_SIZES, duration, peak_megabytes, print_table

import infimum

KERNEL_CASES = ("chebyshev-d4-p4", "fourier-d3-p7")
# Checking should take at most this many times the search, plus these seconds.
FACTOR, ALLOWANCE = 5, 0.2
# Its minimisers fill a line, so the tree grows as the tolerance falls.
RATIOS = infimum.Problem("x/y + y/z + z/x", (1, 10))


def problems(folder):
    for family, dimension, degree in PAPER_SIZES:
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
    checking, verdict = seconds_of(
        lambda: infimum.verify(problem, infimum.Certificate.from_bytes(data), threads=1)
    )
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


@functools.cache
def warm_up():
    for toy in (infimum.random_function("chebyshev", 2, 3), infimum.Problem("sin(x)*y", (0, 5))):
        infimum.verify(toy, infimum.minimize(toy, threads=1).certificate)


def checked(problem, path, threads=1):
    """The seconds to read and verify a certificate, without imports, and the process's peak memory."""
    warm_up()
    seconds, verdict = seconds_of(lambda: infimum.verify(problem, path, threads=threads))
    if not verdict:
        raise SystemExit(f"{path.name}: {verdict}")
    return seconds, peak_megabytes()


def against_the_search(path, scratch):
    """The seconds to search and to check, or None unless the problem closes in 10 s."""
    problem = infimum.load(path)
    optimize = infimum.maximize if problem.sense == "maximize" else infimum.minimize
    # The paper's functions are held to its gap, and models to that of their reference values.
    tolerance = (
        {"atol": 1e-6, "rtol": 1e-6}
        if isinstance(problem.objective, infimum.Formula)
        else {"atol": 1e-9, "rtol": 0}
    )
    result = optimize(problem, threads=1, time_limit=10, undefined="exclude", **tolerance)
    if result.status not in ("optimal", "infeasible") or result.certificate is None:
        return None
    result.certificate.save(saved := scratch / f"{path.stem}.cert")
    return result.seconds, checked(problem, saved)[0]


def folder_row(folder, scratch):
    times = {
        path.stem: both
        for path in sorted(folder.glob("*.json"))
        if (both := against_the_search(path, scratch))
    }
    shares = {name: check / (FACTOR * search + ALLOWANCE) for name, (search, check) in times.items()}
    worst = sorted(shares, key=shares.get, reverse=True)[
        : max(1, sum(share > 1 for share in shares.values()))
    ]
    searching, checking = (sum(column) for column in zip(*times.values(), strict=True))
    return (
        folder.name,
        len(times),
        sum(share <= 1 for share in shares.values()),
        f"{checking / searching:.2f}",
        duration(statistics.median(check for _, check in times.values())),
        "; ".join(f"{name}: {duration(times[name][1])} for {duration(times[name][0])}" for name in worst),
    )


def growth_rows(scratch):
    """Each check has a process of its own, for the sake of its memory."""
    for digits in range(5, 14):
        result = infimum.minimize(RATIOS, atol=10.0**-digits, rtol=0, threads=1, memory_limit=2**32)
        result.certificate.save(path := scratch / "ratios.cert")
        boxes, runs = len(result.certificate.proof["steps"]), []
        for threads in (1, 2):
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
                runs.append(process.submit(checked, RATIOS, path, threads).result())
        (alone, megabytes), (shared, _) = runs
        yield (
            f"{boxes:,}",
            f"{alone / result.seconds:.2f}",
            f"{1e6 * alone / boxes:.1f}",
            f"{alone / shared:.2f}",
            f"{megabytes:.0f} MB",
        )
        if boxes >= 10**6:
            return


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER", help="holds problem files")
    parser.add_argument("--instances", type=Path, help="a folder with files such as fourier-d3-p5.json")
    parser.add_argument("--kernel-seconds", type=float, default=5, help="the time limit of each kernel fit")
    parser.add_argument("--all-kernels", action="store_true", help="kernel certificates for all nine (slow)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            "Checking as the tree grows",
            ("Boxes", "Check / search", "Microseconds per box", "Gain of two threads", "Memory (< 1 GB)"),
            growth_rows(Path(scratch)),
        )
        if arguments.folders:
            print_table(
                f"Checking against the search, one thread each (target: {FACTOR} times, plus {ALLOWANCE} s)",
                (
                    "Folder",
                    "Closed in 10 s",
                    "Within the target",
                    "Check / search, in all",
                    "Median check",
                    "Worst",
                ),
                (folder_row(folder, Path(scratch)) for folder in arguments.folders),
            )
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
            "Verify",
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
