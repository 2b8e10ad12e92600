"""Bach. His random polynomials are not published, so these are others of the same sizes."""

import sys
from collections.abc import Iterator
from pathlib import Path

from report import Report

import infimum
from infimum import plot

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from minmax_cases import CASES, arguments

FIGURES = {
    "circle_three_kink": "Figure 2: the largest of three trigonometric polynomials",
    "circle_by_circle": "Figure 3: the maximum over y of a polynomial in x and y",
    "torus_four": "Figure 4: the largest of four polynomials in two variables",
}


def rows(report: Report) -> Iterator[list[object]]:
    for name, case in CASES.items():
        if len(case["x"]) > 1:
            continue
        problem = arguments(case)
        runs = [("two-stage", 2), ("two-stage", 4), ("two-stage", 8), ("alternating", 2)]
        values = [infimum.minmax(**problem, method=m, level=level).relaxation_value for m, level in runs]
        value = report.compare(infimum.minmax(**problem).lower_bound, case["value"], 1e-6)
        yield [name, *(f"{value:.4f}" for value in values), value]


def reproduce(report: Report) -> None:
    report.text("\n# Min-max relaxations (Bach)")
    report.table(
        "Figures 1 and 5, as numbers: the least value of the polynomial above the maximum, at level r",
        ["Problem", "Two-stage, r = 2", "r = 4", "r = 8", "Alternating, r = 2", "One-stage"],
        rows(report),
    )
    for name, caption in FIGURES.items():
        report.picture(
            name.replace("_", "-"), caption, plot.envelope(infimum.minmax(**arguments(CASES[name])))
        )
