"""Proofs of the kind `constrained`, written by hand. Each true claim has a false neighbour that must fail."""

import math
import random
import re
import signal
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb

import infimum
from infimum import _checker
from infimum.common.precision import working_precision
from infimum.verify import kinds, point
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained import proof, witness
from infimum.verify.constrained.balls import Balls
from infimum.verify.constrained.forms import Algebra
from infimum.verify.constrained.program import tie
from infimum.verify.constrained.reading import Infeasible, Reading

INF = math.inf
SPLIT, LEAF, COMBINE, ENCLOSE, SECOND = -1, -2, -3, -4, -5


def problem(objective, constraints=(), **bounds):
    return infimum.Problem(objective, list(bounds.values()), list(bounds), list(constraints))


def program(dimension, *columns, objective=None):
    """A column is (name, left, right), (name, left), or a sum {column: factor} with "" for the constant."""
    fields = {name: [] for name in ("operations", "left", "right", "counts", "operands", "rationals")}
    for column in [("var", 0)] * dimension + list(columns):
        if isinstance(column, dict):
            terms = {k: factor for k, factor in column.items() if k != ""}
            fields["counts"].append(len(terms))
            fields["operands"] += terms
            fields["rationals"] += map(str, [column.get("", 0), *terms.values()])
            column = ("add", 0)
        for name, value in zip(("operations", "left", "right"), (*column, column[1]), strict=False):
            fields[name].append(value)
    return fields | {"objective": len(fields["left"]) - 1 if objective is None else objective}


def prove(task, bound, columns, codes, numbers=()):
    fields = {"kind": "constrained", "program": columns}
    fields |= {"codes": np.array(codes, np.int32), "numbers": np.array(numbers, float)}
    assert kinds.check(Claim(task, bound, INF, None, 1.0), Record(fields)) == 0


def proves_exactly(task, minimum, *steps, slack=1e-9):
    prove(task, minimum - slack, *steps)
    with pytest.raises(Rejected, match="the leaf is not closed"):
        prove(task, math.nextafter(minimum, INF), *steps)


def tied(task, columns, integers=None):
    return tie(Claim(task, 0.0, INF, None, 1.0), Record(columns), integers or [False] * task.dimension)


def test_revise_backwards_and_forwards():
    task = problem("x + y", ["exp(x) >= 1", "sqrt(y) >= 2"], x=(-INF, INF), y=(-INF, INF))
    columns = program(2, ("exp", 0), ("sqrt", 1), {0: 1, 1: 1})
    proves_exactly(task, 4, columns, [2, 3, 4, LEAF], slack=0)
    with pytest.raises(Rejected, match=r"codes\[2\]: the leaf is not closed"):
        prove(task, 4, columns, [2, 4, LEAF])


def test_split_needs_both_parts():
    task = problem("x^2", ["abs(x) >= 2"], x=(-5, 3))
    columns = program(1, ("abs", 0), ("powi", 0, 2))
    proves_exactly(task, 4, columns, [SPLIT, 0, 1, 2, LEAF, 1, 2, LEAF], [0], slack=0)
    for codes, message in [
        ([SPLIT, 0, 1, 2, LEAF], "codes end too soon"),
        ([SPLIT, 0, 1, 2, LEAF, LEAF], "not closed"),
        ([SPLIT, 0, 1, 2, LEAF, 1, 2, LEAF, LEAF], "left over"),
    ]:
        with pytest.raises(Rejected, match=message):
            prove(task, 5 if len(codes) == 6 else 4, columns, codes, [0])


def test_a_deep_tree():
    depth = 100_000
    codes = [SPLIT, 0] * depth + [LEAF] * (depth + 1)
    prove(problem("x", x=(0, 1)), 0, program(1), codes, [0.5] * depth)


def test_threads_leave_out_no_leaf(monkeypatch):
    monkeypatch.setattr(proof, "_CODES_PER_THREAD", 1)
    rng = random.Random(0)

    def tree(leaves):
        lower = rng.randrange(leaves)
        return [SPLIT, 0, *tree(lower), *tree(leaves - lower)] if lower else [1, LEAF]

    claim = Claim(problem("x^2", x=(-1, 1)), 0.0, INF, None, 1.0)
    for threads in (2, 3, 7, 40):
        codes = np.array(tree(12), np.int32)
        fields = {"program": program(1, ("powi", 0, 2)), "numbers": np.zeros((codes == SPLIT).sum())}
        assert proof.check(replace(claim, threads=threads), Record(fields | {"codes": codes})) == 0
        damaged = [np.where(np.arange(len(codes)) == i, 0, codes) for i in np.flatnonzero(codes == 1)]
        for false in (*damaged, codes[:-1], np.tile(codes, 2)):
            with pytest.raises(Rejected, match=r"not closed|too soon|left over"):
                proof.check(replace(claim, threads=threads), Record(fields | {"codes": false}))


