"""The checker's arithmetic against Arb, and hand-made trees. No solver is involved."""

import itertools
import math
from dataclasses import replace
from enum import IntEnum
from unittest import mock

import numpy as np
import pytest
from flint import arb, fmpq
from numpy.polynomial import chebyshev

from infimum import (
    ChebyshevPolynomial,
    FourierPolynomial,
    KernelMixture,
    MonomialPolynomial,
    Problem,
    _checker,
    parse,
)
from infimum.common.precision import working_precision
from infimum.model.formula import Formula
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.dense.expansion import EXACT, expand
from infimum.verify.dense.formulas import expanded
from infimum.verify.dense.precise import PreciseBounder, Quadratic
from infimum.verify.dense.proof import check, packed
from infimum.verify.dense.series import check_series
from infimum.verify.products import products, rationals, value_at
from infimum.verify.tree import walk

KINDS = ["monomial", "chebyshev", "fourier", "mixture", "expanded", "trigonometric"]


def sample(kind, rng):
    """A function of two variables, and the same function written with Arb."""
    indices, c, s = rng.integers(0, 13, (6, 2)), rng.normal(size=6).tolist(), rng.normal(size=6).tolist()
    indices[5] = indices[0]
    rows = list(zip(indices.tolist(), c, s, strict=True))
    if kind == "monomial":
        return MonomialPolynomial(indices, c), lambda x, y: sum(a * x**i * y**j for (i, j), a, _ in rows)
    if kind == "chebyshev":
        return ChebyshevPolynomial(indices, c, domain=[(-1, 0.1), (-3, 4)]), lambda x, y: sum(
            a * (2 * (x + 1) / (arb(0.1) + 1) - 1).chebyshev_t(i) * ((2 * y - 1) / 7).chebyshev_t(j)
            for (i, j), a, _ in rows
        )
    if kind == "fourier":

        def series(x, y):
            angles = [2 * ((i - 6) * x + (j - 6) * y) for i, j in indices.tolist()]
            return sum(a * t.cos_pi() + b * t.sin_pi() for t, a, b in zip(angles, c, s, strict=True))

        return FourierPolynomial(indices - 6, c, s), series
    if kind == "mixture":
        anchors = rng.random((6, 2)).tolist()

        def mixture(x, y):
            heights = [(2 * (x - u)).cos_pi() + (2 * (y - v)).cos_pi() - 2 for u, v in anchors]
            return 0.25 + sum(a * (3 * height).exp() for a, height in zip(c, heights, strict=True))

        return KernelMixture(0.25, c, anchors, 3.0), mixture
    if kind == "expanded":
        return parse(
            "(x - 0.1)^3*y + pi*y^2 + 1/3"
        ), lambda x, y: (x - fmpq(1, 10)) ** 3 * y + arb.pi() * y**2 + fmpq(1, 3)
    return (
        parse("sin(1.5*x - pi*y + 1)*cos(3*x)^2 + sqrt(2)*sin(2*pi*y - x)/3"),
        lambda x, y: (
            (1.5 * x - arb.pi() * y + 1).sin() * (3 * x).cos() ** 2
            + arb(2).sqrt() * (2 * arb.pi() * y - x).sin() / 3
        ),
    )


def as_products(function):
    return expanded(function).products() if isinstance(function, Formula) else products(function)


def on_cube(reference, box, t):
    return reference(*(a + (arb(b) - a) * (u + 1) / 2 for (a, b), u in zip(box, t, strict=True)))


def tensor_at(lengths, terms, t):
    rows, columns = (
        np.array([u.chebyshev_t(k) for k in range(int(n))]) for u, n in zip(t, lengths, strict=True)
    )
    return rows @ np.array(terms, object).reshape(len(rows), -1) @ columns


def corners_and_more(rng):
    return [list(map(arb, t)) for t in ([1, 1], [-1, 1], [-1, -1], rng.uniform(-1, 1, 2))]


