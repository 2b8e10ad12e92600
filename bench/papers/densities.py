"""De Klerk, Hess and Laurent."""

import numpy as np
from harness import reference
from report import Report

import infimum
from infimum import density, plot

TABLES = reference("upper_bounds")
FUNCTIONS = {name: infimum.MonomialPolynomial(**terms) for name, terms in TABLES["functions"].items()}


def table(report: Report, title: str, measure: str) -> None:
    columns = {}
    for name, case in TABLES[measure].items():
        bounds = density.upper_bounds(FUNCTIONS[name], (-1, 1), degrees=case["degrees"], measure=measure)
        cells = (report.compare(float(b), value) for b, value in zip(bounds, case["bounds"], strict=True))
        columns[name] = dict(zip(case["degrees"], cells, strict=True))
    degrees = sorted({degree for column in columns.values() for degree in column})
    rows = ([degree, *(column.get(degree, "") for column in columns.values())] for degree in degrees)
    report.table(title, ["r", *columns], rows)


def reproduce(report: Report) -> None:
    report.text("\n# Upper bounds by densities (de Klerk, Hess and Laurent)")
    table(report, "Table 1: the Chebyshev measure", "chebyshev")
    table(report, "Table 2: the Lebesgue measure, to set beside Table 1", "lebesgue")
    for degree in (12, 16):
        bound = infimum.upper_bound(FUNCTIONS["motzkin"], (-1, 1), degree=degree)
        caption = f"Figure 1: the optimal density of degree {degree} for Motzkin's polynomial"
        report.picture(f"motzkin-{degree}", caption, plot.density(bound, FUNCTIONS["motzkin"]))
    x = np.linspace(-0.75, 0.75, 301)
    caption = "Figure 2: the Jackson kernel's approximation of a point mass, and Gaussians as dots"
    with report.chart("jackson", caption, xlabel="x", ylabel="density") as axes:
        for r in (8, 16, 32, 64):
            values = density.jackson_density(0, degree=r)(x) / (np.pi * np.sqrt(1 - x**2))
            (line,) = axes.plot(x, values, label=f"r = {r}")
            variance = (np.pi / (r + 1)) ** 2 * (1 - 2 / (r + 1))
            gaussian = np.exp(-(x**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
            axes.plot(x[::6], gaussian[::6], ".", color=line.get_color())
