"""The exact stages keep to the limits of time and memory."""

import itertools
import tracemalloc

import pytest

import infimum
from infimum.common import budget
from infimum.model.exact.chebyshev import exact_chebyshev
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.series import rounded_series
from infimum.model.formula.trigonometric import exact_trigonometric
from infimum.solve import routing

POWER = infimum.parse("(1 + x + y + z)^25")
SINES = infimum.parse("+".join(f"sin({k % 37}*x + {k // 37}*y)" for k in range(1, 1200)))
DENSE = exact_polynomial(infimum.parse("(x*y - 1)^30"))
STAGES = {
    "polynomial": lambda: exact_polynomial(POWER),
    "series": lambda: exact_polynomial(infimum.ChebyshevPolynomial([[300]], [1.0])),
    "trigonometric": lambda: exact_trigonometric(SINES),
    "rounded": lambda: rounded_series(SINES, infimum.Problem(SINES, (0, 1)).bounds),
    "chebyshev": lambda: exact_chebyshev(DENSE, [(0, 1), (0, 3)]),
}


@pytest.fixture(autouse=True)
def small_limits_count(monkeypatch):
    """Without the floor on memory, small inputs reach the limit."""
    monkeypatch.setattr(budget, "_LEAST_BYTES", 0)


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_gives_up_or_raises(name, monkeypatch):
    stage = STAGES[name]
    with budget.offer(1e6, 2**31):
        assert stage() is not None
        with budget.limits(1e6, 10_000), pytest.raises(budget.TooLargeError):
            stage()
    # A clock on which each look takes a minute.
    monkeypatch.setattr(budget.time, "perf_counter", itertools.count(0, 60).__next__)
    with budget.offer(10, 2**31):
        assert stage() is None
        assert exact_polynomial(infimum.parse("(x + y)^2")).degree == 2
    with budget.limits(10, None), pytest.raises(budget.OutOfTimeError):
        stage()


@pytest.mark.parametrize("text", ["(1 + x + y + z + w)^36", "(sin(x) + cos(y) + sin(z + w) + 1)^40"])
def test_the_memory_in_use_stays_within_the_limit(text):
    formula = infimum.parse(text)
    tracemalloc.start()
    try:
        with budget.limits(1e6, 2**17), pytest.raises(budget.TooLargeError):
            exact_polynomial(formula) or exact_trigonometric(formula)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_a_search_offers_a_share_of_its_memory(monkeypatch):
    solve, fitted = routing.solve, []
    stage = budget.may_give_up(lambda: budget.check(2**25) or "done")
    monkeypatch.setattr(routing, "solve", lambda *arguments: fitted.append(stage()) or solve(*arguments))
    for limit in (2**26, 2**28):
        assert infimum.minimize("x^2", (1, 2), memory_limit=limit).fun == 1
    assert fitted == [None, "done"]