@pytest.mark.parametrize("kind", KINDS)
@working_precision(600)
def test_the_error_of_a_compiled_patch_covers_values_and_slopes(kind):
    rng = np.random.default_rng(1)
    for aim, width, cut in itertools.product((0, 1e-3, 1e-9, 1e-30), (0.6, 1e-3, 1e-11, 0.0), (False, True)):
        function, reference = sample(kind, rng)
        corner = rng.uniform(-1, 0.4, (2, 1)) * rng.choice([1, 1, 1e-9, 30])
        box = corner + np.array([[0, width], [0, max(width, 1e-11)]])
        part = box[:, :1] + np.diff(box) * np.sort(rng.uniform(0, 0.99, (2, 2))) if cut else box
        shift = float(reference(*map(arb, part[:, 0])))  # The terms cancel.
        arrays = packed(f := as_products(function), shift)
        lengths, terms, error, slope_errors = _checker.dense_patch(arrays, box, aim, part, aim * cut)

        def difference(t):
            return on_cube(reference, part, t) - shift - tensor_at(lengths, terms, t)  # noqa: B023

        for s, t in corners_and_more(rng):
            assert abs(difference([s, t])) <= error
            assert (
                abs(difference([s, t * (1 - arb(2) ** -100)]) - difference([s, t])) * 2**100
                <= slope_errors[1]
            )
        if abs(corner).max() <= 1 and kind != "chebyshev":
            floor = (
                1e-9 if aim == 0 or not f.polynomial else 1e-27 + 1e-12 * width + 1e-15 * abs(shift) * width
            )
            assert error < 3 * aim + floor + 1e-22


@pytest.mark.parametrize("kind", KINDS)
@working_precision(600)
def test_a_tensor_of_balls_holds_the_function(kind):
    rng = np.random.default_rng(2)
    function, reference = sample(kind, rng)
    f = as_products(function).merged()
    for bits, width in ((24, 0.4), (72, 1e-3), (136, 0.0)):
        box = rng.uniform(-1, 0.4, (2, 1)) + np.array([0, width])
        lengths, terms = expand(f, box, bits)
        for t in corners_and_more(rng):
            ball = tensor_at(lengths, terms, t) + f.constant[0]
            assert ball.overlaps(on_cube(reference, box, t))
            assert ball.rad() < 2.0 ** (12 - bits)
    if not isinstance(function, Formula):
        assert abs(value_at(function, [0.3, -0.7]) - reference(arb(0.3), arb(-0.7))) < 1e-150


def test_an_exact_tensor_against_fractions():
    """On [1, 3] x [0, 1/2], with x = 2 + s and y = (1 + t) / 4."""
    function = ChebyshevPolynomial([[3, 1], [0, 2]], [1.0, -0.5], domain=[(0, 4), (-1, 1)])
    lengths, terms = expand(products(function), ((1.0, 3.0), (0.0, 0.5)), EXACT)
    for s, t in [(fmpq(1, 3), fmpq(-2, 7)), (fmpq(-1), fmpq(1))]:
        y = (1 + t) / 4
        value = chebyshev.chebval2d(s, t, terms.reshape(lengths))
        assert value == (s**3 / 2 - 3 * s / 2) * y - y * y + fmpq(1, 2)


def compiled_only(function, bounds, lower_bound, proof):
    claim = Claim(Problem(function, bounds), lower_bound, math.inf, None, 1.0)
    arrays = packed(as_products(function), lower_bound)
    walk(claim, Record(proof), lambda call: _checker.check_dense(call, arrays, False))


