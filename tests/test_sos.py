"""`minimize` by sums of squares: known optima, brute force, and the certificates of both."""

import itertools
import math

import numpy as np
import pytest

import infimum
from infimum.common.errors import InputError
from infimum.engine.contract import Options
from infimum.io import as_problem
from infimum.model.function import ChebyshevPolynomial, FourierPolynomial, MonomialPolynomial
from infimum.moment import Ball, BooleanCube, Box, Simplex, SosSettings, Sphere, Torus
from infimum.sos import method as sos
from infimum.sos.lower_end import LowerEnd

MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1"
ROBINSON = "x^6+y^6+z^6 - x^4*y^2-x^2*y^4-x^4*z^2-x^2*z^4-y^4*z^2-y^2*z^4 + 3*x^2*y^2*z^2"


def solve(f, bounds=None, **options):
    """Minimise, and check the certificate if there is one."""
    result = infimum.minimize(f, bounds, method="sos", **options)
    if result.lower_proved:
        verdict = infimum.verify(result.problem, result.certificate)
        assert verdict, verdict.message
    return result


def assert_optimum(result, value):
    assert result.status == "optimal"
    assert result.lower_bound <= value + 1e-14 * (1 + abs(value))
    assert result.fun == pytest.approx(value, abs=1e-8, rel=1e-8)
    assert result.violation < 1e-12


def random_polynomial(rng, dimension, degree):
    indices = [w for w in itertools.product(range(degree + 1), repeat=dimension) if sum(w) <= degree]
    return MonomialPolynomial(indices, rng.standard_normal(len(indices)))


def values(polynomial, points):
    return (points[:, None, :] ** polynomial.indices).prod(axis=2) @ polynomial.coefficients


def quadratic(matrix, linear=None):
    unit = np.eye(len(matrix), dtype=int)
    indices = np.vstack([(unit[:, None] + unit).reshape(-1, len(unit)), unit])
    return MonomialPolynomial(indices, np.append(matrix, np.zeros(len(unit)) if linear is None else linear))


@pytest.mark.parametrize(
    ("f", "constraints", "value", "count"),
    [
        (MOTZKIN, ["x >= 0", "y >= 0", "x + y == 1"], 27 / 32, 1),
        (MOTZKIN, ["x^2 + y^2 <= 2"], 0, 4),
        ("x^4*y^2 + x^2*y^4 - 3*x^2*y^2*z^2 + z^6", ["x^2 + y^2 + z^2 == 1"], 0, None),
        (ROBINSON, ["x^2 + y^2 + z^2 == 1"], 0, None),
        ("(x + y + z)^2", ["x^2 <= 1", "y^2 <= 1", "z^2 <= 1"], 0, None),
        ("x + y", ["x^2 + y^2 <= 1"], -math.sqrt(2), 1),
        ("sqrt(2)*x + pi*y^2", ["x^2 + y^2 == pi"], -math.sqrt(2 * math.pi), 1),
        ("-3*x - 4*y - 5*z", ["x^2 == x", "y^2 == y", "z^2 == z", "2*x + 3*y + 4*z <= 6"], -8, 1),
        ("x + y", ["x^2 + y^2 == 1", "x == y", "2*x == 2*y"], -math.sqrt(2), 1),
        # The box comes from an identity: no constraint bounds a variable by itself.
        ("x", ["(x - 100)^2 + (x - 100)*y + y^2 <= 3"], 98, 1),
        ("-x^2 - y^2", ["x + y <= 1", "x - y <= 1", "y - x <= 1", "-x - y <= 2"], -2.5, 2),
        # The box comes from the objective's level set.
        ("x^4 + y^4 - 3*x*y", [], -9 / 8, 2),
        ("x^2 + y^2", ["x + 2*y == 1"], 0.2, 1),
    ],
)
def test_known_optima(f, constraints, value, count):
    result = solve(f, constraints=constraints)
    assert_optimum(result, value)
    assert result.lower_proved
    assert result.upper_proved or "2*x == 2*y" in constraints  # dependent equations have no witness
    assert count in (None, len(result.minimizers))
    assert all(one.fun == pytest.approx(value, abs=1e-7) for one in result.minimizers)


def test_maximize_mirrors():
    result = infimum.maximize("x*y", constraints=["x^2 + 4*y^2 <= 4"], method="sos")
    assert (result.method, result.status) == ("sos", "optimal")
    assert result.lower_bound <= 1 <= result.upper_bound
    assert (result.violation, result.lower_proved, result.upper_proved) == (0, True, True)
    assert infimum.verify(result.problem, result.certificate)


