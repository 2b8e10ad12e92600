import os
import signal
import threading
from fractions import Fraction

import numpy as np
import pytest
from reference import BASES, exact_value, float_values, grid, monomials, random_series

import infimum


def split(f, bounds=None, **options):
    return infimum.minimize(f, bounds, method="splitting", **options)


def hard_problem():
    """Its minimisers fill a sphere in five variables, so splitting does not finish."""
    return monomials("(a^2 + b^2 + c^2 + d^2 + e^2 - 1)^2"), (-1.25, 1.5)


def assert_valid(f, result, points=400):
    """The point attains the upper bound, and neither it nor the best grid point is below the lower bound."""
    bounds = result.problem.bounds
    assert np.all((bounds[:, 0] <= result.x) & (result.x <= bounds[:, 1]))
    assert result.lower_bound <= exact_value(f, result.x) <= result.upper_bound
    nodes = grid(bounds, points)
    values = float_values(f, nodes)
    if values.min() < result.upper_bound + 1e-9:
        assert result.lower_bound <= exact_value(f, nodes[values.argmin()])


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("decay", [0.3, 1.0])
def test_random_problems_on_random_boxes(basis, decay):
    rng = np.random.default_rng([BASES.index(basis), int(10 * decay)])
    on_the_boundary = 0
    for trial in range(300):
        d = 1 + trial % 3
        f = random_series(rng, basis, d, int(rng.integers(1, (9, 5, 3)[d - 1])), decay)
        lower = rng.uniform(-1.5, 1, d)
        bounds = np.column_stack(
            [lower, lower + rng.choice([0, 0.01, 0.3, 1, 2], d, p=[0.05, 0.1, 0.25, 0.3, 0.3])]
        )
        result = split(f, bounds, atol=1e-9, rtol=1e-12, threads=1 + trial % 2, seed=trial)
        assert result.status == "optimal"
        assert result.gap <= max(1e-9, 1e-12 * abs(result.fun))
        assert_valid(f, result)
        on_the_boundary += np.any(result.x[:, None] == bounds)
    assert 30 < on_the_boundary < 300


@pytest.mark.parametrize(("dimension", "degree"), [(7, 3), (9, 2)])
def test_many_variables_take_few_boxes_and_verify(dimension, degree):
    f = infimum.random_function("chebyshev", dimension, degree, seed=1, shift=False)
    result = infimum.minimize(f, atol=1e-9, rtol=0, threads=1)
    assert result.success
    assert result.regions < 300
    corners = 2.0 * np.indices((2,) * dimension).reshape(dimension, -1).T - 1
    assert result.lower_bound <= f(corners).min()
    assert infimum.verify(result.problem, result.certificate)


def test_planted_near_ties_are_told_apart():
    """((x - a)(x - b))^2 + (y - c)^2, tilted so that one well is 1e-7 deeper, with the start in the other."""
    rng = np.random.default_rng(7)
    for _ in range(200):
        a, b, c = rng.uniform(-0.9, -0.2), rng.uniform(0.2, 0.9), rng.uniform(-1, 1)
        deep, shallow = rng.permutation([a, b])
        wells = np.polynomial.Polynomial.fromroots([a, a, b, b]).coef
        wells[1] += 1e-7 / (shallow - deep)
        f = infimum.MonomialPolynomial([[k, 0] for k in range(5)] + [[0, 1], [0, 2]], [*wells, -2 * c, 1])
        result = split(f, (-1, 1), atol=1e-9, rtol=0, x0=[shallow, c], all_minimizers=True)
        assert result.success and result.lower_bound <= exact_value(f, [deep, c])
        assert [one.x[0] for one in result.minimizers] == pytest.approx([deep], abs=1e-3)


@pytest.mark.parametrize("family", ["chebyshev", "fourier", "kernel-mixture"])
def test_one_thread_and_many_agree(family):
    f = infimum.random_function(family, 4, 4, seed=1, shift=False)
    one, many = (split(f, threads=threads, atol=1e-9, rtol=0) for threads in (1, 4))
    assert one.success and many.success
    assert max(one.lower_bound, many.lower_bound) <= min(one.upper_bound, many.upper_bound)
    assert_valid(f, many, 4096)