def test_combine_with_tangents():
    task = problem("exp(x) + y^2", ["x + y >= 1/2"], x=(-INF, INF), y=(-INF, INF))
    columns = program(2, ("exp", 0), ("powi", 1, 2), {0: 1, 1: 1}, {2: 1, 3: 1})
    codes = [COMBINE, 5, 5, 2, 3, 4, ~4, LEAF]
    proves_exactly(task, 1.25, columns, codes, [1, 1, -1, 1, -1, -1, 1])


def test_a_product_with_its_own_logarithm():
    columns = program(2, ("log", 0), ("mul", 0, 2), {0: -1, 3: 1})
    task = problem("x*log(x) - x", x=(-1, INF), y=(0, 1))
    proves_exactly(task, -1, columns, [COMBINE, 2, 4, 3, LEAF], [1, 1, -1, 0])
    columns = program(2, ("log", 0), ("mul", 0, 2))
    proves_exactly(problem("x*log(x)", x=(-1, INF), y=(0, 1)), -1 / math.e, columns, [3, LEAF])
    with pytest.raises(Rejected, match="not closed"):
        prove(
            problem("y*log(x)", x=(0, 1), y=(0, 1)), -1, program(2, ("log", 0), ("mul", 1, 2)), [2, 3, LEAF]
        )


def test_a_norm():
    task = problem("sqrt(9 + x^2 + 4*y^2) - 0.48*x + 1.28*y", x=(-99, 99), y=(-99, 99))
    columns = [
        ("powi", 0, 2),
        ("powi", 1, 2),
        {"": 9, 2: 1, 3: 4},
        ("sqrt", 4),
        {0: "-12/25", 1: "32/25", 5: 1},
    ]
    codes = [COMBINE, 2, 6, 7 + 5, LEAF]
    proves_exactly(task, 1.8000000000000003, program(2, *columns), codes, [1, 1, -0.48, 1.28])
    with pytest.raises(Rejected, match="not closed"):
        prove(task, -1000, program(2, *columns), codes, [1, 1, -0.9, 1.28])
    with pytest.raises(Rejected, match="is negative"):
        prove(task, 0, program(2, *columns), codes, [1, -1, 0, 0])


def test_the_logarithm_of_a_sum_of_exponentials():
    task = problem("log(1 + 2*exp(x) + exp(y)) - x/2 - y/4", x=(-INF, INF), y=(-INF, INF))
    columns = program(
        2, ("exp", 0), ("exp", 1), {"": 1, 2: 2, 3: 1}, ("log", 4), {0: "-1/2", 1: "-1/4", 5: 1}
    )
    proves_exactly(task, math.log(4), columns, [COMBINE, 2, 6, 7 + 5, LEAF], [1, 0.25, 0.5, 0.25])


@pytest.mark.parametrize(
    ("objective", "columns"),
    [
        ("sqrt(x^2 - 1)", [("powi", 0, 2), {"": -1, 1: 1}, ("sqrt", 2)]),
        ("sqrt(1 - x^2)", [("powi", 0, 2), {"": 1, 1: -1}, ("sqrt", 2)]),
        ("sqrt(1 + x^4)", [("powi", 0, 4), {"": 1, 1: 1}, ("sqrt", 2)]),
        ("(1 + x^2)^0.4", [("powi", 0, 2), {"": 1, 1: 1}, {"": "2/5"}, ("pow", 2, 3)]),
        ("log(1 + x^2)", [("powi", 0, 2), {"": 1, 1: 1}, ("log", 2)]),
        ("log(x)", [("log", 0)]),
        ("x", []),
    ],
)
def test_other_columns_are_no_norms(objective, columns):
    with pytest.raises(Rejected, match="not a norm"):
        prove(
            problem(objective, x=(-2, 2)), 9, program(1, *columns), [COMBINE, 1, 2 * len(columns) + 1], [1, 1]
        )


