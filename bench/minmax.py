"""The reference min-max problems. The peer is the two-stage baseline, which proves no lower bound."""

import sys
from pathlib import Path

from harness import duration, print_table, timed

import infimum

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from minmax_cases import CASES, arguments


def row(name: str) -> list[object]:
    problem, value = arguments(CASES[name]), CASES[name]["value"]
    seconds, result = timed(lambda: infimum.minmax(**problem))
    error = max(value - result.lower_bound, result.upper_bound - value)
    cells: list[object] = [name, result.status, result.level, f"{error:.0e}", "1e-6, 2 s", duration(seconds)]
    for method in ("two-stage", "alternating"):
        theirs, baseline = timed(lambda method=method: infimum.minmax(**problem, method=method))
        cells += [f"{baseline.upper_bound - value:.0e}", f"{theirs / seconds:.2g}"]
    return cells


def main() -> None:
    infimum.minmax(["x", "-x"], (0, 1))
    header = ["problem", "status", "level", "error", "target", "time"]
    header += ["two-stage excess", "its time / ours", "alternating excess", "its time / ours"]
    print_table("Min-max problems", header, map(row, CASES))


if __name__ == "__main__":
    main()
