"""`prove_nonnegative` on inequalities, and above all on tight ones."""

from fractions import Fraction

import numpy as np
import pytest
import sympy

import infimum
from infimum.cli.main import main
from infimum.sos.exact.search import ExactSearch

POSITIVE = (0, None)
MOTZKIN = "x^4*y^2 + x^2*y^4 + 1 >= 3*x^2*y^2"
TIGHT = {
    "a line of zeros": ("a^2 + b^2 + c^2 >= a*b + b*c + c*a", (-1, 2), ()),
    "Motzkin": (MOTZKIN, (-2, 2), ()),
    "Choi and Lam": ("x^2*y^2 + y^2*z^2 + z^2*x^2 + w^4 >= 4*x*y*z*w", None, ()),
    "an equation": ("a^2 + b^2 + c^2 >= a + b + c", POSITIVE, "a*b*c == 1"),
    "a root": ("(a + b + c)/3 >= (a*b*c)^(1/3)", POSITIVE, ()),
    "Schur": ("a*(a - b)*(a - c) + b*(b - a)*(b - c) + c*(c - a)*(c - b) >= 0", (0, 1), ()),
    "Nesbitt": ("a/(b + c) + b/(a + c) + c/(a + b) >= 3/2", (0.1, 10), ()),
    "a quotient in a constraint": ("a + b >= 4", POSITIVE, "1/a + 1/b == 1"),
    "irrational zeros": ("x^6 - 4*x^3 + 4 + y^2 - 2*x*y + x^2 >= 0", (-3, 3), ()),
    "a square factor": ("x^4 + 4 >= 4*x^2", (-3, 3), ()),
    "decimals": ("x^2 - 0.246*x + 0.015129 + y^2 - 9.12*x*y + 20.7936*x^2 >= 0", (-1, 1), ()),
    "cases": ("abs(a*b + c) <= (a^2 + b^2)/2 + abs(c)", (-1, 1), ()),
    "a series": ("exp(x) >= 1 + x", (-3, 4), ()),
    "angles": ("cos(x) + cos(y) + cos(x + y) >= -3/2", (-4, 4), ()),
}


def decided(text, bounds=None, constraints=(), **options):
    return infimum.prove_nonnegative(text, bounds, constraints=constraints, threads=1, **options)


@pytest.mark.parametrize("name", TIGHT)
def test_a_tight_inequality_has_a_proof_that_verifies(name):
    text, bounds, constraints = TIGHT[name]
    answer = decided(text, bounds, constraints)
    assert answer.status == "proved" and answer.result.success and answer.result.lower_bound == 0
    certificate = infimum.Certificate.from_bytes(answer.result.certificate.to_bytes())
    verdict = infimum.verify(text, certificate, bounds=bounds, constraints=constraints)
    assert verdict, verdict.message


@pytest.mark.parametrize("amount", ["1e-12", "1e-30"])
@pytest.mark.parametrize("name", ["a line of zeros", "Motzkin", "an equation", "Nesbitt"])
def test_a_failure_at_a_rational_point_is_found_however_slight(name, amount):
    text, bounds, constraints = TIGHT[name]
    answer = decided(f"{text} + {amount}", bounds, constraints)
    assert answer.status == "disproved"
    left, right = (sympy.sympify(side, rational=True) for side in f"{text} + {amount}".split(">="))
    point = dict(zip(answer.result.variables, map(Fraction, answer.counterexample), strict=True))
    assert constraints or (left - right).subs(point) < 0
    assert infimum.verify(answer.result.problem, answer.result.certificate)


@pytest.mark.parametrize("text", ["x^4 + 4 >= 4*x^2 + 1e-40", "x^6 - 4*x^3 + 4 + (y - x)^2 >= 1e-40*x^2"])
def test_a_slight_failure_at_an_irrational_point_is_not_proved(text):
    assert decided(text, (-3, 3)).status == "undecided"


def test_a_margin_below_rounding_is_enough():
    assert decided(MOTZKIN + " - 1e-30", (-2, 2))


def test_a_box_whose_values_overflow():
    assert decided(MOTZKIN, (-1e100, 1e100))


@pytest.mark.parametrize("seed", range(4))
def test_squares_with_a_planted_zero(seed):
    rng = np.random.default_rng(seed)
    x, y = sympy.symbols("x y")
    zero = dict(zip((x, y), (sympy.Rational(k, 10) for k in rng.integers(-9, 10, 2).tolist()), strict=True))
    roots = [np.dot(rng.integers(-3, 4, 5).tolist(), [x, y, x * x, x * y, y * y]) for _ in range(3)]
    answer = decided(sympy.expand(sum((p - p.subs(zero)) ** 2 for p in roots)) >= 0, (-1, 1))
    assert answer and infimum.verify(answer.result.problem, answer.result.certificate)


