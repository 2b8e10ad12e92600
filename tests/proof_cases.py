"""Seeded problems for every kind of proof, at ordinary and extreme scales."""

import math
import random

import numpy as np

import infimum
from infimum import ChebyshevPolynomial, FourierPolynomial, KernelMixture, MonomialPolynomial, Problem, kernel
from infimum._core.minimize import search_cells
from infimum.cluster.pieces import Piece, merged_proof
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.model.function import Series
from infimum.solve import routing

SCALES = (1, 1, 1, 1e-300, 1e-80, 1e-9, 1e9, 1e80, 1e250, 2.0**-1060)
UNARY = ("sin({})", "cos({})", "exp({})", "tanh({})", "atan({})", "abs({})", "sqrt(abs({}))")
UNARY += ("({})^2", "({})^3", "log(exp({}))", "log(exp({}) + exp({}))")
UNARY += ("log(1 + ({})^2)", "1/(1 + ({})^2)", "log(0.3*exp(-({})^2))", "(1 + abs({}))^1.5", "tan(sin({}))")
SPECIAL = ("erf({})", "erfc({})", "log(ndtr({}))", "expm1({})", "log1p(abs({}))", "lgamma(0.1 + ({})^2)")
SPECIAL += ("xlogx(({})^2)", "logsumexp({}, {})", "huber(0.3, {})", "where({} > 0.5, {}, 1)", "atan2({}, -1)")
DIVISORS = (3, 3, 3, 4, 1e-3, 1e-30, 1e-200, 1e19, 1e38, 1e200)
BINARY = ("({} + {})", "({} - {})", "({})*({})", "min({}, {})", "max({}, {})", "({})/(2 + cos({}))")


def numbers(rng, count):
    """Small integers, whose arithmetic is exact, or any others; of one scale, or of several."""
    whole, scale, mixed = rng.random() < 0.5, rng.choice(SCALES), rng.random() < 0.15
    draws = [rng.randint(-4, 4) if whole else rng.gauss(0, 1) for _ in range(count)]
    return [draw * (rng.choice(SCALES) if mixed else scale) for draw in draws]


def box(rng, dimension):
    def side():
        a = rng.randint(-3, 2) if whole else rng.uniform(-2, 1)
        width = rng.choice((0, 1, 1, 1, 2, 2, 4)) if whole else rng.choice((1e-12, 1e-3, 0.3, 1, 1, 2.5))
        return shift + stretch * a, shift + stretch * (a + width)

    whole = rng.random() < 0.5
    shift, stretch = rng.choice(
        [(0, 1)] * 8 + [(1e6, 1), (1e15, 1), (1e80, 1), (0, 2.0**-40), (0, 1e-150), (0, 1e20)]
    )
    return [side() for _ in range(dimension)]


def series(rng, basis):
    d, count = rng.choice((1, 1, 2, 2, 3)), rng.randint(1, 4)
    indices = np.array([[rng.randint(0, 4 if d < 3 else 2) for _ in range(d)] for _ in range(count)])
    bounds, c = box(rng, d), numbers(rng, 2 * count + 1)
    if basis == "monomial":
        return Problem(MonomialPolynomial(indices, c[:count]), bounds)
    if basis == "chebyshev":
        domain = rng.choice([None, [(-3, 4)] * d, [(a, b + 1 + abs(b)) for a, b in bounds]])
        return Problem(ChebyshevPolynomial(indices, c[:count], domain=domain), bounds)
    bounds = rng.choice([None, bounds])
    if basis == "fourier":
        return Problem(FourierPolynomial(indices - 1, c[:count], c[count:-1]), bounds)
    anchors = [
        [rng.choice((0, 0.5, rng.random(), rng.random(), 1e80)) for _ in range(d)] for _ in range(count)
    ]
    scale = rng.choice((1e-3, 1, 1, 3, 30, 300, 4000) if d == 1 else (1e-3, 1, 2))
    return Problem(KernelMixture(rng.choice((0, c[-1])), c[:count], anchors, scale), bounds)


def any_series(rng):
    return series(rng, rng.choice(("monomial", "chebyshev", "fourier", "mixture")))


def term(rng, names, depth):
    if depth == 0:
        return rng.choice((*names, *names, "0.1", "2", "pi", f"{rng.choice(names)}/{rng.choice(DIVISORS)}"))
    pattern = rng.choice(rng.choice((UNARY, BINARY)))
    return pattern.format(*(term(rng, names, rng.randrange(depth)) for _ in range(2)))


def formula(rng, terms):
    text = " + ".join(f"({c!r})*{one}" for c, one in zip(numbers(rng, len(terms)), terms, strict=True))
    function = infimum.parse(text + " + x^2*0")
    return Problem(function, box(rng, function.dimension))


def options(rng, **more):
    atol, rtol = rng.choice([(0.0, 0.0), (0.0, 0.0), (0.0, 1e-12), (1e-8, 1e-8), (0.0, 1e-3)])
    return Options(atol=atol, rtol=rtol, threads=1, **{"max_regions": rng.choice((1, 20, 150, 150))} | more)


def _routed(make, **more):
    def case(rng):
        problem = make(rng)
        return problem, routing.solve(problem, options(rng, **{"method": "splitting"} | more))

    return case


def _tree(make):
    def case(rng):
        problem = make(rng)
        search = native.search_series if isinstance(problem.objective, Series) else native.solve_problem
        return problem, search(problem, options(rng))

    return case


