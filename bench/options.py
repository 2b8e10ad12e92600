"""Option bounds: the published four-stock table, and larger baskets.

The peer is the same linear program with every vertex listed, solved by HiGHS.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy.optimize
import scipy.stats
from harness import duration, print_table, reference, timed

import infimum

TABLES = reference("option_bounds")
MAX_PRICE = 400.0

Calls = list[list[tuple[float, float]]]


def lognormal_calls(count: int) -> Calls:
    """Five calls on each asset, at Black-Scholes prices."""
    rng, normal = np.random.default_rng(0), scipy.stats.norm.cdf
    calls = []
    for forward, volatility in rng.uniform((80, 0.1), (120, 0.3), (count, 2)):
        strikes = np.round(forward * np.linspace(0.8, 1.2, 5))
        d = np.log(forward / strikes) / volatility + volatility / 2
        calls.append(list(zip(strikes, forward * normal(d) - strikes * normal(d - volatility), strict=True)))
    return calls


def listed_vertices(calls: Calls, strike: float) -> tuple[float, float]:
    knots = [[0.0, *(k for k, _ in own), MAX_PRICE] for own in calls]
    grid = np.array(list(itertools.product(*knots)))
    parts = [grid]
    for axis in range(len(calls)):
        crossing = grid[grid[:, axis] == 0]
        crossing[:, axis] = strike * len(calls) - crossing.sum(axis=1)
        parts.append(crossing[(crossing[:, axis] > 0) & (crossing[:, axis] < MAX_PRICE)])
    x = np.vstack(parts)
    rows = [np.ones(len(x)), *(np.maximum(x[:, i] - k, 0) for i, own in enumerate(calls) for k, _ in own)]
    prices = [1.0, *(price for own in calls for _, price in own)]
    payoff = np.maximum(x.mean(axis=1) - strike, 0)
    lower, upper = (s * scipy.optimize.linprog(s * payoff, A_eq=rows, b_eq=prices).fun for s in (1, -1))
    return lower, upper


def row(calls: Calls, strike: float, target: str, *, peer: bool) -> list[object]:
    quotes = dict(enumerate(calls))
    seconds, result = timed(
        lambda: infimum.option_bounds(quotes, strike=strike, max_price=MAX_PRICE, time_limit=10)
    )
    comparison = ["-", "-"]
    if peer:
        theirs, (lower, upper) = timed(lambda: listed_vertices(calls, strike), budget=0.2)
        error = max(abs(lower - result.lower_bound), abs(upper - result.upper_bound))
        comparison = [f"{theirs / seconds:.2g}", f"{error:.0e}"]
    bounds = f"{result.lower_bound:.4f} to {result.upper_bound:.4f}"
    return [len(calls), strike, bounds, result.status, target, duration(seconds / 2), *comparison]


def baskets() -> Iterator[list[object]]:
    case = TABLES["baskets"]["four_stocks"]
    for strike in case["strikes"]:
        yield row(case["calls"], strike, "0.2 s", peer=True)
    yield row(lognormal_calls(6), 75, "30 s", peer=True)
    yield row(lognormal_calls(12), 75, "-", peer=False)


def call_on_the_maximum(max_price: float) -> list[object]:
    case = TABLES["call_on_max"]
    data = {
        "payoff": "max-call",
        "means": case["means"],
        "covariance": case["covariance"],
        "max_price": max_price,
    }
    seconds, results = timed(lambda: [infimum.option_bounds(strike=k, **data) for k in case["strikes"]])
    lower = case["lower" if math.isinf(max_price) else "lower_below_400"]
    errors = np.array([(r.lower_bound, r.upper_bound) for r in results]) - np.column_stack(
        [lower, case["upper"]]
    )
    return [max_price, f"{np.abs(errors).max():.0e}", duration(seconds / (2 * len(results)))]


def main() -> None:
    infimum.option_bounds([("A", 100, 5)], strike=90)
    header = [
        "assets",
        "strike",
        "bounds",
        "status",
        "target",
        "time per bound",
        "listed / ours",
        "difference",
    ]
    print_table(
        "Basket calls from five quotes per asset (the thesis: 32 to 57 s for four)", header, baskets()
    )
    header = ["maximum price", "largest error", "time per bound"]
    print_table(
        "Call on the maximum of three, from moments", header, map(call_on_the_maximum, (math.inf, MAX_PRICE))
    )


if __name__ == "__main__":
    main()
