"""The checker's arithmetic against mpmath, and hand-made trees. No solver is involved."""

import itertools
import math
from enum import IntEnum
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from infimum import ChebyshevPolynomial, FourierPolynomial, KernelMixture, MonomialPolynomial, Problem, parse
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.trigonometric import exact_trigonometric
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.dense.expansion import Expander
from infimum.verify.dense.proof import DenseBounder, Quadratic
from infimum.verify.products import products
from infimum.verify.tree import walk


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workprec(400):
        yield


def sample(kind, rng):
    """A function of two variables, and the same function written with mpmath."""
    indices, c, s = rng.integers(0, 13, (6, 2)), rng.normal(size=6).tolist(), rng.normal(size=6).tolist()
    rows = list(zip(indices.tolist(), c, s, strict=True))
    if kind == "monomial":
        return MonomialPolynomial(indices, c), lambda x, y: sum(a * x**i * y**j for (i, j), a, _ in rows)
    if kind == "chebyshev":
        return ChebyshevPolynomial(indices, c, domain=[(-1, 1), (-3, 4)]), lambda x, y: sum(
            a * mpmath.chebyt(i, x) * mpmath.chebyt(j, (2 * y - 1) / 7) for (i, j), a, _ in rows
        )
    if kind == "fourier":
        return FourierPolynomial(indices - 6, c, s), lambda x, y: sum(
            (mpmath.mpc(a, -b) * mpmath.expjpi(2 * ((i - 6) * x + (j - 6) * y))).real for (i, j), a, b in rows
        )
    if kind == "mixture":
        anchors = rng.random((6, 2)).tolist()
        return (
            KernelMixture(0.25, c, anchors, 3.0),
            lambda x, y: (
                0.25
                + sum(
                    a * mpmath.exp(3 * (mpmath.cospi(2 * (x - u)) + mpmath.cospi(2 * (y - v)) - 2))
                    for a, (u, v) in zip(c, anchors, strict=True)
                )
            ),
        )
    if kind == "expanded":
        exact = exact_polynomial(parse("(x - 0.1)^3*y + pi*y^2"))
        return exact, lambda x, y: (x - mpmath.mpf(1) / 10) ** 3 * y + mpmath.pi * y**2
    exact = exact_trigonometric(parse("sin(1.5*x - pi*y + 1)*cos(3*x) + sqrt(2)*cos(2*pi*y)"))
    return (
        exact,
        lambda x, y: (
            mpmath.sin(1.5 * x - mpmath.pi * y + 1) * mpmath.cos(3 * x) + mpmath.sqrt(2) * mpmath.cospi(2 * y)
        ),
    )


@pytest.mark.parametrize("kind", ["monomial", "chebyshev", "fourier", "mixture", "expanded", "trigonometric"])
def test_the_error_of_a_tensor_covers_values_and_slopes(kind):
    rng = np.random.default_rng(1)
    function, reference = sample(kind, rng)
    expander = Expander(products(function))
    for accuracy, width, axis in itertools.product((12, 20, 72), (0.6, 1e-3, 0.0), (None, 1)):
        x, y = rng.uniform(-1, 0.4, 2).tolist()
        box = ((x, x + width), (y, y + max(width, 1e-2)))
        tensor = expander.expand(box, accuracy, axis)

        def on_cube(*t, box=box):
            return reference(
                *(a + (mpmath.mpf(b) - a) * (u + 1) / 2 for (a, b), u in zip(box, t, strict=True))
            )

        for t in ([1, 1], [-1, 1], rng.uniform(-1, 1, 2).tolist()):
            t = [mpmath.mpf(u) for u in t]
            exact = on_cube(*t) if axis is None else mpmath.diff(on_cube, t, (0, 1))
            rows, columns = (
                np.array([mpmath.cos(k * mpmath.acos(u)) for k in range(n)])
                for u, n in zip(t, tensor.coefficients.shape, strict=True)
            )
            value = rows @ tensor.coefficients.astype(object) @ columns
            assert abs(value - mpmath.ldexp(exact, -tensor.exponent)) <= tensor.error
        if axis is None and width == 0.6 and kind not in ("expanded", "trigonometric"):
            assert tensor.error < 2.0 ** (5 - accuracy) * int(np.abs(tensor.coefficients).sum())


def test_both_bounds_lie_below_a_dense_grid():
    rng = np.random.default_rng(2)
    grid = np.linspace(-1, 1, 101)
    for _ in range(200):
        scale = 2.0**20 * rng.choice([0.02, 0.3, 1]) ** np.add.outer(range(4), range(4)).clip(2)
        coefficients = (rng.normal(size=(4, 4)) * scale).astype(np.int64)
        least = np.polynomial.chebyshev.chebgrid2d(grid, grid, coefficients).min() + 1e-6
        quadratic = Quadratic(coefficients)
        for start in ([], rng.integers(-(2**18), 2**18, 2).tolist()):
            assert float(quadratic.convex_bound(start)) <= least
        assert float(quadratic.separable_bound()) <= least