@pytest.mark.parametrize(
    ("text", "bounds", "minimum"),
    [
        ("2*x^2 - x^4 + x^6/4 - x*y + y^2", [(-5, 1e8), (-1e8, 5)], 0),
        (
            "(x - 1000000)^2 + (y + 300000)^2 + (x - 1000000)*(y + 300000)",
            [(999999.3, 1000001), (-300001, -299999.1)],
            0,
        ),
        ("(x - 4096)^4 + (x - 4096)^2 + 3", [(4095.1, 4097.2)], 3),
        (
            "(1+(x+y+1)^2*(19-14*x+3*x^2-14*y+6*x*y+3*y^2))*(30+(2*x-3*y)^2*(18-32*x+12*x^2+48*y-36*x*y+27*y^2))",
            [(-2, 2), (-2, 2)],
            3,
        ),
        ("(1 - x)^2 + 100*(y - x^2)^2", [(-1e6, 1e6), (-1e6, 1e6)], 0),
        ("x^2 + y^2 + x*y + x", [(-1e100, 1e90), (-1e80, 1e100)], Fraction(-1, 3)),
        ("(x*y)^2", [(-1, 1.5), (-1.25, 1)], 0),
    ],
)
def test_wide_ranges_and_cancellation_reach_the_tolerance(text, bounds, minimum):
    result = split(monomials(text), bounds, atol=1e-9, rtol=0, time_limit=20)
    assert result.status == "optimal"
    assert result.lower_bound <= minimum <= result.upper_bound


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e12, 1e200])
def test_scaled_functions_reach_a_scaled_tolerance(basis, scale):
    f = random_series(np.random.default_rng(8), basis, 2, 4)
    fields = {name: getattr(f, name) for name in f._fields}
    f = type(f)(**fields | {name: scale * fields[name] for name in f._linear_fields})
    result = split(f, (-1, 1), atol=0, rtol=1e-10, time_limit=20)
    assert result.status == "optimal"
    assert_valid(f, result)


@pytest.mark.parametrize("basis", BASES)
def test_an_impossible_tolerance_ends_at_the_precision_limit(basis):
    rng = np.random.default_rng(9)
    for d in (1, 2, 3) * 4:
        f = random_series(rng, basis, d, 3)
        result = split(f, (-1, 1), atol=0, rtol=0, time_limit=20)
        assert result.status == "precision_limit" or result.gap == 0
        assert 0 <= result.gap < 1e-10
        assert_valid(f, result)


def test_a_radius_at_its_rounding_floor_is_not_refined_for_ever():
    rng = np.random.default_rng(11)
    for _ in range(5):
        f = infimum.KernelMixture(-7e4, [1.4e6, 5e5, 5e6, -1.6e9], rng.uniform(-5, 9, (4, 3)), 1.0)
        result = split(f, [(0, 1), (-974777.27, -974776.27), (0.29, 2.79)], atol=0, rtol=1e-13, time_limit=20)
        assert result.status in ("optimal", "precision_limit")
        assert_valid(f, result)


def test_periodic_functions_far_away_and_on_many_periods():
    f = infimum.random_function("fourier", 3, 4)
    for bounds in [(1e6, 1e6 + 1), (-1000, 1000)]:
        result = split(f, bounds)
        assert result.success and result.lower_bound <= 1e-12
        assert_valid(f, result)


def test_high_degrees():
    rng = np.random.default_rng(10)
    for f in (
        infimum.ChebyshevPolynomial(np.arange(401), rng.normal(size=401)),
        infimum.FourierPolynomial(np.arange(301), rng.normal(size=301), rng.normal(size=301)),
        infimum.KernelMixture(0, [-1, -1.001], [[0.2, 0.3], [0.7, 0.1]], 1e5),
    ):
        result = split(f, time_limit=20)
        assert result.success
        assert_valid(f, result, 10000)
    assert result.fun == pytest.approx(-1.001)


def test_constants_and_fixed_variables():
    constant = split(infimum.MonomialPolynomial([[0, 0]], [7]), (-1, 1))
    assert (constant.status, constant.lower_bound, constant.upper_bound) == ("optimal", 7, 7)
    assert split(infimum.ChebyshevPolynomial(np.empty((0, 2)), [])).fun == 0
    fixed = split(monomials("(x - y)^2 + y"), [(-1, 1), (0.5, 0.5)])
    assert fixed.x == pytest.approx([0.5, 0.5]) and fixed.lower_bound <= 0.5 <= fixed.upper_bound