def test_a_chord_between_whole_numbers():
    task, columns = problem("x^2 - 5*x", x=(-INF, INF)), program(1, ("powi", 0, 2), {0: -5, 1: 1})
    streams = np.array([COMBINE, 2, 2, 1, LEAF], np.int32), np.array([1.0, 1, -5]), None
    assert _checker.check_constrained(tied(task, columns, [True]), -6, *streams) is None
    assert "not closed" in _checker.check_constrained(tied(task, columns, [True]), -5.9, *streams)
    assert "not closed" in _checker.check_constrained(tied(task, columns), -6.2, *streams)


def test_combine_with_a_quotient_and_farkas():
    task = problem("x", ["x/y >= 3"], x=(0, 10), y=(1, 2))
    proves_exactly(task, 3, program(2, ("div", 0, 1), objective=0), [COMBINE, 1, 2, LEAF], [1, 0, 0], slack=0)
    task = problem("x", ["x + y >= 3", "x - y >= 0"], x=(-INF, 1), y=(-INF, INF))
    columns = program(2, {0: 1, 1: 1}, {0: 1, 1: -1}, objective=0)
    prove(task, INF, columns, [COMBINE, 2, 2, 3, LEAF], [-1, -1])


def test_enclose_bounds_free_variables_despite_rounding():
    task = problem("x", ["x + y/3 >= 1", "x - y/3 >= 1"], x=(-INF, 5), y=(-INF, INF))
    columns = program(2, {0: 1, 1: "1/3"}, {0: 1, 1: "-1/3"}, objective=0)
    final, weights = [COMBINE, 2, 2, 3, LEAF], [-0.5, -0.5]
    with pytest.raises(Rejected, match="not closed"):
        prove(task, 0.9, columns, final, weights)
    codes = [ENCLOSE, 2, 2, 1, 2, 3, 1, 3, *final]
    proves_exactly(task, 1, columns, codes, [100, -3, -3, *weights])
    with pytest.raises(Rejected, match="an enclosure could not be proved"):
        prove(task, 0.9, columns, codes, [100, -1, -3, *weights])


def test_enclose_does_not_assume_its_own_limit():
    task, columns = problem("-x", x=(0, INF)), program(1, {0: -1})
    with pytest.raises(Rejected, match="an enclosure could not be proved"):
        prove(task, -100, columns, [ENCLOSE, 1, 1, 0, 1, LEAF], [10])


def test_enclose_counts_only_growth_towards_listed_sides():
    task, columns = problem("-x", ["x + y <= 3"], x=(0, INF), y=(0, INF)), program(2, {0: 1, 1: 1}, {0: -1})
    codes = [ENCLOSE, 2, 1, 1, 2, 3, 1, 2, 3, LEAF]
    proves_exactly(task, -3, columns, codes, [10, 1, 1], slack=0)


def test_second_order_on_a_convex_quadratic():
    task = problem("x^2 + x*y + y^2 - 3*x", x=(-INF, INF), y=(-INF, INF))
    columns = program(2, ("powi", 0, 2), ("mul", 0, 1), ("powi", 1, 2), {0: -3, 2: 1, 3: 1, 4: 1})
    codes = [SECOND, 0, 0, 2, 0, 1, 4, 2, 3, 4, 5, LEAF]
    proves_exactly(task, -3, columns, codes, [2, 1, 0.9, -1, 1, 0.9, *[1] * 6])
    with pytest.raises(Rejected, match="not proved semidefinite"):
        prove(task, -4, columns, codes, [2, 1, 1.1, -1, 1, 1.1, 1, 9, 1, 1, 1, 9])


def test_second_order_with_a_multiplier_and_a_penalty():
    # On x + y = 2, -x y is convex only thanks to the square of the equation.
    task = problem("-x*y", ["x + y == 2"], x=(-9, 9), y=(-9, 9))
    columns = program(2, ("mul", 0, 1), {0: 1, 1: 1}, {2: -1})
    codes = [SECOND, 1, ~3, 1, 3, 2, 0, 1, 3, 2, 3, 4, LEAF]
    proves_exactly(task, -1, columns, codes, [-1, 1, 2, 2, 1, 1, 1, 0.5, 1, 1, 0.5, 1, 1])
    with pytest.raises(Rejected, match="ends of a penalty"):
        prove(task, -2, columns, codes, [-1, 1, 3, 3, 1, 1, 1, 0.5, 1, 1, 0.5, 1, 1])