def test_a_bad_proposal_is_not_believed(monkeypatch):
    saddle = Quadratic(np.array([[0, 0], [0, 1000]]))
    for alpha in ([0, 0], [499, 499], [-5000, -5000]):
        monkeypatch.setitem(
            Quadratic.convex_bound.__globals__, "propose_tangent", lambda *_, a=alpha: ([0.0] * 2, a)
        )
        assert saddle.convex_bound([]) <= -1000


def tree(*nodes):
    """From (step, axis, numbers) in preorder."""
    steps, axes, numbers = zip(*nodes, strict=True)
    flat = [float(number) for own in numbers for number in own]
    return {"steps": steps, "axes": axes, "counts": [len(own) for own in numbers], "numbers": flat}


Step = IntEnum("Step", "LEAF SPLIT FACE NARROWING ENDS", start=0)
LEAF = (Step.LEAF, 0, [])
BOWL = MonomialPolynomial([[2, 0], [1, 0], [0, 1]], [1, -1, 1])  # x^2 - x + y >= -1/4 on the unit square


def prove(function, bounds, lower_bound, proof):
    claim = Claim(Problem(function, bounds), lower_bound, math.inf, None, 1.0)
    walk(claim, Record(proof), second=DenseBounder(function, lower_bound, refute=True))


@pytest.mark.parametrize(
    "nodes",
    [
        [LEAF],
        [(Step.SPLIT, 0, [0.3]), LEAF, (Step.SPLIT, 1, []), LEAF, LEAF],
        [(Step.FACE, 1, [0]), LEAF],
        [(Step.NARROWING, 0, [0.4, 0, 0.6, 0.1]), LEAF],
    ],
)
def test_a_tree_proves_a_true_bound_and_not_the_next_false_one(nodes):
    prove(BOWL, [(0, 1)] * 2, math.nextafter(-0.25, -1), tree(*nodes))
    with pytest.raises(Rejected, match="node"):
        prove(BOWL, [(0, 1)] * 2, math.nextafter(-0.25, 0), tree(*nodes))


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ([(Step.FACE, 1, [1]), LEAF], r"node 0 \(face\)"),
        ([(Step.FACE, 0, [0]), LEAF], r"node 0 \(face\)"),
        ([(Step.ENDS, 0, []), LEAF, LEAF], r"node 0 \(ends\)"),
        ([(Step.NARROWING, 0, [0, 0.5, 1, 1]), LEAF], r"node 0 \(narrowing\)"),
        ([(Step.FACE, 1, [0.5]), LEAF], "no finite end"),
        ([(Step.NARROWING, 0, [0, 2, 1, 3]), LEAF], "within its parent"),
        ([(Step.NARROWING, 0, [0, 0.5]), LEAF], "malformed"),
        ([(Step.SPLIT, 0, [2]), LEAF, LEAF], "not a point"),
        ([(Step.SPLIT, -1, []), LEAF, LEAF], "no axis"),
        ([(Step.SPLIT, 0, [0.1]), LEAF], "do not cover"),
        ([LEAF, LEAF], "beyond the end"),
        ([(9, 0, [])], "malformed"),
        ([(Step.LEAF, 0, [math.nan])], "NaN"),
    ],
)
def test_a_step_that_hides_the_minimum_is_rejected(nodes, message):
    with pytest.raises(Rejected, match=message):
        prove(BOWL, [(0, 1)] * 2, -0.1, tree(*nodes))


def test_only_a_whole_period_may_stand_for_the_box():
    wave = FourierPolynomial([[1]], [1.0], [0.0])
    prove(wave, [(0, 1e9)], -1.001, tree(LEAF) | {"box": [[0, 1]]})
    with pytest.raises(Rejected):
        prove(wave, [(0, 2)], 0.0, tree(LEAF) | {"box": [[0, 0.2]]})
    with pytest.raises(Rejected):
        prove(MonomialPolynomial([[1]], [-1.0]), [(0, 5)], -2.0, tree(LEAF) | {"box": [[0, 1]]})


def test_an_irrational_coefficient_keeps_its_uncertainty():
    exact = exact_polynomial(parse("x + 1"))
    exact.radii.update({(0,): Fraction(1, 4), (1,): Fraction(1, 4)})
    assert DenseBounder(exact, 1.0).leaf(((1.0, 1.0),))
    assert not DenseBounder(exact, 1.51).leaf(((1.0, 1.0),))