def test_a_zero_of_high_order_with_decimal_coordinates():
    f = sympy.sympify("(1.3*u - 0.7*v)^4 + (u + 2.9*v)^4 + (0.17*u - 1.1*v + 2.3*u*v - v^2)^2", rational=True)
    moved = f.subs(sympy.sympify("{u: x - 0.3, v: y + 0.7}", rational=True))
    assert decided(sympy.expand(moved), (-2, 2))


def test_forms_of_an_inequality():
    (a, b), (s, t) = infimum.variables("a b"), sympy.symbols("a b")
    texts = ["a^2 + b^2 >= 2*a*b", "2*a*b ≤ a² + b² # a > b", "p := a*b; 2*p <= a^2 + b^2"]
    for form in [*texts, a**2 + b**2 >= 2 * a * b, 2 * s * t <= s**2 + t**2]:
        answer = decided(form, {"b": (-1, 2), "a": (0, 1)})
        assert answer and answer.result.variables == ("b", "a")
        assert infimum.verify(form, answer.result.certificate, bounds={"b": (-1, 2), "a": (0, 1)})
    for form in ["a <= b", "b >= a", a <= b, s <= t]:
        first, second = decided(form, (0, 1)).counterexample
        assert first > second
    assert decided("f(x) = x^2", (-1, 1)) and decided("`a<b`^2", (-1, 1))


def test_strict_inequalities():
    x, s = infimum.variables("x y")[0], sympy.Symbol("x")
    for form in ["x^2 + 1 > x", x < x**2 + 1, s**2 + 1 > s]:
        assert decided(form, (-2, 2)).result.lower_bound > 0
    answer = decided("x^2 + 1 > 2*x", (-2, 3))
    assert answer.status == "disproved" and answer.counterexample == 1
    assert decided("x^4 + 4 > 4*x^2", (0, 2)).status == "undecided"
    weak = decided("x^4 + 4 >= 4*x^2", (0, 2)).result.certificate
    assert "does not follow" in infimum.verify("x^4 + 4 > 4*x^2", weak, bounds=(0, 2)).message


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("x == y", "identity"),
        ("x != y", "not with !="),
        ("0 <= x <= 1", "one by one"),
        ("x => y", "= first"),
        ("x + >= y", "column 5"),
        ("x >=", "ends"),
        (sympy.Eq(*sympy.symbols("x y")), "identity"),
        (sympy.Symbol("x", real=True) ** 2 >= 0, "evaluate=False"),
    ],
)
def test_bad_inequalities(form, words):
    with pytest.raises(infimum.InputError, match=words):
        decided(form, (0, 1))


def test_undefined_points_of_a_box_are_left_out_only_on_request():
    with pytest.raises(infimum.InputError, match="undefined"):
        decided("x + 1/x >= 2", (0, 3))
    assert decided("x + 1/x >= 2", (0, 3), undefined="exclude")


def test_algebra_is_left_alone_where_it_is_not_wanted(monkeypatch):
    monkeypatch.delattr(ExactSearch, "step")
    assert decided(MOTZKIN + " - 0.01", (-2, 2))
    assert decided(MOTZKIN, (-2, 2), method="splitting").status == "undecided"
    assert decided(MOTZKIN, (-2, 2), time_limit=0).status == "undecided"
    assert decided(*TIGHT["a line of zeros"], callback=lambda _: True).result.status == "interrupted"


@pytest.mark.parametrize("name", ["Motzkin", "a line of zeros"])
def test_ctrl_c_during_algebra_keeps_the_bracket(name, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(ExactSearch, "step", interrupt)
    result = decided(*TIGHT[name]).result
    assert result.status == "interrupted" and result.lower_bound <= 0 <= result.upper_bound


def test_the_command_line_verifies_an_inequality(tmp_path, capsys):
    path, text = tmp_path / "proof.cert", "x^4 + 4 >= 4*x^2"
    decided(text, (-3, 3)).result.certificate.save(path)
    assert main(["verify", text, str(path), "--bound", "-3:3"]) == 0
    assert "the inequality holds" in capsys.readouterr().out
    # A true bracket that reaches below zero proves no inequality.
    decided(text, (-3, 3), method="splitting").result.certificate.save(path)
    assert main(["verify", text, str(path), "--bound", "-3:3"]) == 1
    assert main(["verify", "x == 1", str(path)]) == 2