def _polynomial(rng):
    monomials = [
        f"(x - {rng.choice((0, 1, 0.1, 'pi'))})^{rng.randint(0, 4)}*y^{rng.randint(0, 3)}" for _ in "abc"
    ]
    return formula(rng, [*monomials, "x*y"])


def _trigonometric(rng):
    return formula(rng, [f"cos({rng.randint(0, 2)}*x + {rng.randint(1, 2)}*y + {k})" for k in range(3)])


def _waves(rng):
    def wave():
        form = " + ".join(f"({rng.choice((rng.randint(-3, 3), rng.gauss(0, 3)))})*{name}" for name in "xyz")
        return f"{rng.choice(('sin', 'cos', '-sin'))}({form} + {rng.choice((0, 0, 'pi', 0.3, 'x/3', 1e6))})"

    rest = [term(rng, "xyw", 1) for _ in range(rng.choice((0, 0, 1, 2)))]
    return formula(rng, [*(wave() for _ in range(rng.randint(4, 10))), *rest])


def _means(rng):
    means = ("(x*y*z)^(1/3)", "sqrt(x*y)", "x^0.3*y^0.7", "sqrt(x)*sqrt(y + z)/3", "(x^2*z)^0.2", "(x*y)^0.6")
    rest = rng.choice(("x + y + z", "(x + y + z)/3", "x^2 + y*z", "x*y + z", term(rng, "xy", 1) + " + z"))
    scale = rng.choice((1, 1, 1, 1e-30, 1e30))
    sides = [(scale * rng.choice((0, 0, 0.1, 1)), scale * rng.choice((1, 2.5, 10))) for _ in "xyz"]
    return Problem(f"{rest} + ({rng.choice((-1, -1, -3, 1))})*{rng.choice(means)} + 0*x*y*z", sides)


def _groups(rng):
    return formula(rng, [term(rng, "x", 2), term(rng, "yz", 2), "(u^2 - 2000.2*u)", "1"])


def _special(rng, names="xy"):
    return rng.choice(SPECIAL).format(term(rng, names, 1), term(rng, names, 1))


def _cells(rng, part=lambda rng, names: term(rng, names, 1)):
    pairs = ("xy", "yz", "zw")
    problem = formula(rng, [f"({part(rng, pair)} + {pair[0]}*{pair[1]})" for pair in pairs])
    stop = options(rng, max_regions=20, memory_limit=40_000)
    return problem, native.outcome(search_cells(problem, [0, 3, 1, 2], stop), stop)


def _kernel(make, split=False, **settings):
    return _routed(make, method="kernel", split=split, kernel=kernel.Settings(**settings), max_regions=6)


def _pieces(rng):
    problem, chosen = rng.choice((any_series, _groups))(rng), options(rng, method="splitting", max_regions=20)
    root = Piece(problem.bounds.copy())
    outcomes = []
    for piece in root.cut(problem, 2) or [root]:
        outcomes.append(outcome := routing.solve(problem._replace(bounds=piece.box), chosen))
        piece.proved_bound, piece.proof = outcome.lower_bound, outcome.proof and outcome.proof()
        chosen = chosen.but(cutoff=min(chosen.cutoff, outcome.upper_bound))
    best = min(outcomes, key=lambda outcome: outcome.upper_bound)
    best.lower_bound, best.proof = min(root.bound(proved=True), best.upper_bound), lambda: merged_proof(root)
    return problem, best


ANCHORED = {"anchors": 4, "blocks": 2, "rank": 1, "batch": 32, "iterations": 10}
KINDS = {
    "monomial": _tree(lambda rng: series(rng, "monomial")),
    "chebyshev": _tree(lambda rng: series(rng, "chebyshev")),
    "fourier": _tree(lambda rng: series(rng, "fourier")),
    "mixture": _routed(lambda rng: series(rng, "mixture")),
    "polynomial formula": _routed(_polynomial),
    "trigonometric formula": _routed(_trigonometric),
    "waves": _tree(_waves),
    "means": _tree(_means),
    "formula": _tree(lambda rng: formula(rng, [term(rng, "xy", 3), term(rng, "xy", 2)])),
    "groups": _routed(_groups),
    "series": _kernel(lambda rng: rng.choice((_polynomial, _trigonometric))(rng), iterations=10),
    "cells": _cells,
    "special": _routed(lambda rng: formula(rng, [_special(rng), _special(rng), "x*y"])),
    "special cells": lambda rng: _cells(rng, _special),
    "summed": _kernel(any_series, iterations=20, degree=3),
    "sampled": _kernel(any_series, certificate="sampled", samples=2000, **ANCHORED),
    "kernel pieces": _kernel(any_series, split=True, iterations=5, degree=2),
    "pieces": _pieces,
}


def solved(kind, seed):
    """A problem and the solver's certificate; None where the solver refuses it or proves nothing."""
    try:
        problem, outcome = KINDS[kind](random.Random(f"{kind} {seed}"))
    except ValueError:
        return None
    if outcome.proof is None or outcome.lower_bound == -math.inf:
        return None
    bracket = (outcome.lower_bound, outcome.upper_bound)
    return problem, infimum.Certificate.of(
        problem, "minimize", outcome.x, *bracket, outcome.confidence, outcome.proof
    )