def test_minimisers_without_a_symmetry_are_extracted():
    result = solve("((x - 0.3)^2 + (y + 0.5)^2) * ((x + 0.6)^2 + (y - 0.1)^2)", (-1, 1))
    found = np.array([one.x for one in result.minimizers])
    assert found == pytest.approx(np.array([[-0.6, 0.1], [0.3, -0.5]]), abs=1e-6)


def test_local_search_takes_over_when_minimisers_fill_lines():
    assert_optimum(solve("(x*y)^2", (-1, 1)), 0)


def test_a_point_that_only_nearly_meets_the_constraints_is_no_proof():
    result = solve("x", constraints=["(x^2 - 2)^2 <= 0"], atol=1e-3, sos={"max_order": 3})
    assert result.lower_bound <= -math.sqrt(2)
    assert 0 < result.violation < 1e-9
    assert not result.upper_proved
    assert "not proved" in result.message
    assert "in [" not in repr(result)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["box", "ball", "sphere", "simplex", "cube", "product", "constrained"])
def test_bracket_holds_against_sampling(name, seed):
    rng = np.random.default_rng(seed)
    f, constraints = random_polynomial(rng, 3, 3 + seed % 2), []
    cube, normal = rng.uniform(-1, 1, (4000, 3)), rng.standard_normal((4000, 3))
    sphere = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    circle = normal[:, :2] / np.linalg.norm(normal[:, :2], axis=1, keepdims=True)
    domain, points = {
        "box": (Box([(0, 2), (-1, 1), (-3, -1)]), np.clip(1.3 * cube, -1, 1) + np.array([1, 0, -2])),
        "ball": (Ball(3, radius=2, center=[1, 0, 0]), np.vstack([cube, 2 * sphere]) + np.array([1, 0, 0])),
        "sphere": (Sphere(3), sphere),
        "simplex": (Simplex(3), rng.dirichlet([0.3] * 3, 4000)),
        "cube": (BooleanCube(3, values=(0, 1)), 1.0 * (cube > 0)),
        "product": (Sphere(2) * BooleanCube(1), np.column_stack([circle, np.sign(cube[:, 0])])),
        "constrained": (Box(3), cube[cube[:, 0] * cube[:, 1] + cube[:, 2] ** 3 >= 0.1]),
    }[name]
    if name == "constrained":
        constraints = ["x1*x2 + x3^3 >= 0.1"]
    result = solve(f, domain=domain, constraints=constraints, atol=1e-6)
    least = values(f, points).min()
    assert result.status == "optimal"
    assert result.lower_bound <= least + 1e-12
    assert result.fun <= least + 1e-6
    assert result.fun == pytest.approx(values(f, result.x[None])[0], abs=1e-8)
    assert result.violation < 1e-11


def test_periodic_functions():
    rng = np.random.default_rng(4)
    indices = np.array([[1, 0], [0, 1], [1, -1], [2, 1], [1, 2]])
    f = FourierPolynomial(indices, *rng.standard_normal((2, 5)))
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 300)] * 2), axis=-1).reshape(-1, 2)
    angles = 2 * np.pi * grid @ indices.T
    table = np.cos(angles) @ f.cos + np.sin(angles) @ f.sin
    for bounds in (None, [(0.1, 0.4), (0.5, 1.0)]):
        result = solve(f, bounds)
        inside = ((result.problem.bounds[:, 0] <= grid) & (grid <= result.problem.bounds[:, 1])).all(axis=1)
        assert result.status == "optimal"
        assert table[inside].min() - 0.1 <= result.lower_bound <= table[inside].min()
    assert_optimum(solve("3*cos(t) + 4*sin(t + pi)", domain=Torus(1)), -5)
    assert_optimum(solve("x*cos(t) + y*sin(t) + x*y", domain=Torus(1) * Ball(2)), -1.5)
    assert_optimum(solve("sin(t/2)", (-100, 100), constraints=["cos(t/2) >= 0.6"]), -0.8)


def test_chebyshev_series_of_high_degree():
    coefficients = np.random.default_rng(1).standard_normal(31)
    series = np.polynomial.Chebyshev(coefficients)
    critical = np.clip(series.deriv().roots().real, -1, 1)
    result = solve(ChebyshevPolynomial(np.arange(31)[:, None], coefficients))
    assert_optimum(result, series(np.append(critical, [-1, 1])).min())


def test_quadratic_on_the_sphere_gives_the_least_eigenvalue():
    matrix = np.random.default_rng(0).standard_normal((8, 8))
    matrix += matrix.T
    result = solve(quadratic(matrix), domain=Sphere(8))
    assert_optimum(result, np.linalg.eigvalsh(matrix)[0])
    assert len(result.minimizers) == 2


