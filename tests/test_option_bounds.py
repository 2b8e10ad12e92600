import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
from numpy.polynomial.laguerre import lagval

from infimum.applications.options import Quote, estimate_option_range, inner, option_bounds, shortfall
from infimum.applications.options.market import Market
from infimum.applications.options.payoff import make_payoff
from infimum.common.errors import InputError

TABLES = json.loads((Path(__file__).parent / "data" / "option_bounds.json").read_text())
TWO_CALLS = [("A", 100, 8.375), ("A", 110, 1.875)]


def option_payoff(kind, weights, strike, x):
    if kind == "max-call":
        return np.maximum(x.max(axis=-1) - strike, 0)
    return np.maximum((1 if kind == "call" else -1) * (x @ weights - strike), 0)


def quote_payoff(quote, prices):
    return np.maximum((1 if quote.kind == "call" else -1) * (prices - quote.strike), 0)


def random_market(seed, count, quotes_each=3):
    """Quotes made by a known distribution on [0, 200]: calls and puts, half of them with a spread."""
    rng = np.random.default_rng(seed)
    points, masses = rng.uniform(20, 180, (12, count)), rng.dirichlet(np.ones(12))
    quotes = []
    for i in range(count):
        for k, strike in enumerate(rng.choice(np.arange(60, 140, 5), quotes_each, replace=False)):
            kind = "put" if k and rng.random() < 0.4 else "call"
            price = masses @ quote_payoff(Quote("", strike, 0, kind=kind), points[:, i])
            spread = rng.choice([0, 0.03])
            quotes.append(
                Quote(str(i), strike, bid=price * (1 - spread), ask=price * (1 + spread), kind=kind)
            )
    return quotes, points, masses


def assert_hedges_hold(result, kind, weights, strike, top):
    rng = np.random.default_rng(0)
    shape = (4000, len(result.assets))
    x = np.vstack(
        [rng.uniform(0, 200, shape), np.exp(rng.uniform(-2, 12, shape)) * rng.integers(0, 2, shape)]
    )
    x = np.vstack([x, result.lower_distribution.points, result.upper_distribution.points]).clip(max=top)
    payoff, slack = option_payoff(kind, weights, strike, x), 1e-13 * (1 + x.sum(axis=1))
    assert (result.lower_hedge(x) <= payoff + slack).all()
    assert (result.upper_hedge(x) >= payoff - slack).all()


@pytest.mark.parametrize("name", TABLES["baskets"])
def test_published_baskets(name):
    case = TABLES["baskets"][name]
    for strike, lower, upper in zip(case["strikes"], case["lower"], case["upper"], strict=True):
        quotes = dict(enumerate(case["calls"]))
        result = option_bounds(
            quotes, weights=case["weights"], strike=strike, max_price=400, second_moment=2e5
        )
        assert (result.status, result.method) == ("optimal", "vertices")
        assert (result.lower_bound, result.upper_bound) == pytest.approx((lower, upper), abs=1e-7)


def test_published_call_on_the_maximum():
    case = TABLES["call_on_max"]
    data = {"payoff": "max-call", "means": case["means"], "covariance": case["covariance"]}
    for k, strike in enumerate(case["strikes"]):
        for top, lower in ((math.inf, case["lower"][k]), (400, case["lower_below_400"][k])):
            result = option_bounds(strike=strike, max_price=top, **data)
            assert (result.lower_bound, result.upper_bound) == pytest.approx(
                (lower, case["upper"][k]), abs=1e-4
            )
            assert_hedges_hold(result, "max-call", None, strike, top)
            worst = result.upper_distribution
            covariance = np.cov(worst.points.T, aweights=worst.probabilities, bias=True)
            assert covariance == pytest.approx(np.array(case["covariance"]), abs=1e-2)
            assert worst.value == pytest.approx(result.upper_bound, abs=1e-3)


@pytest.mark.parametrize("top", [200, math.inf])
@pytest.mark.parametrize("kind", ["call", "put", "max-call"])
@pytest.mark.parametrize("seed", range(4))
def test_hedge_and_distribution_prove_each_bound_sharp(seed, kind, top):
    count = seed + 1
    quotes, points, masses = random_market(seed, count)
    weights = None if kind == "max-call" else np.array([0.7, -0.4, 0.3, 0.0])[:count]
    strike = 110 if weights is None else 100 * weights.sum()
    result = option_bounds(quotes, payoff=kind, weights=weights, strike=strike, max_price=top)
    assert result.status == "optimal"
    assert result.lower_bound <= masses @ option_payoff(kind, weights, strike, points) <= result.upper_bound
    assert_hedges_hold(result, kind, weights, strike, top)
    for side, bound, hedge, extreme in (
        (-1, result.lower_bound, result.lower_hedge, result.lower_distribution),
        (1, result.upper_bound, result.upper_hedge, result.upper_distribution),
    ):
        trades = zip(quotes, hedge.positions, strict=True)
        cost = Fraction(hedge.cash) + sum(
            Fraction(n) * Fraction(q.ask if side * n > 0 else q.bid) for q, n in trades
        )
        assert 0 <= side * (Fraction(bound) - cost) < 1e-12
        assert extreme.probabilities @ option_payoff(kind, weights, strike, extreme.points) == pytest.approx(
            bound, abs=1e-6
        )
        for quote in quotes:
            price = extreme.probabilities @ quote_payoff(quote, extreme.points[:, int(quote.asset)])
            assert quote.bid - 1e-6 <= price <= quote.ask + 1e-6


