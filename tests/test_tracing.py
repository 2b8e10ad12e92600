"""A traced function is refused if it differs from its formula, and only then."""

import functools
import itertools
import pickle
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

import infimum
from infimum import InputError, InputWarning, Problem

pytestmark = [
    pytest.mark.filterwarnings("error::infimum.InputWarning"),
    pytest.mark.filterwarnings("ignore::PendingDeprecationWarning"),
]

SQUARE = [(-1, 1)] * 2
MASKED = np.ma.array([1.0, 5.0], mask=[False, True])
WELLS = {0.375: -9.0}


def guarded_determinant(x):
    try:
        return np.linalg.det(np.diag(x))
    except Exception:
        return 1e10


def only_for_numbers(x, condition, value):
    return value if isinstance(x[0], float) and condition(x) else x[0] ** 2 + x[1] ** 2


DISHONEST = {
    "caught exception": guarded_determinant,
    "mask": lambda x: np.sum(x * MASKED),
    "mask under a large constant": lambda x: 1e9 + np.sum(x * MASKED),
    "matrix": lambda x: np.sum(x * np.matrix([[1.0, 2], [3, 4]])),
    "matrix of the wrong shape": lambda x: np.sum(x * np.matrix([[1.0, 2]])),
    "integer sum": lambda x: np.sum(x, dtype=int),
    "integer sum, later": lambda x: np.cumsum(x, dtype=int)[-1],
    "type": lambda x: x[0] if isinstance(x[0], float) else x[1],
    "dtype": lambda x: x[0] + 1e-9 * (x.dtype == float),
    "set": lambda x: -5 if x[0] in {0.0} else x[0] ** 2,
    "set, off every grid": lambda x: -5 if x[1] in {0.123, 7} else x[0] ** 2,
    "set of points": lambda x: -5 if (x[0], x[1]) in {(0.3, -0.7)} else x[0] ** 2,
    "set, of a sum": lambda x: -5 if x[0] + 3 * x[1] in {0.77} else x[0] ** 2,
    "dictionary": lambda x: WELLS.get(x[0], x[0] ** 2),
    "corner": lambda x: only_for_numbers(x, lambda x: x[0] > 0.999, -1.0),
    "infinite": lambda x: only_for_numbers(x, lambda x: x[0] < 0, np.inf),
    "NaN dropped": lambda x: np.fmax(np.sqrt(x[0]) + 1, 0),
    "random": lambda x: x[0] + random.random(),
    "faintly random": lambda x: x[0] + 1e-18 * random.random(),
}


@pytest.mark.parametrize("name", DISHONEST)
def test_a_function_that_differs_is_refused_wherever_it_stands(name):
    function = DISHONEST[name]
    with pytest.raises(InputError, match="cannot be traced"):
        infimum.minimize(function, SQUARE)
    for constraint in ({"type": "ineq", "fun": function}, NonlinearConstraint(function, -np.inf, 3)):
        with pytest.raises(InputError, match=r"constraint 2: .*cannot be traced"):
            Problem("x + y", SQUARE, constraints=["x <= y", constraint])


@pytest.mark.parametrize("noise", [1.0, 1e-11])
def test_random_numbers_in_a_large_function(noise):
    weights = np.linspace(1, 2, 3500)
    with pytest.raises(InputError, match="random"):
        Problem(lambda x: np.sin(weights * x[0]).sum() + noise * random.random(), [(0, 1)])


def test_one_wrong_value_among_several():
    def values(x):
        return [x[0], x[1], x[0] if isinstance(x[0], float) else x[1]]

    Problem("x", SQUARE, ["x", "y"], NonlinearConstraint(values, [0, 0, -np.inf], np.inf))
    with pytest.raises(InputError, match="cannot be traced"):
        Problem("x", SQUARE, ["x", "y"], NonlinearConstraint(values, 0, 1))


def test_a_difference_at_the_answer_alone():
    def function(x):
        hole = isinstance(x[0], float) and abs(x[0] - 0.4321) < 1e-3
        return (x[0] - 0.4321) ** 2 + hole

    problem = Problem(function, [(-1, 1)])
    for source in (problem, function):
        with pytest.raises(InputError, match=r"at \[0.432.* it returns 1"):
            infimum.minimize(source, [(-1, 1)])


def test_only_points_within_the_bounds_count():
    def function(x):
        return only_for_numbers(x, lambda x: x[0] < 2, -1.0)

    problem = Problem(function, [(2, 3), (0, 1)])
    assert infimum.minimize(problem).fun == pytest.approx(4)
    with pytest.raises(InputError, match="cannot be traced"):
        infimum.minimize(problem, SQUARE)


def shifts_its_argument(x):
    x -= 1
    return x @ x


def raises_in_places(x):
    with np.errstate(all="raise"):
        return np.log(x[0]) + np.exp(-(x[1] ** 2))


@functools.cache
def remembered(a):
    return a**3 - a