def test_max_cut_against_enumeration():
    rng = np.random.default_rng(3)
    weights = np.triu(rng.integers(0, 4, (10, 10)), 1).astype(float)
    corners = np.array(list(itertools.product([-1, 1], repeat=10)))
    result = solve(quadratic(weights), domain=BooleanCube(10))
    assert_optimum(result, ((corners @ weights) * corners).sum(axis=1).min())
    assert (result.violation, result.upper_proved) == (0, True)


def test_triangle_inequalities_close_what_order_one_leaves_open():
    f = "x*y + y*z + x*z"
    plain = solve(f, domain=BooleanCube(3), sos={"order": 1, "cuts": False})
    assert (plain.status, plain.lower_bound) == ("gap_open", pytest.approx(-1.5))
    assert_optimum(solve(f, domain=BooleanCube(3), sos={"order": 1}), -1)


def test_schmudgen_form_is_stronger_than_putinar():
    settings = {"order": 1, "cuts": False}
    problem = {"f": "x*y", "bounds": (0, 2), "constraints": ["x + y >= 1", "x - y <= 1", "y - x <= 1"]}
    putinar = solve(**problem, sos=settings)
    schmudgen = solve(**problem, sos=SosSettings(form="schmudgen", **settings))
    assert putinar.lower_bound + 1e-2 < schmudgen.lower_bound <= 0


@pytest.mark.parametrize("setting", [{"sparsity": False}, {"symmetry": False}, {"solver": "qics"}, {}])
def test_settings_agree_on_a_chain(setting):
    f = " + ".join(f"(x{i}^2 - 1)^2 + (x{i} + x{i + 1})^2" for i in range(1, 5))
    result = solve(f, (-2, 2), sos=setting, atol=1e-6)
    assert result.status == "optimal"
    assert result.lower_bound <= 0 <= result.fun < 1e-12
    assert len(result.minimizers) == 2


def test_long_chain_uses_its_sparsity():
    f = " + ".join(f"100*(x{i + 1} - x{i}^2)^2 + (1 - x{i})^2" for i in range(1, 60))
    assert sos.suits(as_problem(f, (-2, 2)))
    result = solve(f, (-2, 2), atol=1e-6, memory_limit=2**25)
    assert result.status == "optimal"
    assert result.x == pytest.approx(1)
    assert not sos.suits(as_problem("exp(x)", (-2, 2)))


@pytest.mark.parametrize(
    "constraints",
    [
        ["x^2 + y^2 <= 1", "x + y >= 3"],
        ["x^2 + y^2 <= 1", "x*y >= 0.6"],
        ["x + y >= 1", "x + y <= 0.1"],
        ["x - 3*y == 0.1", "2*x - 6*y == 0.3"],
        ["x^2 + x*y + y^2 + 1 <= 0"],
        ["x^2 == x", "y^2 == y", "x + y == 1.5"],
        ["y^2 <= 1", "x^2 <= 1", "sin(t) + cos(t) >= 1.5"],
    ],
)
def test_empty_sets_are_proved_empty(constraints):
    result = solve("x + y", constraints=constraints)
    assert (result.status, result.lower_bound, result.x) == ("infeasible", math.inf, None)
    assert result.lower_proved


def test_without_bounds_the_lower_bound_is_called_numerical():
    result = solve("(x - y)^2 + 1")
    assert result.lower_bound == pytest.approx(1)
    assert not result.lower_proved
    assert "numerical" in result.message
    assert "(not proved), <= 1 (proved)" in repr(result)
    assert "in [" not in repr(result)
    assert result.certificate is None


def symmetric_quartic(n):
    """Non-negative and no sum of squares (Acevedo, Blekherman, Debus and Riener)."""
    by_shape = {(4,): 0.05, (3, 1): -0.95, (2, 2): 22, (2, 1, 1): 38, (1, 1, 1, 1): 96}
    indices = [w for w in itertools.product(range(5), repeat=n) if sum(w) == 4]
    return MonomialPolynomial(indices, [by_shape[tuple(sorted(filter(None, w))[::-1])] for w in indices])


def test_a_positive_form_that_is_no_sum_of_squares_is_bounded_through_its_level_set():
    result = infimum.minimize(symmetric_quartic(4), method="sos", sos={"max_order": 3})
    assert -1e-3 < result.lower_bound <= 0 <= result.upper_bound < 1e-9
    assert result.lower_proved
    assert infimum.verify(result.problem, result.certificate)


CHOI_LAM = "w^4 + x^2*y^2 + y^2*z^2 + z^2*x^2 - 4*x*y*z*w"


@pytest.mark.parametrize("f", [MOTZKIN, "x^3", "x*y", CHOI_LAM])
def test_no_bound_is_claimed_where_no_order_gives_one(f):
    result = infimum.minimize(f, method="sos")
    assert (result.status, result.lower_bound) == ("gap_open", -math.inf)
    assert result.fun < 1e-9
    assert ("may be unbounded" in result.message) == (result.fun < -1)