def test_integer_columns_are_rounded_inwards():
    task = problem("3*x + x^2", ["2*x >= 1"], x=(0, 9))
    columns = program(1, ("powi", 0, 2), {0: 3, 1: 1})
    streams = np.array([1, 2, LEAF], np.int32), np.zeros(0), None
    assert _checker.check_constrained(tied(task, columns, [True]), 4, *streams) is None
    assert "not closed" in _checker.check_constrained(tied(task, columns, [True]), 4.5, *streams)
    assert "not closed" in _checker.check_constrained(tied(task, columns), 4, *streams)
    square = problem("x^2", x=(0, 1))
    assert tied(square, program(1), [True]).objective == 0
    with pytest.raises(Rejected, match="not the objective"):
        tied(square, program(1))


@pytest.mark.parametrize(
    ("objective", "columns"),
    [
        ("x^2 + 2*x*y + y^2 + 1", [{0: 1, 1: 1}, ("powi", 3, 2), {"": 1, 4: 1}]),
        ("x/(2*y + 4)", [{"": 2, 1: 1}, ("powi", 3, -1), ("mul", 0, 4), {5: "1/2"}]),
        ("1/(x*y)", [("powi", 0, -1), ("div", 3, 1)]),
        ("exp(x)*exp(y)/exp(1)", [{"": -1, 0: 1, 1: 1}, ("exp", 3)]),
        ("log(p^3*exp(x))", [("log", 2), {0: 1, 3: 3}]),
        ("sqrt(p)*p^x", [("log", 2), {"": "1/2", 0: 1}, ("mul", 3, 4), ("exp", 5)]),
        ("0.84^x", [{"": "21/25"}, ("log", 3), ("mul", 0, 4), ("exp", 5)]),
        (
            "sqrt(9/4) + cos(x - x) + max(1, 2) + abs(-1) + 1^x + p^(y - y + 2)",
            [("powi", 2, 2), {"": "13/2", 3: 1}],
        ),
        ("min(x, y)", [("min", 1, 0)]),
    ],
)
def test_the_tie_identifies(objective, columns):
    task = problem(objective, x=(-1, 1), y=(-1, 1), p=(1, 2))
    assert tied(task, program(3, *columns)).objective == 2 + len(columns)
    with pytest.raises(Rejected, match="not the objective"):
        tied(task, program(3, *columns, {"": f"1/{10**40}", 2 + len(columns): 1}))


@pytest.mark.parametrize(
    ("objective", "columns"),
    [
        ("x", [("sqrt", 0)]),
        ("sqrt(x)", [("log", 0)]),
        ("sqrt(x)", [{0: -1}, ("sqrt", 3)]),
        ("sqrt(x*y)", [("sqrt", 0)]),
        ("log(x^2)", [("log", 0)]),
        ("1/(x + y)", [("powi", 0, -1)]),
        ("1/x", [("div", 0, 1)]),
        ("x^y", [("log", 0)]),
        ("sqrt(x)", [("pow", 0, 1)]),
        ("sqrt(x)", [{"": "-1/2"}, ("pow", 0, 3)]),
        ("x", [("tan", 2)]),
        ("x", [{"": -1}, ("sqrt", 3)]),
        ("x", [{0: 0}, ("div", 1, 3)]),
    ],
)
def test_a_column_may_not_restrict_the_domain(objective, columns):
    with pytest.raises(Rejected, match="may be undefined"):
        tied(problem(objective, x=(-1, 1), y=(-1, 1), p=(1, 2)), program(3, *columns))


@pytest.mark.parametrize("objective", ["sqrt(x^2)", "(x^2)^0.5", "abs(x)", "exp(log(x^2)/2)"])
def test_the_tie_does_not_forget_a_sign(objective):
    with pytest.raises(Rejected, match="not the objective"):
        tied(problem(objective, x=(-1, 1)), program(1))


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "x", "p", "p", "b", "2", "4", "0.5", "0", "1", "pi"])
    a, b = (random_formula(rng, rng.randrange(depth)) for _ in range(2))
    unary = [f"{name}({a})" for name in ("exp", "exp", "log", "log", "sqrt", "abs", "tan", "cos", "-")]
    powers = [f"({a})**{n}" for n in (2, 3, -1, -2, 0.5, 1.5, f"({b})")]
    return rng.choice([*unary, *powers, *(f"({a}){op}({b})" for op in "+-**/"), f"min({a}, {b})"])