HONEST = {
    "cancellation": lambda x: np.sum(np.array([1e16, x[0], -1e16, x[1], 3, 1e-3, 7, 1e15, -1e15])),
    "expanded power": lambda x: np.polyval(np.poly([1.0] * 20), x[0]),
    "quotient of noise": lambda x: np.expm1(x[0] * 1e-18) / np.log1p(1e-18 * x[1]),
    "overflow": lambda x: np.logaddexp(900 * x[0], 900 * x[1]) + np.hypot(1e200 * x[0], 1),
    "underflow": lambda x: np.logaddexp(-740 + x[0], -745 + x[1]),
    "hyperbolic": lambda x: np.sinh(1e-9 * x[0]) * 1e9 + np.cosh(710 * x[1]) * 1e-300,
    "huge angle": lambda x: np.sin(np.deg2rad(1e18 * x[0])) + np.tan(np.deg2rad(90 * x[1])),
    "edge of the domain": lambda x: np.arccos(x[0]) + np.sqrt(1 - np.linalg.norm(x)) + x[0] ** x[1],
    "pole": lambda x: 1 / np.mean(x * 0.1) + x[0] ** -3 + np.log10(x[1]),
    "single precision": lambda x: np.sum(x**2 / 3, dtype=np.float32),
    "single precision within": lambda x: np.float64(1) + np.multiply(x, 0.1, dtype=np.float32).sum(),
    "single constants": lambda x: np.float32([0.1, 0.7]) @ x + np.float32(0.3) * x[0],
    "exact constants": lambda x: Fraction(1, 3) * x[0] + x[1] ** Fraction(1, 3),
    "decimal": lambda x: Decimal("0.1") * x[0],
    "matrix product": lambda x: np.sum(np.matrix([[1.0, 2], [3, 4]]) @ x),
    "nothing masked": lambda x: np.sum(x * np.ma.array([1.0, 5.0])),
    "cache": lambda x: remembered(x[0]) + remembered(x[1]),
    "in place": shifts_its_argument,
    "raises": raises_in_places,
    "rosenbrock": rosen,
}
SIDES = [(-1, 1), (0, 1e-300), (-1.7e308, 1.7e308), (None, None), (1e15, None), (None, -3), (0.5, 0.5)]


@pytest.mark.parametrize("name", HONEST)
def test_rounding_is_no_difference(name):
    for side in SIDES:
        assert Problem(HONEST[name], [side, side]).dimension == 2


def test_random_honest_functions_pass():
    rng = random.Random(0)
    unary = [np.sin, np.tan, np.exp, np.log, np.sqrt, np.sinh, np.arcsin, np.expm1, np.log1p, np.log2, abs]
    unary += [np.tanh, np.deg2rad, np.exp2, np.reciprocal, lambda a: a**7, lambda a: a * 1e8 + 1e-8]
    binary = [np.add, np.subtract, np.multiply, np.divide, np.hypot, np.logaddexp, np.maximum, np.power]

    def grown(depth):
        if not depth:
            axis = rng.randrange(2)
            return lambda x: x[axis]
        ufunc = rng.choice(unary + 2 * binary)
        parts = [grown(depth - 1) for _ in range(1 + (ufunc in binary))]
        return lambda x: ufunc(*(part(x) for part in parts))

    for side in itertools.islice(itertools.cycle([*SIDES, (0, 1), (-50, 800)]), 150):
        assert Problem(grown(rng.randint(1, 4)), [side, side]).dimension == 2


def test_a_problem_keeps_its_function_as_it_was():
    problems = [Problem(lambda x: (x[0] - a) ** 2 + a, [(-5, 5)]) for a in (1, 2)]  # noqa: B023
    assert [round(infimum.minimize(one, (-4, 4)).fun, 6) for one in problems] == [1, 2]
    assert pickle.loads(pickle.dumps(problems[0])).objective == problems[0].objective


def test_arguments_by_name_are_compared_in_their_own_order():
    result = infimum.maximize(lambda b, a: a - 2 * b, {"a": (0, 1), "c": (7, 8), "b": (2, 3)})
    assert result.fun == pytest.approx(-3)


def test_a_function_that_takes_no_numbers_is_told_of():
    with pytest.warns(InputWarning, match="could not be compared"):
        Problem(lambda x: x[0].sin(), [(0, 1)])


def test_a_starting_point_is_not_taken_for_bounds():
    for start in ([-1.2, 1.0], np.array([-1.2, 1.0]), (1.0, -1.2), [1.3, 0.7, 0.8]):
        with pytest.raises(InputError, match="x0="):
            infimum.minimize(rosen, start)
    with pytest.warns(InputWarning, match="x0="):
        assert infimum.minimize(lambda x: np.sum((x - 2) ** 2), [-1.2, 1.0]).fun == pytest.approx(1)
    assert infimum.minimize(rosen, (-2, 2), x0=[-1.2, 1.0]).x == pytest.approx([1, 1], abs=1e-3)
    for function in (lambda x: x**2 + 1, lambda x: x[0] ** 2 + 1, np.cosh):
        assert infimum.minimize(function, [-1.2, 1.0]).fun == pytest.approx(1)


def test_a_constraint_on_a_vector_adds_no_variables():
    problem = Problem("a + b", (0, 1), constraints={"type": "ineq", "fun": lambda v: v[1] - 0.5})
    assert (problem.variables, str(problem.constraints[0].function)) == (("a", "b"), "b - 0.5")
    with pytest.warns(InputWarning, match="'arg'"):
        Problem("a", (0, 1), constraints={"type": "ineq", "fun": lambda v, c=0: v[0] - c, "arg": (1,)})


def test_masked_data_is_refused():
    with pytest.raises(InputError, match=r"coefficients\[1\] is masked"):
        infimum.MonomialPolynomial([[1], [2]], MASKED)
