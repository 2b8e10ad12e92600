import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

from infimum import conic
from infimum.common.errors import InputError
from infimum.conic.congruence import Congruence, unpacking_matrix

SEMIDEFINITE = ["clarabel", "qics"]


def symmetric(rng, size):
    matrix = rng.standard_normal((size, size))
    return matrix + matrix.T


def planted(seed, cones, rows):
    """A program built around a complementary primal-dual pair, with its optimal value."""
    rng = np.random.default_rng(seed)
    active = rng.random(cones.nonnegative) < 0.5
    x, s = [rng.standard_normal(cones.free), 1.0 * active], [np.zeros(cones.free), 1.0 * ~active]
    for size in cones.semidefinite:
        frame = np.linalg.qr(rng.standard_normal((size, size)))[0]
        inside, outside = frame[:, : size // 2], frame[:, size // 2 :]
        x.append(conic.pack(inside @ inside.T))
        s.append(conic.pack(outside @ outside.T))
    matrix = rng.standard_normal((rows, cones.dimension))
    y = rng.standard_normal(rows)
    rhs = matrix @ np.concatenate(x)
    return conic.Program(np.concatenate(s) + matrix.T @ y, matrix, rhs, cones), rhs @ y


@pytest.mark.parametrize(
    ("solver", "cones"),
    [(name, conic.Cones(2, 9)) for name in ["highs", *SEMIDEFINITE]]
    + [(name, conic.Cones(2, 3, (4, 1, 5))) for name in SEMIDEFINITE]
    + [(name, conic.Cones(0, 0, (6,))) for name in SEMIDEFINITE],
)
def test_planted_optimum(solver, cones):
    program, value = planted(1, cones, 6)
    solution = conic.solve(program, solver=solver)
    assert (solution.status, solution.solver) == ("optimal", solver)
    assert solution.primal_value == pytest.approx(value, abs=1e-6)
    assert solution.dual_value == pytest.approx(value, abs=1e-6)
    assert program.matrix @ solution.x == pytest.approx(program.rhs, abs=1e-6)
    assert solution.slack[: cones.free] == pytest.approx(0, abs=1e-6)
    for block in cones.blocks(solution.x) + cones.blocks(solution.slack):
        assert np.linalg.eigvalsh(block)[0] > -1e-6


@pytest.mark.parametrize(("blocks", "rows"), [((4, 1, 5), 6), ((4, 1, 5), 25), ((8, 8), 6)])
def test_clarabel_finishes_degenerate_programs(blocks, rows):
    for seed in range(20):
        program, value = planted(seed, conic.Cones(2, 3, blocks), rows)
        solution = conic.solve(program, solver="clarabel")
        assert solution.status == "optimal"
        assert solution.dual_value == pytest.approx(value, rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("solver", ["highs", *SEMIDEFINITE])
def test_rays(solver):
    cones = conic.Cones(0, 3)
    empty = conic.solve(conic.Program([1, 1, 1], [[1, 2, 1]], [-1], cones), solver=solver)
    assert empty.status == "primal_infeasible"
    assert empty.y[0] < 0
    endless = conic.solve(conic.Program([-1, 0, 1], [[1, -1, 0]], [1], cones), solver=solver)
    assert endless.status == "dual_infeasible"
    assert endless.x / endless.x[0] @ [1, -1, 0] == pytest.approx(0, abs=1e-6)
    assert endless.primal_value < 0


def test_shape_picks_the_solver():
    assert conic.estimate(50, conic.Cones(3, 100)).solver == "highs"
    assert conic.estimate(2000, conic.Cones(1, 0, (6,) * 200)).solver == "clarabel"
    assert conic.estimate(500, conic.Cones(1, 0, (136,))).solver == "qics"


def test_refusals():
    with pytest.raises(conic.TooLargeError, match=r"1,000,000 equations.*5,000 rows.*lower the"):
        conic.estimate(10**6, conic.Cones(0, 0, (5000,))).require_memory()
    program, _ = planted(0, conic.Cones(0, 0, (4,)), 3)
    with pytest.raises(conic.TooLargeError):
        conic.solve(program, memory_limit=100)
    with pytest.raises(InputError, match="linear programs only"):
        conic.solve(program, solver="highs")
    with pytest.raises(InputError, match="unknown solver"):
        conic.solve(program, solver="other")
    with pytest.raises(InputError, match="finite"):
        conic.Program([np.nan], [[1]], [1], conic.Cones(1))
    with pytest.raises(InputError, match="cones hold 2"):
        conic.Program([1], [[1]], [1], conic.Cones(2))


@pytest.mark.parametrize("solver", SEMIDEFINITE)
def test_time_limit(solver):
    program, _ = planted(0, conic.Cones(0, 0, (25,)), 60)
    assert conic.solve(program, solver=solver, time_limit=1e-9).status == "time_limit"


@pytest.mark.parametrize("density", [0.01, 0.5])
def test_congruence_matches_traces(density):
    rng = np.random.default_rng(2)
    packed = rng.standard_normal((9, 78)) * (rng.random((9, 78)) < density)
    left, right = symmetric(rng, 12), symmetric(rng, 12)
    total = np.zeros((9, 9))
    Congruence(scipy.sparse.csr_array(packed) @ unpacking_matrix(12).T, 12).add_to(total, left, right)
    matrices = conic.unpack(packed)
    assert total == pytest.approx(np.einsum("iab,jab->ij", matrices, left @ matrices @ right))


def test_the_estimate_covers_the_dense_tables_of_qics():
    rng, cones, rows = np.random.default_rng(0), conic.Cones(0, 0, (100,)), 300
    matrix = scipy.sparse.random(rows, cones.dimension, 0.012, random_state=rng)
    identity = conic.pack(np.eye(100))
    program = conic.Program(identity, matrix, matrix @ identity, cones)
    conic.solve(planted(0, conic.Cones(0, 0, (3,)), 2)[0], solver="qics")  # to import it
    tracemalloc.start()
    try:
        conic.solve(program, solver="qics", tolerance=0.1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= conic.estimate_of(program, "qics").memory <= 3 * peak


def test_qics_needs_no_writable_folder():
    # Numba tries each folder for its cache by making a temporary file there.
    script = """
import tempfile
from infimum import solve_sdp
def refuse(*arguments, **options):
    raise PermissionError
tempfile.TemporaryFile = refuse
assert abs(solve_sdp(([1], [[[2, 1], [1, 2]], [[1, 0], [0, 1]]]), solver="qics").value - 3) < 1e-6
"""
    subprocess.run([sys.executable, "-c", script], check=True)
