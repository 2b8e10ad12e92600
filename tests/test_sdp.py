"""The factor-width solver and restriction, the proved dual bound, SDPA files and `infimum sdp`."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from infimum import InputError, conic
from infimum.applications.sdp import solve_sdp
from infimum.applications.sdp.dual_bound import dual_bound
from infimum.cli.main import main
from infimum.conic.sdpa import read_sdpa, write_sdpa
from infimum.conic.solvers import factor_width

PENTAGON = Path(__file__).parents[1] / "examples" / "pentagon.dat-s"
# Minimise x1 + x2 such that x1 >= 3, x2 >= -1 and [[x1, 2], [2, x2]] is semidefinite: 3 + 4/3.
MIXED = "2\n2\n2 -2\n1 1\n0 1 1 2 -2\n0 2 1 1 3\n0 2 2 2 -1\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n2 2 2 2 1\n"
SOLVERS = ["auto", "factor-width"]


def saved(tmp_path, text):
    path = tmp_path / "problem.dat-s"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def planted(seed, cones, rows):
    """A strictly feasible program and its optimum, built around a complementary pair."""
    rng = np.random.default_rng(seed)
    active = rng.random(cones.nonnegative) < 0.5
    x, slack = [rng.normal(size=cones.free), 1.0 * active], [np.zeros(cones.free), 1.0 * ~active]
    identity = [np.zeros(cones.free), np.ones(cones.nonnegative)]
    for size in cones.semidefinite:
        vectors = np.linalg.qr(rng.normal(size=(size, size)))[0]
        values, support = rng.uniform(0.5, 2, size), np.arange(size) < (size + 2) // 3
        x.append(conic.pack(vectors * (values * support) @ vectors.T))
        slack.append(conic.pack(vectors * (values * ~support) @ vectors.T))
        identity.append(conic.pack(np.eye(size)))
    x, slack, identity = map(np.concatenate, (x, slack, identity))
    inward = identity * (identity @ x) / identity.sum() - x
    matrix = np.vstack([identity, rng.normal(size=(rows - 1, x.size))])
    matrix -= np.outer(matrix @ inward, inward) / (inward @ inward)
    cost = slack + matrix.T @ rng.normal(size=rows)
    return conic.Program(cost, matrix, matrix @ x, cones), cost @ x


def by_factor_width(cost, matrix, rhs, cones):
    return conic.solve(conic.Program(cost, np.array(matrix, dtype=float), rhs, cones), solver="factor-width")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("cones", "rows", "width"),
    [
        (conic.Cones(0, 0, (8,)), 8, 2),
        (conic.Cones(0, 0, (8,)), 20, 3),
        (conic.Cones(0, 0, (6,)), 6, 4),
        (conic.Cones(0, 0, (5,)), 4, 7),
        (conic.Cones(0, 3, (6, 2, 1, 4)), 12, 3),
        (conic.Cones(3, 2, (4, 3)), 9, 2),
        (conic.Cones(0, 12, ()), 5, 2),
    ],
)
def test_the_bracket_holds_a_planted_optimum(seed, cones, rows, width):
    program, optimum = planted(seed, cones, rows)
    solution = factor_width.solve(program, conic.Settings(), width=width)
    assert solution.status == "optimal"
    assert solution.primal_value == pytest.approx(optimum, abs=1e-7, rel=1e-7)
    assert solution.primal_value == pytest.approx(conic.solve(program).primal_value, abs=1e-6, rel=1e-6)
    assert np.abs(program.matrix @ solution.x - program.rhs).max() < 1e-10
    assert all(np.linalg.eigvalsh(block)[0] > 0 for block in cones.blocks(solution.x))
    assert solution.dual_value < optimum < solution.primal_value
    if not cones.free:
        assert optimum - 1e-6 < dual_bound(program, solution.y) < optimum


def test_threads_share_the_submatrices():
    program, optimum = planted(0, conic.Cones(0, 0, (10,)), 12)
    solution = factor_width.solve(program, conic.Settings(tolerance=1e-3, threads=2), width=4)
    assert solution.status == "optimal"
    assert solution.dual_value < optimum < solution.primal_value < solution.dual_value + 1e-2


def test_dependent_equations_and_a_constant_objective():
    trace, corner = conic.pack(np.eye(2)), np.array([1.0, 0, 0])
    cones = conic.Cones(0, 0, (2,))
    repeated = by_factor_width(
        conic.pack(np.array([[0.0, 1], [1, 0]])), [trace, 3 * trace, 0 * trace], [1, 3, 0], cones
    )
    assert (repeated.status, repeated.primal_value) == ("optimal", pytest.approx(-1))
    constant = by_factor_width(2 * trace - corner, [trace, corner], [3, 1], cones)
    assert constant.status == "optimal"
    assert (constant.primal_value, constant.dual_value) == pytest.approx((5, 5))


@pytest.mark.parametrize(
    ("matrix", "rhs"),
    [
        ([[1, 0, 1], [2, 0, 2]], [1, 3]),
        ([[1, 0, 1]], [-1]),
        ([[1, 0, 0]], [-1]),
        ([[1, 0, 1], [0, 1, 0]], [1, 1]),
    ],
)
def test_infeasible_equations_give_a_ray(matrix, rhs):
    solution = by_factor_width([1, 0, 1], matrix, rhs, conic.Cones(0, 0, (2,)))
    assert solution.status == "primal_infeasible"
    ray = solution.y / np.dot(rhs, solution.y)
    assert np.dot(rhs, solution.y) > 0
    assert np.linalg.eigvalsh(conic.unpack(-ray @ np.array(matrix)))[0] > -1e-7


def test_it_says_when_there_is_no_strictly_feasible_start():
    solution = by_factor_width([1, 0, 1], [[1, 0, 0], [0, 0, 1]], [0, 1], conic.Cones(0, 0, (2,)))
    assert solution.status == "failed"
    assert "no strictly feasible start" in solution.message


@pytest.mark.parametrize(
    ("cost", "matrix", "cones"),
    [([0, 0, -1], [[1, 0, 0]], conic.Cones(0, 0, (2,))), ([1, 0, 0], [[0, 1, 1]], conic.Cones(1, 2))],
)
def test_an_unbounded_objective_gives_a_ray(cost, matrix, cones):
    solution = by_factor_width(cost, matrix, [1], cones)
    assert solution.status == "dual_infeasible"
    assert np.abs(np.array(matrix) @ solution.x).max() < -1e-7 * solution.primal_value


@pytest.mark.parametrize(
    ("cost", "matrix", "rhs", "optimum"),
    [
        ([1, 0, 0, 0], [[1, -1, 0, 0], [0, 0, 1, -1]], [2, 1], 2),  # the optimal set is unbounded
        ([0, -1e-6, 0, 0], [[1, 1e-6, 1, 1]], [1], -1),  # the optimum is far from the start
    ],
)
def test_the_ceiling_on_the_trace_does_not_change_the_answer(cost, matrix, rhs, optimum):
    solution = by_factor_width(cost, matrix, rhs, conic.Cones(0, 4))
    assert (solution.status, solution.primal_value) == ("optimal", pytest.approx(optimum, abs=1e-7))


def test_the_time_limit_stops_it():
    program, _ = planted(0, conic.Cones(0, 0, (30,)), 30)
    assert conic.solve(program, solver="factor-width", time_limit=0.01).status == "time_limit"


def test_the_dual_bound_refuses_an_infeasible_y():
    # The least eigenvalue of [[2, 1], [1, 2]] is 1.
    cost = conic.pack(np.array([[2.0, 1], [1, 2]]))
    program = conic.Program(cost, conic.pack(np.eye(2))[None], [1], conic.Cones(0, 0, (2,)))
    assert 1 - 2e-12 < dual_bound(program, np.array([1 - 1e-12])) < 1 - 1e-12
    for y in (math.nextafter(1, 2), 5, math.nan, 1e308):
        assert dual_bound(program, np.array([y])) == -math.inf


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_lovasz_number_of_the_pentagon(solver, capsys):
    assert main(["sdp", str(PENTAGON), "--solver", solver, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["status"], record["value"]) == ("optimal", pytest.approx(math.sqrt(5), abs=1e-7))
    assert record["x"][0] == record["value"]
    if solver == "factor-width":
        assert 5 < Fraction(record["upper_bound"]) ** 2 < 5 + 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
def test_statuses_follow_the_conventions_of_sdpa(solver):
    never = solve_sdp(([1], [np.eye(2), np.diag([1, -1])]), solver=solver)  # x >= 1 and -x >= 1
    assert (never.status, never.value, never.x) == ("primal_infeasible", math.inf, None)
    falling = solve_sdp(([-1], [np.eye(2), np.eye(2)]), solver=solver)  # minimise -x for x >= 1
    assert (falling.status, falling.value) == ("dual_infeasible", -math.inf)
    assert falling.x[0] > 0


@pytest.mark.parametrize("solver", SOLVERS)
def test_blocks_come_back_in_the_order_of_the_file(tmp_path, solver):
    result = solve_sdp(saved(tmp_path, MIXED), solver=solver)
    assert (result.value, result.dual_value) == pytest.approx((13 / 3, 13 / 3))
    assert result.x == pytest.approx([3, 4 / 3], abs=1e-6)
    assert result.dual[0] == pytest.approx(np.array([[4 / 9, -2 / 3], [-2 / 3, 1]]), abs=1e-3)
    assert result.dual[1] == pytest.approx([5 / 9, 0], abs=1e-3)


@pytest.mark.parametrize("width", [1, 2, 3, 5, 6])
def test_the_restriction_sees_principal_submatrices_only(width):
    # x I - (all ones) has semidefinite submatrices of k rows from x = k on.
    result = solve_sdp(([1], [np.ones((5, 5)), np.eye(5)]), restrict=width)
    assert (result.status, result.value) == ("optimal", pytest.approx(min(width, 5)))
    assert (np.trace(result.dual[0]), result.dual[0].sum()) == pytest.approx((1, min(width, 5)))
    assert result.upper_bound >= 5


@pytest.mark.parametrize(
    "text",
    [
        MIXED.replace("\n", "\r\n").encode("utf-16"),
        '"a title, 1 2\n* more\n\n'
        + MIXED.replace("2\n2\n2 -2\n1 1", "2 = mDIM\n2 nBLOCK\n(2, -2) = sizes\n{+1.0, 1D0}"),
        MIXED.replace("-2\n1 1\n", "-2\n1\n1\n").replace(" ", "\t"),
        MIXED.replace("0 1 1 2", "0 1 2 1"),
        MIXED + "0 1 2 1 -2 * its mirror image\n1 1 2 2 0",
    ],
)
def test_spellings_of_one_file(tmp_path, text):
    expected, found = (read_sdpa(saved(tmp_path, content)).program for content in (MIXED, text))
    assert np.array_equal(found.matrix.toarray(), expected.matrix.toarray())
    assert np.array_equal(found.cost, expected.cost)
    assert np.array_equal(found.rhs, expected.rhs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends before it has given the number of matrices"),
        ("2\n2\n2 -2\n1 1\n", "ends before its first matrix entry"),
        (MIXED.replace("-2\n1 1\n", "-2\n1\n"), "line 5: expected 2 number(s) for the cost vector"),
        (MIXED.replace("2 -2", "2 0"), "line 3: a block size cannot be 0"),
        (MIXED.replace("2 -2", "2 900000"), "line 3: the blocks hold more than"),
        (MIXED + "3 1 1 1 1", "line 12: the matrix number must be a whole number from 0 to 2, not '3'"),
        (MIXED + "1 1 1 3 1", "line 12: the column must be"),
        (MIXED + "1 2 1 2 1", "line 12: block 2 is diagonal"),
        (MIXED + "1 1 1 2 nan", "line 12: the value must be a number"),
        (MIXED + "1 1 1 2 1e999", "line 12: '1e999' is beyond"),
        (MIXED + "1 1 1 2 0,5", "write decimals with a point"),
        (MIXED + "1 1 1 2", "line 12: an entry is five numbers"),
        (MIXED + "0 1 2 1 7", "already given on line 5"),
        (MIXED + "0 1 1 2 -2", "already given on line 5"),
    ],
)
def test_a_bad_file_names_its_line(tmp_path, capsys, text, message):
    assert main(["sdp", str(saved(tmp_path, text))]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (([1], [np.eye(2)]), {}, "one square matrix more"),
        (([1], [np.eye(2), [[0, 1], [0, 0]]]), {}, "F.1. is not symmetric"),
        (PENTAGON, {"width": 3}, "width belongs to"),
        (PENTAGON, {"solver": "factor-width", "width": 1}, "width must be"),
        (PENTAGON, {"tolerance": math.nan}, "tolerance must be"),
        (([1], [np.eye(60)] * 2), {"restrict": 9}, "lower the width"),
        (([1], [np.eye(60)] * 2), {"solver": "factor-width", "width": 9}, "lower the width"),
    ],
)
def test_bad_arguments(problem, options, message):
    with pytest.raises(InputError, match=message):
        solve_sdp(problem, **options)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_written_program_keeps_its_optimum(tmp_path, solver):
    program, optimum = planted(1, conic.Cones(2, 2, (3, 1, 2)), 6)
    write_sdpa(tmp_path / "out.dat-s", program, scale=4.0, constant=-1.5)
    assert solve_sdp(tmp_path / "out.dat-s", solver=solver).value == pytest.approx(
        -1.5 - 4 * optimum, abs=1e-5
    )


def test_the_solver_serves_the_hierarchy():
    from infimum import minimize

    result = minimize(
        "x^4 - 3*x^2 + x", bounds=[(-2, 2)], method="sos", sos={"solver": "factor-width"}, atol=1e-6
    )
    roots = np.roots([4, 0, -6, 1])
    assert result.success
    assert result.lower_bound <= np.polyval([1, 0, -3, 1, 0], roots).min() <= result.upper_bound + 1e-14


def test_a_second_solve_nears_an_optimum_that_is_not_attained():
    # Minimise x1 such that [[x1, 1], [1, x2]] is semidefinite, in skew coordinates: the infimum is 0.
    skew = np.array([[1.0, 2], [-3, 1]])
    matrices = [skew @ np.array(m) @ skew.T for m in ([[0, -1], [-1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]])]
    result = solve_sdp(([1, 0], matrices))
    assert abs(result.value) < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("cost", "constant", "slope"), [(1e9, 1, 1), (1e-12, 1, 1), (1, 1e100, 1), (1, 1, 1e-40)]
)
def test_units_do_not_matter(solver, cost, constant, slope):
    result = solve_sdp(([cost], [constant * np.array([[2, 1], [1, 2]]), slope * np.eye(2)]), solver=solver)
    assert (result.status, result.value * slope / (cost * constant)) == ("optimal", pytest.approx(3))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("ceiling", [10, 1e12, 1e20, 1e150])
def test_a_remote_bound_changes_nothing(solver, ceiling):
    # Minimise x such that [[x, 5], [5, x]] is semidefinite and x <= ceiling.
    result = solve_sdp(
        ([1], [[[0, -5, 0], [-5, 0, 0], [0, 0, -ceiling]], np.diag([1, 1, -1])]), solver=solver
    )
    assert (result.status, result.value) == ("optimal", pytest.approx(5, abs=1e-7))


@pytest.mark.parametrize("solver", ["highs", *SOLVERS])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 1e-9\n1 1 2 2 1", 1e9),  # 1e-9 x >= 1, x >= 0
        ("1\n1\n-2\n-1\n0 1 1 1 -1\n1 1 1 1 -1e-12\n1 1 2 2 1", -1e12),  # 1e-12 x <= 1, x >= 0
        ("2\n1\n-2\n1e-9 1\n0 1 1 1 -1e12\n1 1 1 1 1\n2 1 2 2 1", -1e3),  # 1e-9 x + z, x >= -1e12, z >= 0
    ],
)
def test_a_tiny_coefficient_counts(tmp_path, solver, text, value):
    result = solve_sdp(saved(tmp_path, text), solver=solver)
    assert (result.status, result.value) == ("optimal", pytest.approx(value, rel=1e-7))


@pytest.mark.parametrize("seed", range(8))
def test_a_planted_optimum_survives_any_units(seed):
    rng = np.random.default_rng(seed)
    program, optimum = planted(seed, conic.Cones(0, 0, (4,)), 4)
    lines, units = 10.0 ** rng.uniform(-6, 6, 4), 10.0 ** rng.uniform(-9, 9, 4)
    table = np.vstack([-program.cost, units[:, None] * program.matrix.toarray()])
    result = solve_sdp((units * program.rhs, conic.unpack(table) * np.outer(lines, lines)))
    assert result.status in ("optimal", "inaccurate")
    assert result.value == pytest.approx(-optimum, rel=1e-6 if result.success else 1e-3)


@pytest.mark.parametrize("status", ["optimal", "primal_infeasible", "dual_infeasible"])
def test_a_solver_is_not_taken_at_its_word(monkeypatch, status):
    def wrong(program, **settings):
        return conic.Solution(program, status, np.ones(program.cost.size), np.ones(program.rhs.size), "liar")

    monkeypatch.setattr(conic, "solve", wrong)
    result = solve_sdp(PENTAGON)
    assert (result.status, result.x) == ("failed", None)
    assert "does not hold" in result.message