def test_a_canonical_form_keeps_the_value_and_the_domain():
    rng, defined = random.Random(0), 0
    for _ in range(400):
        text, at = random_formula(rng, 4), {"x": rng.uniform(-2, 2), "p": rng.uniform(0.5, 2), "b": 1.0}
        try:
            eval(text, vars(math) | at)  # raises at an overflow
            with mpmath.workprec(200):
                expected = float(eval(text, vars(mpmath) | {name: mpmath.mpf(at[name]) for name in at}))
            task = problem(text, x=(-2, 2), p=(0.5, 2), b=(0, 1))
            algebra = Algebra(tuple(task.bounds.tolist()), [False, False, True])
            reading = Reading(task, algebra, algebra.variables)
        except (ArithmeticError, TypeError, ValueError, Infeasible):
            continue
        with working_precision(200):
            balls = Balls(algebra, dict(enumerate(map(arb, at.values()))))
            value = balls.value(reading.objective)
            holds = all(balls.value(form) > 0 for form, _, _ in reading.conditions)
        if holds and abs(expected) < 1e6:
            defined += 1
            assert float(value) == pytest.approx(expected, rel=1e-7, abs=1e-7), text
    assert defined > 200


def test_starting_ranges():
    task = problem("x", ["x + 2*y <= 1", "3*y >= 1"], x=(-4, 4), y=(0, INF))
    ranges = tied(
        task, program(2, {"": 1, 0: -2, 1: -4}, {0: 1, 1: 1}, {2: 1, 0: 2, 1: 4}, objective=0)
    ).ranges
    assert ranges.tolist() == [[-4, 4], [1 / 3, INF], [-1, INF], [-INF, INF], [1, 1]]


@pytest.mark.parametrize("constraints", [["x - x >= 1"], ["x >= 1", "2*x <= 1"], ["log(x - x) >= 0"]])
def test_a_contradiction_needs_no_tree(constraints):
    prove(problem("x", constraints, x=(0, 2)), INF, program(1), [])


def test_large_products_stay_closed():
    names = [f"x{i}" for i in range(150)]
    task = infimum.Problem(f"({' + '.join(names)})^2 * 4", (0, 1), names)
    total = dict.fromkeys(range(150), 2)
    assert tied(task, program(150, total, total, ("mul", 150, 151))).objective == 152


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"operations": ["var", "gamma", "add"]}, "cannot be 'gamma'"),
        ({"operations": ["var", "var", "add"]}, "cannot be 'var'"),
        ({"operations": ["var", 3, "add"]}, "not a list of strings"),
        ({"left": [0, 1, 0]}, "not an earlier column"),
        ({"operands": [-1]}, "not an earlier column"),
        ({"counts": [-1]}, "negative"),
        ({"rationals": ["0", "1/0"]}, "not a fraction"),
        ({"rationals": ["0", "1e999999999"]}, "not a fraction"),
        ({"rationals": ["0"]}, "need 2 rationals"),
        ({"objective": 3}, "not between"),
    ],
)
def test_a_malformed_program(change, message):
    with pytest.raises(Rejected, match=message):
        tied(problem("exp(x)", x=(0, 1)), program(1, ("exp", 0), {1: 1}) | change)


def test_a_program_cannot_explode():
    squares = [("powi", k, 2**31 - 1) for k in range(2, 4000)]
    with pytest.raises(Rejected, match=r"not the objective|far larger"):
        tied(problem("x", x=(0, 1)), program(1, {"": "7/3", 0: 1}, {0: "7/3"}, *squares))


@pytest.mark.parametrize(
    ("codes", "numbers", "message"),
    [
        ([7], [], "no such column"),
        ([-6], [], "no such step"),
        ([SPLIT, 0], [math.nan], "not finite"),
        ([SPLIT, 0], [], "numbers end too soon"),
        ([COMBINE, -1], [], "count is negative"),
        ([COMBINE, 2**31 - 1, -(2**31)], [1], "no such column"),
        ([COMBINE, 1, 0], [1], "a column that has none"),
        ([ENCLOSE, 0], [-1], "not positive"),
        ([SECOND, 0, 0, 0, 0], [], "does not list"),
        ([SECOND, 0, 0, 2, 0, 0], [0, 1, 0] * 2, "twice"),
        ([SECOND, 0, 0, 0, 1, 0], [], "cannot be expanded"),
        ([SECOND, 0, 1, 0], [-1, 0, 1, 1], "penalty is negative"),
    ],
)
def test_a_malformed_tree(codes, numbers, message):
    with pytest.raises(Rejected, match=re.escape("codes[0]: ") + f".*{message}"):
        prove(problem("x", x=(0, 1)), 0.5, program(1), codes, numbers)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")
