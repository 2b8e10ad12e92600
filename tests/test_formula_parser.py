"""The parser and the printer, against Python's own arithmetic."""

import math
import operator
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from infimum.common.errors import InputError
from infimum.model.formula import parse
from infimum.model.formula.literals import read_decimal, write_number
from infimum.model.formula.parser import MAX_NESTING
from infimum.model.sources.constraints import as_constraints, parse_constraint

quick = settings(max_examples=200, deadline=None, derandomize=True, database=None)
OPERATIONS = {"neg": operator.neg, "mul": operator.mul, "div": operator.truediv, "pow": math.pow}
OPERATIONS |= {"abs": abs, "min": min, "max": max, "add": lambda *terms: sum(terms), "pi": lambda: math.pi}


def evaluate(formula, *point):
    """Exact on rational points, as long as the operations are."""
    values = []
    for kind, *rest in formula.nodes:
        if kind in ("const", "var"):
            values.append(rest[0] if kind == "const" else point[rest[0]])
        elif kind == "powi":
            values.append(values[rest[0]] ** rest[1])
        else:
            values.append((OPERATIONS.get(kind) or getattr(math, kind))(*(values[a] for a in rest)))
    return values[-1]


X, Y = 0.7, 1.9


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -(X**2)),
        ("2^-x^2", 2 ** -(X**2)),
        ("x**y**2", X**Y**2),
        ("0/-y", 0),
        ("x/y/2", X / Y / 2),
        ("x/y*2", X / Y * 2),
        ("x - y - 1", X - Y - 1),
        ("x - -y * - +2", X - 2 * Y),
        ("1.5e-1*x + .5 + 5. + 1E2", 0.15 * X + 105.5),
        ("x^0.5 + y^(1/3) + x^-2", X**0.5 + Y ** (1 / 3) + X**-2),
        ("min(x, y, 0.1) + max(x, y)", 0.1 + Y),
        ("sqrt(x)*exp(y)/log(y)", math.sqrt(X) * math.exp(Y) / math.log(Y)),
        ("sin(x)^2 - cos(y) + tan(x)", math.sin(X) ** 2 - math.cos(Y) + math.tan(X)),
        ("tanh(x) + atan(y) + abs(x - y)", math.tanh(X) + math.atan(Y) + Y - X),
        ("sinh(x) + cosh(y) + log10(y)", math.sinh(X) + math.cosh(Y) + math.log10(Y)),
        ("asin(x) + 2acos(-x) + hypot(x, y)", math.asin(X) + 2 * math.acos(-X) + math.hypot(X, Y)),
        ("2x + 3(x+1)(y-1) + x^2y", 2 * X + 3 * (X + 1) * (Y - 1) + X * X * Y),
        ("2πx + 2 pi y sin(x)", 2 * math.pi * (X + Y * math.sin(X))),
        ("x²y³ − 3×x⁻¹ + y÷2·x", X**2 * Y**3 - 3 / X + Y / 2 * X),
        ("𝑥¹⁰ + √(y)\u00a0+ |x − |y||", X**10 + math.sqrt(Y) + Y - X),
        ("np.sin(math.pi*x) + Cos[y] + x^{2}", math.sin(math.pi * X) + math.cos(Y) + X**2),
        ("f(x, y) = x  # first\n  + y", X + Y),
        ("r := x + y; s := r*r; s - r", (X + Y) ** 2 - X - Y),
    ],
)
def test_values(text, value):
    formula = parse(text, "x y")
    assert evaluate(formula, X, Y) == pytest.approx(value, rel=1e-14)
    assert parse(str(formula), "x y") == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: the formula ends"),
        ("x +", "column 4: the formula ends"),
        ("x + * y", "column 5: expected a number"),
        ("2*(x + 1", "column 3: this bracket is never closed"),
        ("(x]", "column 3"),
        ("x + 1)", "column 6"),
        ("x² + foo(x)", "column 6: unknown function 'foo'"),
        ("x + sin(x, y)", "column 5: sin takes one argument"),
        ("sin x", "column 1: a function needs round brackets"),
        ("x y", "column 3: .*a product needs a"),
        ("1/2x", "column 4: .*two ways"),
        ("e^2x", "column 4: .*two ways"),
        ("1 + e^-x", "column 5: .*write exp"),
        ("1,5*x", "column 2: .*decimals"),
        ("x^2\ny^2", "line 2, column 1: expected an operator"),
        ("x +\n  $", "line 2, column 3"),
        ("x/(1 - 1)", "division by zero"),
        ("x + 1e999", "column 5: .*too large"),
        ("1e-999999999999", "too close to zero"),
        ("1e308*10 + x", "too large"),
        ("x^1000000000", "column 3: an exponent is too large"),
        ("9^9^9^9", "exponent is too large"),
        ("x <= 1", "constraints are given apart"),
        ("x = x + 1", "column 3"),
        ("a := a + 1; a", "already has a meaning"),
        ("__import__('os')", "unknown function"),
        pytest.param("(" * 1_000_000, "nested more than", id="brackets"),
        pytest.param("x^" * 100_000 + "x", "nested more than", id="tower"),
        pytest.param("9" * 100_000, "digits", id="digits"),
    ],
)
def test_errors_name_the_place(text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse(text)
    assert len(str(caught.value)) < 500


def test_order_of_variables():
    assert parse("x10 + x2 + β + α + x₃").variables == ("x2", "x₃", "x10", "α", "β")
    assert parse("x[10] + x[9]").variables == ("x[9]", "x[10]")
    assert parse("f(y, x) = x - y").variables == ("y", "x")
    assert evaluate(parse("x - y").with_variables("z y x"), 0, 1, 5) == 4
    with pytest.raises(InputError, match=r"column 5: 'xy' is not among .* write x\*y"):
        parse("1 + xy", "x y")
    with pytest.raises(InputError, match="'y' is not among"):
        parse("x + y").with_variables(["x"])
    with pytest.raises(InputError, match="declared twice"):
        parse("x", "x x")


def test_awkward_names_survive_printing():
    names = ["pi", "sin", "x#1", "a b", "t1", "np.e", "q`r", "x²"]
    formula = parse("`pi`*π + sin*sin(`x#1`) + `a b` + t1 + `np.e` + `q``r` + `x²`", names)
    assert evaluate(formula, 1, 0, 0, 1, 1, 1, 1, 1) == pytest.approx(math.pi + 5)
    assert parse(str(formula), names) == formula


def test_numbers_are_exact_and_subexpressions_shared():
    assert parse("0.1 + 0.2 - 0.3").nodes == (("const", 0),)
    assert parse("sin(x) + sin(x)").nodes == (("var", 0), ("sin", 0), ("add", 1, 1))
    assert ("log", 1) in parse("0*log(x)").nodes
    assert ("log", 0) in parse("log(x)^0").nodes


def test_negation():
    for text in ("x + 1", "-sin(x)", "3", "2*x"):
        assert -parse(text, "x") == parse(f"-({text})", "x")


def test_long_and_deep_formulas():
    total = parse("+".join(f"x{k}" for k in range(100_000)))
    assert evaluate(total, *range(100_000)) == sum(range(100_000))
    horner = parse("1+x*(" * MAX_NESTING + "1" + ")" * MAX_NESTING)
    assert evaluate(horner, 1) == MAX_NESTING + 1
    assert parse(str(horner)) == horner


def test_recurrences_print_in_linear_space():
    steps = "".join(f"a{k + 1} := a{k}*(1 - a{k});" for k in range(200))
    formula = parse(steps + "a200")
    assert len(str(formula)) < 20_000
    assert parse(str(formula)) == formula


def test_constraints():
    constraint = parse_constraint("x^2 + y^2 ≤ 1")
    assert (evaluate(constraint.function, 2, 3), constraint.relation) == (-12, ">=")
    assert parse_constraint("x = y").relation == parse_constraint("x == y").relation == "=="
    assert [evaluate(c.function, 10) for c in as_constraints("1 <= x <= 3")] == [9, -7]
    for text, message in [("x < 1", "strict"), ("x + 1", "<=, >= or =="), ("0 <= x <= 1", "one by one")]:
        with pytest.raises(InputError, match=message):
            parse_constraint(text)


@quick
@given(st.one_of(st.floats(allow_nan=False, allow_infinity=False), st.decimals(-(10**20), 10**20, places=9)))
def test_numbers_print_exactly(number):
    text = write_number(Fraction(number))
    assert read_decimal(text) == Fraction(text) == Fraction(number)


POINT = (Fraction(3, 7), Fraction(-5, 11))
leaves = st.sampled_from(
    [("x", POINT[0]), ("y", POINT[1]), *((n, Fraction(n)) for n in ("0", "1", "2", "0.1", "3e2"))]
)


def combine(children):
    def binary(symbol, a, b):
        if symbol == "/" and not b[1]:
            return a
        operation = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}[symbol]
        return f"({a[0]}{symbol}{b[0]})", operation(a[1], b[1])

    return st.one_of(
        st.builds(binary, st.sampled_from("+-*/"), children, children),
        st.builds(lambda a, b, c: (f"({a[0]}-{b[0]}*{c[0]}+1)", a[1] - b[1] * c[1] + 1), *[children] * 3),
        children.map(lambda a: (f"-{a[0]}", -a[1])),
        children.map(lambda a: (f"abs({a[0]})", abs(a[1]))),
        st.builds(lambda a, n: (f"({a[0]})^{n}", a[1] ** n) if a[1] else a, children, st.integers(-2, 3)),
    )


@quick
@given(st.recursive(leaves, combine, max_leaves=10))
def test_random_formulas_keep_their_exact_value(case):
    text, value = case
    formula = parse(text, "x y")
    assert evaluate(formula, *POINT) == value
    assert parse(str(formula), "x y") == formula


PIECES = [*"xye+-*/^()[]{}|,.;`#²⁻π√ \n0129=", "**", "sin(", "max(", ":=", "1e9", "pi", "np."]


@settings(quick, max_examples=600)
@given(st.one_of(st.text(max_size=12), st.lists(st.sampled_from(PIECES), max_size=10).map("".join)))
def test_any_text_is_parsed_or_refused(text):
    try:
        formula = parse(text)
    except InputError:
        return
    assert parse(str(formula), formula.variables) == formula