def test_the_bounds_lie_below_a_dense_grid():
    rng = np.random.default_rng(2)
    grid = np.linspace(-1, 1, 101)
    for _ in range(100):
        coefficients = rng.normal(size=(4, 4)) * rng.choice([0.02, 0.3, 1]) ** (
            np.add.outer(range(4), range(4)).clip(2) - 2
        )
        least = chebyshev.chebgrid2d(grid, grid, coefficients).min() + 1e-12
        quadratic, hint = Quadratic([4, 4], rationals(coefficients.ravel())), rng.normal(size=4).tolist()
        for bound in (
            quadratic.separable_bound(),
            quadratic.convex_bound(()),
            quadratic.convex_bound(hint[2:]),
        ):
            assert float(bound) <= least
        function = ChebyshevPolynomial(list(np.ndindex(4, 4)), coefficients.ravel())
        compiled_only(function, None, least - 0.02, tree((Step.LEAF, 0, hint)))
        with pytest.raises(Rejected):
            compiled_only(function, None, least, tree((Step.LEAF, 0, hint)))


@pytest.mark.parametrize("shape", [(2,) * 7, (3,) * 5, (4, 1, 5, 2), (16, 3)])
def test_control_points_prove_no_more_than_a_grid_allows(shape):
    """The sizes of the terms add up to far more than the range, so the other bounds are of little use."""
    rng = np.random.default_rng(3)
    for _ in range(5):
        values = coefficients = rng.normal(size=shape) * 0.7 ** np.indices(shape).sum(axis=0)
        for length in shape:
            values = chebyshev.chebval(np.linspace(-1, 1, 2 if length < 3 else length**2), values)
        function, least = ChebyshevPolynomial.from_tensor(coefficients), values.min()
        compiled_only(function, None, least - (1e-9 if max(shape) == 2 else 0.3), tree(LEAF))
        with pytest.raises(Rejected):
            compiled_only(function, None, least + 1e-12, tree(LEAF))


def test_a_bad_proposal_is_not_believed():
    saddle = Quadratic([2, 2], rationals(np.array([0.0, 0, 0, 1])))
    for alpha in ([0.0, 0.0], [0.499, 0.499], [-5.0, -5.0]):
        with mock.patch.object(_checker, "dense_tangent", return_value=([0.0, 0.0], alpha)):
            assert saddle.convex_bound(()) <= -1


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
    check(claim, Record(proof))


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


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("x^2 - x + y", -0.25),
        ("x^2 - x*y + y^2 - x/2 - y/2", -0.25),
        ("x^2/10 + y/3", 0.0),
        ("0*x*y + 2", 2.0),
    ],
)
def test_a_bound_that_equals_the_minimum_is_proved(text, least):
    prove(text, (0, 1), least, tree(LEAF))
    with pytest.raises(Rejected):
        prove(text, (0, 1), math.nextafter(least, 3), tree(LEAF))


def test_an_irrational_coefficient_keeps_its_uncertainty():
    f = as_products(parse("x + 1"))
    f = replace(f, numbers=np.array([[fmpq(1), fmpq(1, 4)]]), constant=(fmpq(1), fmpq(1, 4)))
    point = np.ones((1, 2))
    assert PreciseBounder(f, 1.49).leaf(point)
    assert not PreciseBounder(f, 1.51).leaf(point)
    assert _checker.dense_patch(packed(f, 0.0), point, 0, point, 0)[2] == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize(("text", "bounds"), [("x/10", (1, 2)), ("cos(2*pi*x)/10", (0, 0))])
def test_a_rounded_series_pays_for_its_rounding(text, bounds):
    """The binary64 number 0.1 is above 1/10."""
    claim = Claim(Problem(text, bounds), 0.1, math.inf, None, 1.0)
    inner = {"kind": "tree", "bounder": "dense"} | tree(LEAF)
    proof = Record({"lower_bound": 0.1, "proof": inner})
    assert check_series(parse(text), replace(claim, lower_bound=0.1 - 2e-17), proof) == 0
    with pytest.raises(Rejected, match="rounding error"):
        check_series(parse(text), claim, proof)


@pytest.mark.parametrize("text", ["x*sin(x)", "sin(x) + sin(pi*x)", "sin(x^2)", "1/(2 + x)"])
def test_other_formulas_have_no_dense_tree(text):
    with pytest.raises(Rejected, match=r"polynomial|common divisor"):
        prove(text, (0, 1), -9.0, tree(LEAF))