@pytest.mark.parametrize("front_size", [3, 20_000])
@pytest.mark.parametrize("seed", range(3))
def test_any_positions_become_a_hedge_that_holds_exactly(seed, front_size, monkeypatch):
    monkeypatch.setattr(shortfall, "_FRONT_SIZE", front_size)
    quotes, _, _ = random_market(seed, 3)
    market, weights = Market(quotes), [Fraction(w) for w in (0.7, -0.4, 0.3)]
    payoff = make_payoff(market, "call", 60, weights)
    vertices = []
    for corner in itertools.product(*([*map(Fraction, knots), Fraction(10**40)] for knots in market.knots)):
        gap = 60 - np.dot(weights, corner)
        vertices += [corner] + [
            (*corner[:i], max(corner[i] + gap / weights[i], 0), *corner[i + 1 :]) for i in range(3)
        ]
    for side in (-1, 1):
        hedge = shortfall.prove(market, payoff, side, np.random.default_rng(seed).normal(size=9) / 3)[0]
        for x in vertices:
            paid = Fraction(hedge.cash)
            for quote, position in zip(quotes, hedge.positions, strict=True):
                moneyness = x[int(quote.asset)] - Fraction(quote.strike)
                paid += Fraction(position) * max(moneyness if quote.kind == "call" else -moneyness, 0)
            assert side * (paid - max(np.dot(weights, x) - 60, 0)) >= 0