def test_motzkin_has_exactly_four_minimisers():
    result = split(monomials("x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1"), (-2, 2), all_minimizers=True)
    assert result.success and result.isolated and len(result.minimizers) == 4
    assert {tuple(np.round(one.x, 5)) for one in result.minimizers} == {(-1, -1), (-1, 1), (1, -1), (1, 1)}
    for one in result.minimizers:
        assert np.all((one.box[:, 0] <= np.round(one.x)) & (np.round(one.x) <= one.box[:, 1]))
        assert np.ptp(one.box, axis=1).max() < 1e-2


def test_minimisers_that_wrap_around_the_torus_count_once():
    f = infimum.FourierPolynomial([[2, 0], [0, 1]], [-1, -1], [0, 0])
    result = split(f, all_minimizers=True)
    assert result.isolated
    assert sorted(tuple(np.round(one.x, 4) % 1) for one in result.minimizers) == [(0, 0), (0.5, 0)]
    assert all(np.ptp(one.box, axis=1).max() < 1e-2 for one in result.minimizers)


@pytest.mark.parametrize("text", ["(x^2 + y^2 - 1)^2", "(x*y)^2", "(x - y)^2", "x^2", "0*x + 1"])
def test_a_continuum_of_minimisers_is_reported(text):
    result = split(monomials(text, "x y"), (-1.5, 2), all_minimizers=True, atol=1e-7, time_limit=30)
    assert result.success and not result.isolated
    assert "not isolated" in result.message


@pytest.mark.parametrize("text", ["x^4 + y^4", "(1 - x)^2 + 100*(y - x^2)^2", "x + y"])
def test_flat_or_narrow_minima_are_one_cluster(text):
    result = split(monomials(text), (-1.5, 2), all_minimizers=True)
    assert result.isolated and len(result.minimizers) == 1


@pytest.mark.parametrize("as_series", [False, True])
def test_auto_turns_to_sums_of_squares_on_a_surface_of_minimisers(as_series):
    text = "x^4 + y^4 + z^4 + 2*(x*y)^2 + 2*(x*z)^2 + 2*(y*z)^2 - x^2 - y^2 - z^2"
    result = infimum.minimize(monomials(text) if as_series else text, (-1, 1))
    assert result.success and result.method in ("kernel", "sos") and result.confidence == 1
    assert result.lower_bound <= -0.25 <= result.upper_bound
    assert infimum.verify(result.problem, result.certificate)


def test_prove_nonnegative():
    motzkin = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + "
    proof = infimum.prove_nonnegative(monomials(motzkin + "1 + 2^(-30)"), (-2, 2))
    assert proof and proof.status == "proved" and proof.result.lower_bound >= 0
    f = monomials(motzkin + "1 - 2^(-30)")
    refutation = infimum.prove_nonnegative(f, (-2, 2))
    assert not refutation and exact_value(f, refutation.counterexample) < 0
    assert infimum.prove_nonnegative(monomials(motzkin + "1"), (-2, 2)).status != "disproved"
    roomy = monomials(motzkin + "100")
    assert infimum.prove_nonnegative(roomy, (-2, 2)).result.regions < split(roomy, (-2, 2)).regions / 2


@pytest.mark.parametrize("time_limit", [0, 0.1])
def test_a_time_limit_leaves_a_valid_bracket(time_limit):
    result = split(*hard_problem(), time_limit=time_limit)
    assert result.status == "time_limit" and not result.success
    assert -np.inf < result.lower_bound <= 0 <= result.upper_bound


def test_a_callback_sees_valid_brackets_and_can_stop():
    seen = []
    result = split(*hard_problem(), callback=lambda progress: seen.append(progress) or len(seen) == 3)
    assert result.status == "interrupted" and len(seen) == 3
    assert all(progress.lower_bound <= 0 <= progress.upper_bound for progress in [*seen, result])
    with pytest.raises(ZeroDivisionError):
        split(*hard_problem(), callback=lambda _: 1 / 0)


def test_ctrl_c_returns_a_valid_bracket():
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    result = split(*hard_problem(), callback=lambda _: timer.ident is None and timer.start())
    assert result.status == "interrupted" and result.lower_bound <= 0 <= result.upper_bound


def test_little_memory_slows_the_search_but_does_not_end_it():
    f = infimum.random_function("chebyshev", 5, 4, seed=2, shift=False)
    roomy, tight = split(f), split(f, memory_limit=400_000, threads=2)
    assert tight.success and max(roomy.lower_bound, tight.lower_bound) <= min(roomy.fun, tight.fun)
    with pytest.raises(infimum.InputError, match="memory limit"):
        split(f, memory_limit=10_000)
