"""The bases, the error bounds and the sparsity, against direct evaluation and exact arithmetic."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx, fmpq

from infimum.io import as_problem
from infimum.model.formula import parse
from infimum.model.function import ChebyshevPolynomial, FourierPolynomial
from infimum.moment import Ball, BooleanCube, Box, Torus
from infimum.sos import sparsity
from infimum.sos.algebra import terms
from infimum.sos.algebra.bounds import propagate
from infimum.sos.algebra.polynomial import Batch, Polynomial, term_values
from infimum.sos.algebra.region import Region, box_of, read_conditions
from infimum.sos.algebra.space import Space, read_polynomial
from infimum.verify.claim import Rejected
from infimum.verify.sos import bounds as checked_bounds
from infimum.verify.sos.algebra import BINARY, CHEBYSHEV, FOURIER, MONOMIAL, Algebra, Axis
from infimum.verify.sos.proof import conditions_of
from infimum.verify.sos.reading import read

KINDS = np.array([CHEBYSHEV, FOURIER, MONOMIAL, BINARY, FOURIER, CHEBYSHEV])
ALGEBRA = Algebra([Axis(kind, -1.0, 1.0) for kind in KINDS.tolist()])
BASIS = terms.local_basis(tuple(KINDS.tolist()), 4, (4,) * 6)


def some(rng, count):
    return Polynomial(KINDS, BASIS[rng.choice(len(BASIS), count, replace=False)], rng.standard_normal(count))


def exactly(polynomial):
    return dict(zip(terms.to_keys(polynomial.terms), map(arb, polynomial.coefficients.tolist()), strict=True))


def test_products_of_terms_match_their_values():
    rng = np.random.default_rng(0)
    assert len(BASIS) == len(terms.unique(BASIS)[0]) == terms.count(tuple(KINDS.tolist()), 4, (4,) * 6)
    left, right = BASIS[rng.integers(len(BASIS), size=(2, 3000))]
    points = rng.uniform(-1, 1, (5, 6))
    points[:, 3] = np.sign(points[:, 3])
    products = Batch.of_products(KINDS, left, right)
    expected = term_values(KINDS, left, points) * term_values(KINDS, right, points)
    assert term_values(KINDS, products.terms, points) @ products.matrix == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_error_bounds_cover_the_exact_product(seed):
    rng = np.random.default_rng(seed)
    a, b, c = (some(rng, 12) for _ in range(3))
    rounded = (a * b) * 0.3 * c - a
    with ctx.workprec(512):
        exact = ALGEBRA.multiply(ALGEBRA.multiply(exactly(a), exactly(b)), exactly(c))
        first, ours = exactly(a), exactly(rounded)
        differences = (
            exact.get(k, 0) * arb(0.3) - first.get(k, 0) - ours.get(k, 0) for k in {*exact, *first, *ours}
        )
        assert 0 < sum(map(abs, differences)) <= rounded.error < 1e-9


def test_jacobian_matches_differences():
    rng = np.random.default_rng(1)
    polynomials, point = [some(rng, 20), some(rng, 1), some(rng, 7)], rng.uniform(-1, 1, 6)
    values, jacobian = Batch.of(KINDS, polynomials).evaluate(point)
    steps = 1e-6 * np.eye(6)
    assert values == pytest.approx([p(point) for p in polynomials])
    expected = np.array([(p(point + steps) - p(point - steps)) / 2e-6 for p in polynomials])
    assert jacobian == pytest.approx(expected, abs=1e-7)


def test_scaled_polynomials_keep_their_values():
    f = parse("(a - 0.1)^3*b*cos(2*t - s/3 + 1) + sqrt(2)*sin(t)^2*c^3 - a*sin(s + pi/7)", "a b c s t")
    domain = Box([(2, 5)]) * Ball(1, radius=3) * BooleanCube(1, values=(2, 7)) * Torus(2)
    space = Region.of(domain.apply(f)).space
    u = space.sample(np.random.default_rng(2), 30)
    a, b, c, s, t = space.to_user(u).T
    expected = (a - 0.1) ** 3 * b * np.cos(2 * t - s / 3 + 1) + 2**0.5 * np.sin(t) ** 2 * c**3
    assert space.polynomial(f)(u) == pytest.approx(expected - a * np.sin(s + np.pi / 7))
    assert set(c) == {2, 7}
    assert space.box[3:, 1] == pytest.approx([6 * np.pi, 2 * np.pi])


@pytest.mark.parametrize(
    "f",
    [
        parse("(a - 0.1)^3*b*cos(2*t - s/3 + 1) + sqrt(2)*sin(t)^2*c^3 - a*sin(s + pi/7)", "a b c s t"),
        parse("(a/pi - b)^5/3 + cos(sqrt(4)*t + sin(1))^3*sin(s - t)^2 + 2^0.5*c^2/exp(1)^-2", "a b c s t"),
        parse("sin(pi*(2*s - t + 1/3))*cos(pi*t/2) + abs(-3)*a*max(1, pi)", "a b c s t"),
        parse(
            "a*softplus(1) + b*gammaln(-0.5) + c*huber(1, pi) + a^2*xlogy(2, 2) + erfc(3) + step(pi)",
            "a b c s t",
        ),
        ChebyshevPolynomial([[3, 0, 2, 0, 0], [1, 4, 1, 0, 0]], [0.3, -2], [(0, 7)] * 5),
        FourierPolynomial([[0, 0, 0, 2, -1], [0] * 5, [0, 0, 0, 0, 3]], [1, 2, 0], [0.5, 4, -1]),
    ],
)
def test_solver_and_checker_expand_alike(f):
    domain = Box([(2, 5)]) * Ball(1, radius=3) * BooleanCube(1, values=(2, 7)) * Torus(2, period=40)
    space = Region.of(domain.apply(f)).space
    ours, x = space.polynomial(f), [2.5, -1.25, 7.0, 0.3, 0.9]
    axes = [Axis(*axis)._replace(rate=fmpq(*axis.rate.as_integer_ratio())) for axis in space.axes]
    with ctx.workprec(512):
        theirs, rounded = Algebra(axes).expand(read(f)), exactly(ours)
        assert sum(abs(theirs.get(k, 0) - rounded.get(k, 0)) for k in {*theirs, *rounded}) <= ours.error
        assert float(read(f).at(x)) == pytest.approx(f(x))
    assert ours.error < 1e-14 * ours.norm


@pytest.mark.parametrize(
    "text",
    [
        "sin(x^2)",
        "sin(x*y)",
        "sin(x + pi*x)",
        "sin(sin(x))",
        "sin(pi^2*x)",
        "x/y",
        "0*log(x)",
        "x*log(pi - 4)",
    ],
)
def test_the_checker_reads_polynomials_only(text):
    with pytest.raises(Rejected):
        read(parse(text))


@pytest.mark.parametrize("seed", range(10))
def test_cliques_cover_the_graph_and_have_the_running_intersection_property(seed):
    rng = np.random.default_rng(seed)
    groups = [tuple(rng.choice(40, rng.integers(1, 4), replace=False).tolist()) for _ in range(40)]
    cliques = list(map(set, sparsity.chordal_cliques(groups)))
    assert all(any(clique.issuperset(group) for clique in cliques) for group in groups)
    for k in range(1, len(cliques)):
        assert any(cliques[k] & set().union(*cliques[:k]) <= earlier for earlier in cliques[:k])
    assert sorted(sparsity.chordal_cliques([(i, i + 1) for i in range(9)])) == [(i, i + 1) for i in range(9)]


def test_sign_classes_are_those_of_the_symmetry_group():
    reading = read_polynomial(parse("a*b*c + b*d + e^2 + a^2*c^4"))
    space = Space(((-1.0, 1.0),) * 5, [reading])
    f, basis = space.polynomial(reading), space.basis(2)
    point = np.random.default_rng(0).uniform(-1, 1, 5)
    group = np.array([s for s in itertools.product([1, -1], repeat=5) if np.isclose(f(s * point), f(point))])
    signs = np.sign(term_values(space.kinds, basis, group * point) / term_values(space.kinds, basis, point))
    classes = sparsity.sign_classes(space.kinds, sparsity.sign_signatures(space.kinds, [f]), basis)
    assert len(group) == 8
    assert np.array_equal(classes[:, None] == classes, signs.T @ signs == len(group))


def derived_box(constraints, bounds=None, side="checker"):
    problem = as_problem("x + y", bounds, constraints)
    ours = propagate(read_conditions(problem), box_of(problem))
    checked = checked_bounds.propagate(conditions_of(problem), box_of(problem))
    # The checker must get at least as far. So what holds of its box holds of the solver's.
    assert checked is None or all(p <= a <= b <= q for (a, b), (p, q) in zip(checked, ours, strict=True))
    return ours if side == "solver" else checked


@pytest.mark.parametrize("side", ["solver", "checker"])
def test_derived_bounds(side):
    derived = functools.partial(derived_box, side=side)
    assert derived(["x^2 + (y - 1)^2 <= 4"]) == ((-2, 2), (-1, 3))
    assert derived(["x >= 0", "y >= 0", "x + 2*y == 1"]) == ((0, 1), (0, 0.5))
    assert derived(["y >= x^2"]) == ((-math.inf, math.inf), (0, math.inf))
    assert derived(["x*y <= 6", "x*y >= -2"], [(None, None), (2, 3)]) == ((-1, 3), (2, 3))
    assert derived(["x^2 + y^2 <= -1"]) is None
    assert Fraction(derived(["x >= 0.1"])[0][0]) <= Fraction(1, 10)
    assert Fraction(derived(["x^2 <= 2"])[0][1]) ** 2 >= 2


@pytest.mark.parametrize("seed", range(100))
def test_derived_bounds_lose_no_feasible_point(seed):
    rng = np.random.default_rng(seed)
    monomials = ["1", "x", "y", "x^2", "y^2", "x*y", "x^3", "x^2*y^2"]
    weights = rng.integers(-3, 4, (3, 8)) * (rng.random((3, 8)) < [1, 0.8, 0.8, 0.5, 0.5, 0.4, 0.1, 0.2])
    texts = [
        " + ".join(f"({w})*{m}" for w, m in zip(row, monomials, strict=True)) + " >= 0" for row in weights
    ]
    x, y = np.mgrid[-40:41, -40:41].reshape(2, -1) / 4
    top = [10, -1, 3][seed % 3]
    feasible = (
        (weights @ [x**0, x, y, x**2, y**2, x * y, x**3, x**2 * y**2] >= 0).all(axis=0)
        & (y >= -2)
        & (y <= top)
    )
    box = derived_box(texts, [(None, None), (-2, top if top < 10 else None)]) or ((1, 0), (1, 0))
    assert ((box[0][0] <= x) & (x <= box[0][1]) & (box[1][0] <= y) & (y <= box[1][1]))[feasible].all()
