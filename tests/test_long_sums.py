"""Long sums are read by the shapes of their terms: node for node as the parser reads them."""

import gc
import random
import re

import pytest

from infimum.common.errors import InputError
from infimum.model.formula import parse, parser, shapes, templates, tokens

NUMBERS = ["0", "0.0", "1", "1.0", "2", "2.", "3", "4", "0.5", ".50", "5e-1", "0.25", "1.5", "1E+3", "7e-30"]
NUMBERS += ["0.1", "2000000", "0.12345678901234567"]
NAMES = ["x", "y", "x2", "x10", "x[1]", "θ", "_1", "ſ", "s"]
ODD = [
    *"()[]|,;=^*/+-.#\n√²π`<",
    "e",
    "e^x",
    "sin",
    "Sin",
    "erf",
    "np.pi",
    "1e999",
    "1e-9999",
    "1e-400",
    "2x",
]
ODD += ["**", "* *", "1e -5", "1e- 5", "x1e-5", "2.e+1", "ｐｉ", "`a+b`", "−", "x.y", "\x1c"]
ODD += ["0.10000000000000000001", "1.00000000000000000001", "9007199254740993", "9" * 400, "/0", "^2000000"]


def pattern(rng, depth):
    """A term with N for a number and V for a variable."""
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["N", "N", "V", "V", "V", "V", "pi"])
    forms = [
        "@*@",
        "@*@",
        "@*-@",
        "@/(@ + V)",
        "(@ + @)",
        "(@ - @ - @)",
        "(-@)",
        "(@)^K",
        "V**-K",
        "(@)^(-K)",
    ]
    forms += [
        "V^(@ + V)",
        "sin(@)",
        "log(@)",
        "abs(@ - @)",
        "max(@, @, @)",
        "V/(2 + 0.5)",
        "V^K^1",
        "@*V^0.5",
    ]
    forms += ["(@ S N*V S N*V)", "(N S N*V)", "(N*V + (N*V))", "np.cos(V S N*V*@)", "min(V, -N*V S N*V)"]
    return re.sub("@", lambda _: pattern(rng, depth - 1), rng.choice(forms))


def random_sum(rng, count):
    patterns = [pattern(rng, rng.randrange(4)) for _ in range(rng.randint(1, 4))]
    text = "".join(rng.choice([" + ", "-", "\n- ", "+-"]) + rng.choice(patterns) for _ in range(count))
    pools = {"N": rng.sample(NUMBERS, 3), "V": rng.sample(NAMES, 3), "K": rng.sample("0123", 2), "S": "+-"}
    return re.sub("[NVKS]", lambda match: rng.choice(pools[match[0]]), text[rng.randrange(2) :])


def content(formula):
    return formula.variables, repr(formula.nodes), formula._guessed


def compare(seed):
    """Whether shapes gave a formula. It is then the parser's, down to the types of its numbers."""
    rng = random.Random(seed)
    text = random_sum(rng, rng.randint(2, 16))
    if seed % 5 == 0:
        text = (
            rng.choice(["f = ", "x = ", "sin = ", "f(x, y) = ", "f(y, x2, x10, x, s, θ) =", "f == ", "u := "])
            + text
        )
    if seed % 3 == 0:
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice(["", " + ", "*"]) + rng.choice(ODD) + text[place:]
    declared = rng.choice([None, None, None, NAMES[-2::-1], ["pi", *NAMES[:-1]], NAMES[:4]])
    found = parser._parse_sum(text, declared)
    if found is not None:
        assert content(found) == content(parser._parse(text, declared)), text
    return found is not None


def test_shapes_agree_with_the_parser(monkeypatch):
    monkeypatch.setattr(shapes, "_MAX_SHARE", 10)
    monkeypatch.setattr(tokens, "_PIECE", 7)
    monkeypatch.setattr(templates, "_PIECE", 3)
    assert sum(map(compare, range(300))) > 100


@pytest.mark.parametrize("term", ["N*V^K*V*V", "N*sin(N*V S N*V + N)", f"(V{' S D*V' * 12} - N)^2"])
def test_ordinary_sums_are_read_by_shapes(term):
    rng = random.Random(0)
    draws = {
        "N": lambda: rng.choice([f"{rng.random():.2f}", repr(rng.random() / 1e4)]),
        "V": lambda: f"x{rng.randrange(30)}",
        "S": lambda: rng.choice("+-"),
        "D": lambda: f"{rng.random():.5f}",
        "K": lambda: str(rng.randrange(9)),
    }
    text = "".join(rng.choice("+-") + term for _ in range(18_000 // len(term))) + " + 2/3*x1 # = the end"
    text = re.sub("[NVKSD]", lambda match: draws[match[0]](), text)
    assert content(parser._parse_sum(text, None)) == content(parser._parse(text))


@pytest.mark.parametrize(
    ("term", "column", "message"),
    [("2*x y", 7, "expected an operator"), ("x/0.0", 5, "division by zero"), ("x^2000000", 5, "an exponent")],
)
def test_errors_keep_their_places(term, column, message):
    lines = "+ 1.5*x^2*y\n" * 2200
    with pytest.raises(InputError, match=f"line 2201, column {column}: {message}"):
        parse(f"{lines}+ {term}\n{lines}")
    assert gc.isenabled()


def test_variables_are_read_once():
    text = "x*y + " * 9000
    for last in ("1", "2x"):
        assert parse(text + last, iter("yx")).variables == ("y", "x")
