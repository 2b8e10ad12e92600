"""Whatever the solver certifies, the checker accepts; and no claim above an attained value."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from unittest import mock

import pytest
from flint import ctx
from proof_cases import KINDS, solved

import infimum
from infimum import ChebyshevPolynomial, FourierPolynomial, KernelMixture, MonomialPolynomial, Problem, kernel
from infimum._core.minimize import search_cells
from infimum.common.precision import working_precision
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.verify import kinds, tree
from infimum.verify.claim import Claim, Record, Rejected

BRIEF = {"method": "kernel", "kernel": kernel.Settings(iterations=5)}
WAVES = FourierPolynomial([[1, 0], [1, -2], [0, 1]], [0.5, 0.25, -0.125], [0.1, -0.2, 0.4])


def assert_sharp(problem, certificate):
    verdict = infimum.verify(problem, certificate)
    assert verdict, verdict.message
    false = math.nextafter(certificate.upper_bound, math.inf)
    if false < math.inf and certificate.confidence == 1:
        with pytest.raises(Rejected), mock.patch.object(tree, "MAX_OWN_BOXES", 8):  # Give up sooner.
            kinds.check(Claim(problem, false, math.inf, None, 1.0), Record(certificate.proof))


@pytest.mark.parametrize("kind", KINDS)
def test_the_checker_agrees_with_the_solver(kind):
    cases = [case for seed in range(8) if (case := solved(kind, seed))]
    assert len(cases) >= 3
    for problem, certificate in cases:
        assert_sharp(problem, certificate)


@pytest.mark.parametrize(
    ("function", "bounds", "options", "least"),
    [
        (MonomialPolynomial([[1, 4]], [1.0]), (1, 2), {}, 1),
        (MonomialPolynomial([[1, 1], [0, 3]], [-1e80, -1e78]), [(1, 2), (-2, 0)], {}, 0),
        (ChebyshevPolynomial([3], [1.0]), (-1e-150, 1e-150), {"atol": 0}, -3e-150),
        (ChebyshevPolynomial([300], [1.0]), None, BRIEF, -1),
        (ChebyshevPolynomial([300], [1.0]), (-0.9, 1), BRIEF, -1),
        (ChebyshevPolynomial([400], [1.0]), None, {"time_limit": 0}, -1),
        (KernelMixture(1, [-1], [[0.5]], 4000), (0, 0.1), {}, 1),
        (KernelMixture(1, [-1], [[0.5]], 4000), (0.45, 0.6), BRIEF, 0),
        (KernelMixture(0, [1, -1e-9], [[0.2], [0.5]], 2), (1e15, 1e15 + 1), {}, None),
        (FourierPolynomial([[1, 1]], [1.0], [0.0]), [(0.3, 0.3), (0.5 - 0.3, 0.5 - 0.3)], {}, -1),
        (WAVES, (1e80, 1e80), {}, 0.625),
        (WAVES, (1e80, 1e80), BRIEF, 0.625),
    ],
)
def test_proofs_at_the_edge(function, bounds, options, least):
    result = infimum.minimize(function, bounds, threads=1, **options)
    if least is not None:
        assert result.lower_bound <= least + 1e-15 * abs(least) and result.upper_bound >= least - 1e-15 * abs(
            least
        )
    assert_sharp(result.problem, result.certificate)


def test_cells_whose_derivatives_overflow():
    text = "2*(log(5) + x*y) - 2*(pi/(2 + cos(y/1e-200)) + y*z) + 2*(w/3*z + z*w)"
    problem = Problem(text, [(2, 3), (1, 2), (2, 3), (2, 4)])
    options = Options(threads=1, max_regions=20, memory_limit=40_000)
    outcome = native.outcome(search_cells(problem, [0, 3, 1, 2], options), options)
    assert outcome.proof()["form"] == "cells"
    assert kinds.check(Claim(problem, outcome.lower_bound, math.inf, None, 1.0), Record(outcome.proof())) == 0


@pytest.mark.parametrize("scale", [1e-200, 1e250])
def test_a_sampled_margin_scales_with_the_bumps(scale):
    """With no model, one draw that misses leaves only the margin between a true claim and a false one."""
    problem = Problem(KernelMixture(0, [-scale], [[0.5]], 0.01))
    proof = {"kind": "kernel", "domain": "torus", "certificate": "sampled", "odd": [[0]], "scales": [1e-3]}
    proof |= {"anchors": [[[0.0]]], "weights": [[[0.0]]], "delta": 1e-6, "samples": 1, "batches": 1}
    claim = Claim(problem, -1e4 * scale, math.inf, None, 0.99)
    assert kinds.check(claim, Record(proof)) == 1e-6
    with pytest.raises(Rejected):
        kinds.check(replace(claim, lower_bound=-0.995 * scale), Record(proof))


def test_threads_take_turns_with_the_precision():
    cases = [solved(kind, seed) for kind in ("chebyshev", "formula", "summed") for seed in range(2)]

    def work(case):
        with working_precision(200):
            with working_precision(300):
                assert all(ctx.prec == 300 for _ in range(3000))
            assert ctx.prec == 200
        return bool(infimum.verify(*case))

    before, interval = ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(work, filter(None, cases * 2)))
    finally:
        sys.setswitchinterval(interval)
    assert ctx.prec == before