def test_a_long_check_stops_on_a_signal():
    names = [f"x{i}" for i in range(2000)]
    task = infimum.Problem(" + ".join(names), (0, 1), names)
    columns = tied(task, program(2000, dict.fromkeys(range(2000), 1)))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            _checker.check_constrained(columns, 1, np.full(10**6, 2000, np.int32), np.zeros(0), None)
    finally:
        signal.signal(signal.SIGALRM, before)


def attain(task, bound, values, free=(), integers=None):
    claim = Claim(task, -INF, bound, tuple(float(Fraction(value)) for value in values), 1.0)
    fields = {"values": [str(Fraction(value)) for value in values], "free": np.array(free, np.int32)}
    if integers:
        witness.check(claim, Record(fields), integers)
    else:
        point.check(claim, Record({"witness": fields}))


def test_an_exact_witness():
    task = problem("x + sqrt(3*x - 1)", ["3*x + y == 1", "y >= 0"], x=(0, 1), y=(-1, 1))
    attain(task, math.nextafter(1 / 3, 1), ["1/3", 0])
    for bound, values, message in [
        (1 / 3, ["1/3", 0], "attains the claimed bound"),
        (9, [1 / 3, 0], "sqrt in the objective is undefined"),
        (9, ["1/2", 0], "constraint 1 cannot hold"),
        (9, ["1/2", "-1/2"], "constraint 2 cannot hold"),
    ]:
        with pytest.raises(Rejected, match=message):
            attain(task, bound, values)
    with pytest.raises(Rejected, match="keeps its bounds"):
        attain(problem("x", x=(0, 1)), 9, [1 + Fraction(1, 10**30)])
    with pytest.raises(Rejected, match="integer variable"):
        attain(task, 9, ["1/3", 0], integers=[True, True])


def test_a_witness_with_free_variables():
    rows = [
        "x^2 + y^2 <= 1",
        "2*x^2 + 2*y^2 >= 2",
        "x == y",
        "x^2 + y^2 + x - y == 1",
        "x - y + x^2 + y^2 >= 1",
    ]
    task = problem("exp(x)", [*rows, "x^2 + y^2 + 2*y <= 1 + 2*x"], x=(0, 1), y=(0, 1))
    root = math.sqrt(0.5) + 1e-12
    attain(task, math.exp(math.sqrt(0.5)) + 1e-15, [root, root], [0, 1])
    for bound, values, free, message in [
        (math.exp(math.sqrt(0.5)) - 1e-15, [root, root], [0, 1], "attains"),
        (9, [root, root], [0], "contradict|1 free variables for 2"),
        (9, [0.6, 0.6], [0, 1], "no solution near"),
        (9, [root, root], [0, 0], "listed once"),
    ]:
        with pytest.raises(Rejected, match=message):
            attain(task, bound, values, free)


@pytest.mark.parametrize(
    ("constraints", "value"),
    [
        (["x^2 + 1e-40 == 0"], 1e-13),
        (["abs(x) + 1e-90 == 0"], 1e-13),
        (["x^3 + x + 1e-50 == 0", "x >= 0"], 0),
        (["x^3 + x + 1e-50 == 0", "0*sqrt(x) >= 0"], 0),
        (["x == 0", "0/x >= 0"], 0),
    ],
)
def test_a_near_miss_is_no_witness(constraints, value):
    with pytest.raises(Rejected):
        attain(problem("x", constraints, x=(-1, 1)), 9, [value], [0])


@pytest.mark.parametrize(
    "f",
    ["sin(x)", "cos(x)", "tan(x)", "tanh(x)", "atan(x)", "log(x)", "x^x", "1/(1 + x)", "max(x, 2*x)*abs(x)"],
)
def test_a_witness_solves_any_equation(f):
    task = problem(
        "x", [f"{f} == {f.replace('(x', '(0.7').replace('x)', '0.7)').replace('x^x', '0.7^0.7')}"], x=(0, 1)
    )
    attain(task, 0.7 + 2e-16, [0.7 + 1e-11], [0])
    with pytest.raises(Rejected, match="attains"):
        attain(task, 0.7, [0.7 - 1e-11], [0])
