"""Least-squares fits: python bench/fits.py [NAME ...] [--formulas] [--rows].

NIST's 27 nonlinear regressions, each in a box of about a factor of ten to either side of its certified
parameters, and two fits that users of other solvers have reported.
"""

import argparse
import math
import re
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from harness import duration, peak_megabytes, print_table, reference

import infimum

RTOL, ATOL = 1e-6, 1e-14
#: The equation, bounds and true parameters of the fits to many rows.
LARGE = {
    "decay": ("y = a*exp(-b*x) + c", {"a": (0, 10), "b": (0.01, 10), "c": (-5, 5)}, (2.5, 0.7, 0.4)),
    "peak": ("y = a*exp(-(x-b)^2/c^2)", {"a": (0, 10), "b": (0, 10), "c": (0.1, 10)}, (2.5, 4.2, 1.3)),
    "logistic": ("y = a/(1 + exp(b - c*x))", {"a": (0, 10), "b": (-20, 20), "c": (0, 10)}, (2.5, 5, 1.2)),
    "wave": ("y = a*sin(b*x + c)", {"a": (0, 10), "b": (0, 10), "c": (-3.2, 3.2)}, (2.5, 3.1, 0.8)),
}


def written_out(fit: dict[str, Any]) -> infimum.Problem:
    """The sum of squares as one formula, with the data as decimals."""
    observed, model = fit["equation"].split("=")
    term = re.sub(r"\b(" + "|".join(fit["columns"]) + r")\b", r"({\1!r})", f"({observed} - ({model}))^2")
    rows = (dict(zip(fit["columns"], row, strict=True)) for row in zip(*fit["columns"].values(), strict=True))
    return infimum.Problem(" + ".join(term.format(**row) for row in rows), fit["bounds"])


def seconds_to_reach(problem: infimum.Problem, minimum: float, **options: Any) -> float:
    """Up to the period of the callback."""
    goal = minimum + max(RTOL * minimum, ATOL)
    result = infimum.minimize(problem, callback=lambda now: now.upper_bound <= goal, **options)
    return result.seconds if result.fun <= goal else math.inf


def checking(problem: infimum.Problem, result: infimum.Result) -> str:
    start = time.perf_counter()
    verdict = infimum.verify(problem, result.certificate)
    return duration(time.perf_counter() - start) if verdict else f"FAILS: {verdict.message}"


def published(names: list[str], *, formulas: bool, **options: Any) -> None:
    reached, proved = [], []

    def rows() -> Iterator[list[object]]:
        for name, fit in reference("fits").items():
            if names and name not in names:
                continue
            problem = (
                written_out(fit)
                if formulas
                else infimum.fit_problem(fit["equation"], fit["columns"], bounds=fit["bounds"])
            )
            first = seconds_to_reach(problem, fit["minimum"], **options)
            result = infimum.minimize(problem, **options)
            slack = 1e-9 * fit["minimum"] + ATOL  # The published values have 11 digits.
            holds = result.lower_bound - slack <= fit["minimum"] <= result.upper_bound + slack
            if fit["source"] == "NIST StRD":
                reached.append(first)
                proved.append(result.seconds if result.success and holds else math.inf)
            yield [
                name,
                f"{len(fit['columns']['y'])} x {problem.dimension}",
                duration(first),
                "WRONG" if not holds else duration(result.seconds) if result.success else result.status,
                f"{result.regions:,}",
                checking(problem, result),
            ]

    header = ["Fit", "Rows x parameters", "Reached", "Proved", "Boxes", "Checked"]
    print_table("As formulas" if formulas else "As tables", header, rows())
    print(
        f"\nOf NIST's {len(proved)}: {sum(seconds <= 1 for seconds in reached)} reached within 1 s, "
        f"{sum(seconds <= 1.5 for seconds in proved)} proved within 1.5 s, "
        f"{sum(seconds <= 60 for seconds in proved)} within 60 s."
    )


def large_fit(name: str, rows: int, options: dict[str, Any]) -> list[object]:
    equation, bounds, truth = LARGE[name]
    x = np.linspace(0, 10, rows)
    model = infimum.parse(equation.split("=")[1], [*bounds, "x"])
    y = model(np.column_stack([np.tile(truth, (rows, 1)), x])) + np.random.default_rng(0).normal(0, 0.1, rows)
    start = time.perf_counter()
    fit = infimum.curve_fit(equation, {"x": x, "y": y}, bounds=bounds, **options)
    seconds = time.perf_counter() - start
    return [
        name,
        f"{rows:,}",
        duration(seconds) if fit.success else fit.status,
        f"{1e6 * seconds / rows:.1f}",
        f"{fit.regions:,}",
        f"{peak_megabytes():.0f}",
        checking(fit.problem, fit),
    ]


def growth(names: list[str], **options: Any) -> None:
    def rows() -> Iterator[list[object]]:
        for name in names or LARGE:
            for count in (1_000, 10_000, 100_000):
                with ProcessPoolExecutor(1) as fresh:  # for its own peak of memory
                    yield fresh.submit(large_fit, name, count, options).result()

    header = ["Model", "Rows", "Proved", "Microseconds per row", "Boxes", "Peak MB", "Checked"]
    print_table("Three parameters and many rows", header, rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these fits")
    parser.add_argument("--formulas", action="store_true", help="write each sum out, for `minimize`")
    parser.add_argument("--rows", action="store_true", help="measure the growth with the data instead")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    options = {"threads": arguments.threads, "time_limit": arguments.time_limit, "undefined": "exclude"}
    if arguments.rows:
        growth(arguments.names, rtol=RTOL, atol=ATOL, **options)
    else:
        published(arguments.names, formulas=arguments.formulas, rtol=RTOL, atol=ATOL, **options)


if __name__ == "__main__":
    main()