def test_very_wide_bounds_are_narrowed():
    assert_optimum(solve("x^2 + 3*y^2", (-1e6, 1e6), constraints=["x*y >= 1"]), 2 * math.sqrt(3))


def test_degenerate_boxes():
    assert_optimum(solve("7 + 0*x", (-1, 1)), 7)
    assert_optimum(solve("x*y + z^2", [(2, 2), (-1, 1), (-1, 3)], constraints=["y + z >= 0.5"]), 0)


def test_limits_leave_a_valid_bracket():
    problem = {"f": ROBINSON, "domain": Sphere(3)}
    for status, options in [
        ("time_limit", {"time_limit": 0}),
        ("memory_limit", {"memory_limit": 60_000}),
        ("gap_open", {"sos": {"max_order": 3}}),
        ("interrupted", {"callback": lambda progress: True}),
    ]:
        result = solve(**problem, **options)
        assert result.status == status
        assert result.lower_bound <= 0 <= result.upper_bound + 1e-12


def test_a_saved_relaxation_has_the_same_value(tmp_path):
    path = tmp_path / "relaxation.dat-s"
    result = solve("100*x*y^3 + x + 7", domain=Sphere(2), sos={"sdpa_file": path})
    assert infimum.solve_sdp(path).value == pytest.approx(result.lower_bound, abs=1e-5)


def test_refusals():
    dense = "(" + " + ".join(f"x{i}" for i in range(12)) + ")^2 + x0^40"
    for match, f, options in [
        (r"order 20 is too large.*MiB.*lower the order", dense, {}),
        ("objective is not a polynomial", "exp(x)", {}),
        ("constraint 1 is not a polynomial", "x", {"constraints": ["abs(x) <= 1"]}),
        ("inside and outside", "x*cos(x)", {}),
        ("no common period", "cos(x) + cos(pi*x)", {}),
        ("at least 2", "x^4", {"sos": {"order": 1}}),
        ("cannot write", "x", {"sos": {"sdpa_file": "no/such/folder/file"}}),
        ("keys among", "x", {"sos": {"level": 1}}),
        ("form must be", "x", {"sos": {"form": "other"}}),
        ("whole number", "x", {"sos": {"order": 1.5}}),
        ("domain has 3 variables", "x*y", {"domain": Ball(3)}),
        ("torus needs", "x", {"domain": Torus(1)}),
        ("outside the domain", "x", {"domain": Ball(1, center=5)}),
    ]:
        with pytest.raises(InputError, match=match):
            infimum.minimize(f, (-1, 1), method="sos", **options)
    for make in [
        lambda: Ball(0),
        lambda: Ball(2, radius=-1),
        lambda: Sphere(2, center=[1, 2, 3]),
        lambda: Box([(1, 0)]),
        lambda: Box([(0, math.inf)]),
        lambda: BooleanCube(2, values=(1, 1)),
        lambda: Ball(1) * 2,
    ]:
        with pytest.raises(InputError):
            make()


@pytest.mark.parametrize("bounds", [None, (-100, 100)])
def test_a_level_set_in_several_parts_is_bounded(bounds):
    result = solve("(1 - (x/7)^10)^2", bounds)
    assert_optimum(result, 0)
    assert result.lower_proved


def test_an_estimate_that_the_best_point_does_not_meet_is_no_bound():
    seen = []
    result = solve("(x*y - 1)^2 + x^2", callback=lambda progress: seen.append(progress.lower_bound))
    assert result.status == "gap_open"
    assert {result.lower_bound, *seen} == {-math.inf}


def test_a_point_refutes_an_estimate():
    end = LowerEnd(Options())
    end.estimate(2.7e-4)
    assert [end.reported(upper) for upper in (1.0, 2.7e-4, 0.0)] == [-math.inf, 2.7e-4, -math.inf]


def test_qics_answers_with_its_best_iterate():
    cusp = ["x^3 >= y^2", "x^2 + y^2 <= 1"]
    result = solve("x + y", (-2, 2), constraints=cusp, sos={"order": 6, "solver": "qics"})
    assert -0.1 < result.lower_bound <= 0


def test_the_expansion_keeps_within_the_limits():
    # In scaled variables the product has 2^30 terms.
    f = "*".join(f"x{i}" for i in range(30))
    with pytest.raises(InputError, match="scaled variables needs more than 4 MiB"):
        solve(f, (0, 1), memory_limit=2**22)
    result = solve(f, (0, 1), time_limit=0)
    assert (result.status, result.lower_bound) == ("time_limit", -math.inf)
