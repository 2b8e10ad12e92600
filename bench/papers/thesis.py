"""Kirschner's thesis: option bounds and approximation kernels."""

from collections.abc import Iterator

import numpy as np
from harness import reference
from report import Report

import infimum
from infimum import plot
from infimum.applications.approximation.symmetry import adapted_bases, multi_indices
from infimum.applications.options import estimate_option_range

OPTIONS, KERNELS = reference("option_bounds"), reference("approximation_kernels")
QUICK_DEGREES = {2: 30, 3: 12, 4: 8}
SMOOTHED = {
    "5.4": "y * sin(2*pi*x)",
    "5.5": "3*(1 - x)^2*exp(-x^2 - (y + 1)^2) - 10*(x/5 - x^3 - y^5)*exp(-x^2 - y^2)"
    " - exp(-(x + 1)^2 - y^2)/3",
}


def option_rows(report: Report) -> Iterator[list[object]]:
    cases = {
        name: (case, {"quotes": dict(enumerate(case["calls"])), "weights": case["weights"], "max_price": 400})
        for name, case in OPTIONS["baskets"].items()
    }
    case = OPTIONS["call_on_max"]
    cases["call_on_max"] = (
        case,
        {"payoff": "max-call", "means": case["means"], "covariance": case["covariance"]},
    )
    for name, (case, data) in cases.items():
        for strike, lower, upper in zip(case["strikes"], case["lower"], case["upper"], strict=True):
            result = infimum.option_bounds(strike=strike, **data)
            bounds = report.compare(result.lower_bound, lower), report.compare(result.upper_bound, upper)
            yield [name.replace("_", " "), strike, *bounds]


def epsilon_rows(report: Report) -> Iterator[list[object]]:
    quotes = dict(enumerate(OPTIONS["baskets"]["one_asset_two_calls"]["calls"]))
    for order, epsilon in zip(*OPTIONS["least_epsilon"].values(), strict=True):
        estimate = estimate_option_range(quotes, strike=105, order=order)
        span = f"{estimate.lower_estimate:.3f} to {estimate.upper_estimate:.3f}"
        yield [order, report.compare(estimate.least_epsilon, epsilon, 1e-5), span]


def resolution(n: int, r: int, kind: str = "minimum-resolution", sos_degree: int | None = None) -> float:
    return infimum.approximation_kernel(n, r, kind=kind, sos_degree=sos_degree).resolution_squared


def kernel_tables(report: Report) -> None:
    entries = [
        (int(n), r, value)
        for n, rows in KERNELS["resolution_squared"].items()
        for r, value in rows
        if report.full or r <= QUICK_DEGREES[int(n)]
    ]
    report.table(
        "Table 5.1: the squared resolution",
        ["n", "r", "Least", "Product of Jackson kernels"],
        (
            [n, r, report.compare(resolution(n, r), v), f"{resolution(n, r, 'jackson'):.4f}"]
            for n, r, v in entries
        ),
    )
    with report.chart("resolution", "Figure 5.8: the squared resolution", xlabel="r", ylabel="σ²") as axes:
        for n in (1, 2, 3, 4):
            degrees = [r for other, r, _ in entries if other == max(n, 2)]
            axes.semilogy(degrees, [resolution(n, r) for r in degrees], ".-", label=f"n = {n}")

    def sizes(n: int, r: int, expected: list[int]) -> str:
        found = [basis.shape[1] for basis in adapted_bases(multi_indices(n, r))]
        report.compare(float(found == expected), 1)
        return ", ".join(map(str, found))

    blocks = KERNELS["block_sizes"]
    report.table(
        "Table C.2: the blocks' sizes",
        ["r", *(f"n = {n}" for n in blocks)],
        ([r, *(sizes(int(n), r, blocks[n][r - 1]) for n in blocks)] for r in range(1, 11)),
    )
    kernel = infimum.approximation_kernel(2, 5)
    found = dict(zip(map(tuple, kernel.indices), kernel.coefficients, strict=True))
    pairs = zip(*KERNELS["degree_5"].values(), strict=True)
    rows = ([index, report.compare(found[tuple(index)], value)] for index, value in pairs)
    report.table("Table C.3: the coefficients for n = 2, r = 5", ["Index", "g"], rows)


def kernel_figures(report: Report) -> None:
    tent = "max(0, 1 - abs(4*x))"
    caption = "Figures 5.1 and 5.2: truncation and the kernel, on a function with kinks at degree 64"
    report.picture("gibbs", caption, plot.approximation(infimum.approximate(tent, (-1, 1), 64), tent))
    top = 50 if report.full else 30
    f = "sin(2*pi*x) * abs(y)"
    smooth = infimum.approximate(f, (-1, 1), top)
    report.picture("smoothed", f"Figure 5.3, at degree {top}", plot.approximation(smooth, f))
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 101)] * 2), axis=-1)
    degrees = range(10, top + 1, 10)
    for number, text in SMOOTHED.items():
        f, caption = infimum.parse(text), f"Figure {number}: the largest error on {text}"
        with report.chart(f"errors-{number}", caption, xlabel="r", ylabel="error") as axes:
            for kind in ("minimum-resolution", "jackson"):
                fits = [infimum.approximate(f, (-1, 1), r, kernel=kind) for r in degrees]
                axes.semilogy(degrees, [np.abs(fit(grid) - f(grid)).max() for fit in fits], "o-", label=kind)
    for number, n, last in (("5.6", 2, 20), ("5.7", 3, 14 if report.full else 11)):
        caption = f"Figure {number}: squares of a higher degree, n = {n}"
        with report.chart(f"decoupled-{n}", caption, xlabel="r'", ylabel="σ²") as axes:
            for r in range(3, 11):
                higher = range(r, last + 1)
                axes.plot(higher, [resolution(n, r, sos_degree=s) for s in higher], ".-", label=f"r = {r}")


def reproduce(report: Report) -> None:
    report.text("\n# Conic optimisation in finance and approximation theory (Kirschner)")
    report.table(
        "Tables 4.1 to 4.7: option bounds", ["Data", "Strike", "Lower", "Upper"], option_rows(report)
    )
    report.table(
        "Table 4.8: the inner hierarchy, against recomputed values; the printed ones differ",
        ["r", "Least ε", "Estimates"],
        epsilon_rows(report),
    )
    kernel_tables(report)
    kernel_figures(report)