@pytest.mark.parametrize("strike", [30, 100, 140])
def test_mean_and_variance_give_the_closed_form(strike):
    mean, variance = 100, 900
    upper = (mean - strike + math.hypot(mean - strike, 30)) / 2
    if strike < (mean**2 + variance) / (2 * mean):
        upper = mean - strike * mean**2 / (mean**2 + variance)
    result = option_bounds(means=[mean], covariance=[variance], strike=strike, discount=0.9)
    assert 0.9 * upper <= result.upper_bound <= 0.9 * upper + 1e-5
    assert result.lower_bound == pytest.approx(0.9 * max(mean - strike, 0), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_quotes_and_covariance_together(seed):
    quotes, points, masses = random_market(seed, 2, quotes_each=2)
    data = {"weights": np.array([0.5, 0.5]), "strike": 100, "means": masses @ points, "max_price": 200}
    loose = option_bounds(quotes, **data)
    result = option_bounds(quotes, covariance=np.cov(points.T, aweights=masses, bias=True), **data)
    price = masses @ option_payoff("call", data["weights"], 100, points)
    assert loose.lower_bound <= result.lower_bound <= price <= result.upper_bound < loose.upper_bound
    assert (result.method, result.status) == ("cell-moments", "optimal")
    assert_hedges_hold(result, "call", data["weights"], 100, 200)


def test_a_binding_cap_on_the_second_moment_matches_a_dense_grid():
    result = option_bounds(TWO_CALLS, strike=130, second_moment=8500)
    x = np.linspace(0, 400, 1601)
    rows = [np.ones_like(x), np.maximum(x - 100, 0), np.maximum(x - 110, 0)]
    grid = scipy.optimize.linprog(-np.maximum(x - 130, 0), [x**2], [8500], rows, [1, 8.375, 1.875])
    assert result.method == "cell-moments"
    assert -grid.fun <= result.upper_bound <= -grid.fun + 1e-4


def test_nothing_limits_a_call_when_only_puts_are_quoted():
    result = option_bounds([Quote("A", 100, 5, kind="put")], strike=90)
    assert (result.upper_bound, result.upper_hedge, result.status) == (math.inf, None, "optimal")
    assert result.lower_bound == pytest.approx(5)


def test_assets_of_very_different_size():
    case = TABLES["baskets"]["two_assets"]
    quotes = {"big": np.array(case["calls"][0]) * 1e6, "small": np.array(case["calls"][1]) * 1e-5}
    result = option_bounds(quotes, weights={"small": 0.5e5, "big": 0.5e-6}, strike=105, max_price=1e12)
    unscaled = option_bounds(dict(enumerate(case["calls"])), strike=105)
    assert result.lower_bound == pytest.approx(unscaled.lower_bound, abs=1e-3)
    assert result.upper_bound == pytest.approx(unscaled.upper_bound, abs=1e-3)


def test_bounds_hold_without_time():
    result = option_bounds(TWO_CALLS, strike=105, time_limit=0)
    assert (result.lower_bound, result.upper_bound, result.status) == (0, math.inf, "time_limit")


@pytest.mark.parametrize(
    ("calls", "options", "named"),
    [
        ([(80, 24), (90, 15), (100, 11), (110, 3), (120, 1)], {}, [90, 100, 110]),
        ([(90, 15), (100, 16)], {}, [90, 100]),
        ([(90, 25), (100, 10), (110, 5)], {}, [90, 100]),
        ([(90, 10), (100, 5), (110, 5)], {}, [100, 110]),
        ([(90, 10), (125, 1)], {"max_price": 120}, [125]),
        ([(90, 10)], {"means": {"A": 105}}, [90]),
    ],
)
def test_arbitrage_names_the_quotes_at_fault(calls, options, named):
    with pytest.raises(InputError, match="arbitrage") as caught:
        option_bounds({"B": [(100, 5)], "A": calls}, strike=100, **options)
    assert [k for k, _ in calls if f"A call at strike {k} " in str(caught.value)] == named
    assert "B call" not in str(caught.value)


def test_decimal_prices_on_a_straight_line_are_no_arbitrage():
    result = option_bounds({"A": [(1.1, 0.7), (1.2, 0.6), (1.3, 0.5), (1.5, 0.35)]}, strike=1.25)
    assert (result.lower_bound, result.upper_bound) == pytest.approx((0.55, 0.55))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "2 weight"),
        ({"weights": {"Z": 1}}, "'Z'"),
        ({"weights": [0]}, "differ from zero"),
        ({"weights": [math.nan]}, "weight of A"),
        ({"payoff": "digital"}, "unknown payoff"),
        ({"max_price": -1}, "maximum price"),
        ({"covariance": [[4]]}, "needs the mean"),
        ({"means": [105], "covariance": [[-1]]}, "non-negative"),
        ({"means": [105], "covariance": [[1]]}, "no distribution"),
        ({"second_moment": 100}, "no distribution"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        option_bounds(TWO_CALLS, strike=105, **options)


def test_too_many_cells_are_refused():
    quotes, points, masses = random_market(0, 8)
    with pytest.raises(InputError, match="too many"):
        option_bounds(quotes, strike=100, means=masses @ points, covariance=points.var(axis=0))


def test_inner_hierarchy_has_the_recomputed_least_epsilons():
    for order, epsilon in zip(*TABLES["least_epsilon"].values(), strict=True):
        estimate = estimate_option_range(TWO_CALLS, strike=105, order=order)
        assert estimate.least_epsilon == pytest.approx(epsilon, abs=1e-5)
        assert 0 < estimate.lower_estimate < estimate.upper_estimate < 8.375


def test_inner_hierarchy_lies_inside_the_bounds_when_it_fits_the_data():
    quotes = [(asset, k, 50 * math.exp(-k / 50)) for asset in "AB" for k in (40, 70)]
    data = {"strike": 55, "means": [50, 50], "covariance": [[2500, 0], [0, 2500]]}
    estimate, bounds = estimate_option_range(quotes, order=2, scale=50, **data), option_bounds(quotes, **data)
    independent = 25 * (2 + 2.2) * math.exp(-2.2)
    assert estimate.least_epsilon < 1e-7
    assert bounds.lower_bound < estimate.lower_estimate < independent < estimate.upper_estimate
    assert estimate.upper_estimate < bounds.upper_bound


@pytest.mark.parametrize("kind", ["call", "put", "max-call"])
def test_laguerre_integrals_match_quadrature(kind):
    weights = None if kind == "max-call" else np.array([0.6, 0.3])
    basis = inner._Laguerre(2, 2)
    matrix = basis.option(make_payoff(Market((), means=[1, 1]), kind, 0.9, weights), 1.0)
    t = np.linspace(0, 6, 601)
    grid = np.stack(np.meshgrid(t**2, t**2, indexing="ij"), axis=-1)
    mixture = np.random.default_rng(0).normal(size=6)
    unit = np.eye(3)
    root = sum(
        c * np.outer(lagval(t**2, unit[a]), lagval(t**2, unit[b]))
        for c, (a, b) in zip(mixture, basis.indices, strict=True)
    )
    values = (
        option_payoff(kind, weights, 0.9, grid)
        * root**2
        * np.exp(-grid.sum(axis=-1))
        * np.outer(2 * t, 2 * t)
    )
    expected = scipy.integrate.simpson(scipy.integrate.simpson(values, x=t), x=t)
    assert mixture @ matrix @ mixture == pytest.approx(expected, rel=1e-3)
