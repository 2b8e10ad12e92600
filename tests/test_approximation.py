import json
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.fft
import scipy.sparse

import infimum
from infimum.applications.approximation import approximate, approximation_kernel, interpolated, resolution
from infimum.applications.approximation.symmetry import adapted_bases, multi_indices
from infimum.cli.main import main

TABLES = json.loads((Path(__file__).parent / "data" / "approximation_kernels.json").read_text())
LARGEST_DEGREE = {"2": 10, "3": 5, "4": 4}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("INFIMUM_CACHE_DIR", str(tmp_path))
    return tmp_path / "kernels"


def least_on_the_torus(kernel, nodes):
    """K(x, 1) on a grid. K(x, y) is an average of such values."""
    tensor = np.zeros((nodes,) * kernel.dimension)
    tensor[tuple(kernel.indices.T)] = kernel.coefficients
    return scipy.fft.dctn(tensor, type=1).min()


@pytest.mark.parametrize("dimension", LARGEST_DEGREE)
def test_published_resolutions_and_non_negativity(dimension):
    for degree, expected in TABLES["resolution_squared"][dimension][: LARGEST_DEGREE[dimension]]:
        kernel = approximation_kernel(int(dimension), degree)
        assert kernel.resolution_squared == pytest.approx(expected, abs=1e-4)
        assert least_on_the_torus(kernel, {"2": 241, "3": 49, "4": 25}[dimension]) >= -1e-14


def test_published_coefficients():
    kernel = approximation_kernel(2, 5)
    found = dict(zip(map(tuple, kernel.indices), kernel.coefficients, strict=True))
    for (a, b), expected in zip(*TABLES["degree_5"].values(), strict=True):
        assert found[a, b] == found[b, a] == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("dimension", TABLES["block_sizes"])
def test_published_block_sizes(dimension):
    for degree, sizes in enumerate(TABLES["block_sizes"][dimension], start=1):
        assert [basis.shape[1] for basis in adapted_bases(multi_indices(int(dimension), degree))] == sizes


@pytest.mark.parametrize(("dimension", "degree", "sos_degree"), [(2, 3, 4), (3, 2, 3), (5, 2, 2)])
def test_symmetry_reduction_loses_nothing(dimension, degree, sos_degree, monkeypatch):
    reduced = approximation_kernel(dimension, degree, sos_degree=sos_degree)
    monkeypatch.setattr(
        resolution, "adapted_bases", lambda rows: [scipy.sparse.identity(len(rows), format="csr")]
    )
    full = approximation_kernel(dimension, degree, sos_degree=sos_degree, cache=False)
    assert reduced.resolution_squared == pytest.approx(full.resolution_squared, abs=1e-6)


@pytest.mark.parametrize(("dimension", "degree"), [(2, 4), (3, 3), (4, 3)])
def test_the_newton_matrix_at_nodes_matches_its_definition(dimension, degree):
    stated = resolution.ResolutionProgram(dimension, degree, degree)
    program = stated.at_nodes().program
    roots = [np.random.default_rng(0).normal(size=(size, size)) for size in stated.cones.semidefinite]
    expected = [
        program.values([r @ r.T @ z @ r @ r.T for r, z in zip(roots, program.adjoint(y), strict=True)])
        for y in np.eye(program.offset.size)
    ]
    assert interpolated.newton_matrix(program.features, roots) == pytest.approx(np.array(expected), rel=1e-9)


@pytest.mark.parametrize(("dimension", "degree", "sos_degree"), [(2, 1, 1), (2, 5, 8), (3, 4, 5), (4, 3, 3)])
def test_nodes_and_classes_give_the_same_resolution(dimension, degree, sos_degree, monkeypatch):
    by_classes = approximation_kernel(dimension, degree, sos_degree=sos_degree)
    monkeypatch.setattr(resolution, "_LEAST_NODES", 0)
    by_nodes = approximation_kernel(dimension, degree, sos_degree=sos_degree, cache=False)
    assert by_nodes.resolution_squared == pytest.approx(by_classes.resolution_squared, abs=3e-7)
    assert least_on_the_torus(by_nodes, {2: 241, 3: 49, 4: 25}[dimension]) >= -1e-14


def test_a_large_kernel_has_the_published_resolution_and_heeds_the_time_limit():
    with pytest.raises(infimum.InputError, match="ran out of time"):
        approximation_kernel(2, 20, time_limit=1e-9)
    kernel = approximation_kernel(2, 20)
    assert kernel.resolution_squared == pytest.approx(0.053501, abs=1e-6)
    assert least_on_the_torus(kernel, 601) >= -1e-12


def test_higher_squares_lower_the_resolution():
    kernel = approximation_kernel(2, 5, sos_degree=7)
    assert kernel.resolution_squared < approximation_kernel(2, 5).resolution_squared - 1e-4
    assert kernel.indices.sum(axis=1).max() == 5
    assert least_on_the_torus(kernel, 241) >= -1e-14


def test_the_program_in_one_variable_gives_jacksons_kernel():
    solved = resolution.ResolutionProgram(1, 9, 9).solve(math.inf)
    assert solved == pytest.approx(approximation_kernel(1, 9).coefficients, abs=1e-5)


def test_any_gram_matrix_is_repaired_into_a_non_negative_kernel():
    program = resolution.ResolutionProgram(2, 3, 3)
    rng = np.random.default_rng(0)
    roots = [rng.normal(size=(basis.shape[1], 1)) for basis in program.bases]
    indices = multi_indices(2, 3)
    coefficients = program.repair([root @ root.T for root in roots])
    kernel = infimum.applications.approximation.ApproximationKernel("", 2, 3, 3, indices, coefficients)
    assert coefficients[0] == 1
    assert least_on_the_torus(kernel, 241) >= 0


@pytest.mark.parametrize("kind", ["minimum-resolution", "jackson", "fejer", "dirichlet"])
def test_mass_and_resolution_match_quadrature(kind):
    kernel = approximation_kernel(2, 5, kind=kind)
    nodes = np.cos(np.pi * (np.arange(6) + 0.5) / 6)
    points = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    values = kernel(points[:, None], points)
    assert values.mean(axis=1) == pytest.approx(1, abs=1e-13)
    distances = ((points[:, None] - points) ** 2).sum(axis=-1)
    assert (values * distances).mean() == pytest.approx(kernel.resolution_squared, abs=1e-13)
    assert (least_on_the_torus(kernel, 241) >= -1e-13) == (kind != "dirichlet")


@pytest.mark.parametrize(
    ("dimension", "degree", "expected"), [(2, 20, 0.0681), (3, 12, 0.4019), (4, 40, 0.1363)]
)
def test_published_jackson_products(dimension, degree, expected):
    kernel = approximation_kernel(dimension, degree, kind="jackson")
    assert kernel.resolution_squared == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[:40],
        lambda b: b.replace(b"0.63", b"0.64"),
        lambda b: b"[" * 10**5,
        lambda b: b"\xff",
    ],
)
def test_a_damaged_cache_entry_is_recomputed(cache, damage):
    first = approximation_kernel(2, 3)
    (entry,) = cache.iterdir()
    intact = entry.read_bytes()
    entry.write_bytes(damage(intact))
    assert entry.read_bytes() != intact
    assert approximation_kernel(2, 3).coefficients == pytest.approx(first.coefficients)
    assert entry.read_bytes() == intact


def test_the_cache_saves_the_solve_and_may_be_unusable(cache, monkeypatch):
    cache.write_text("a file is in the way")
    first = approximation_kernel(2, 3)
    cache.unlink()
    approximation_kernel(2, 3)
    monkeypatch.setattr(resolution, "ResolutionProgram", None)
    assert approximation_kernel(2, 3).coefficients == pytest.approx(first.coefficients)


def test_a_step_is_smoothed_without_overshoot():
    x = np.linspace(2, 6, 2001)
    step = lambda t: float(t > 3)  # noqa: E731
    smooth = approximate(step, (2, 6), 64)(x)
    assert -1e-12 <= smooth.min() <= smooth.max() <= 1 + 1e-12
    assert np.abs(smooth - (x > 3))[np.abs(x - 3) > 0.4].max() < 5e-3
    assert approximate(step, (2, 6), 64, kernel="dirichlet")(x).max() > 1.08


def test_all_forms_of_a_function_agree():
    box, points = [(0, 2), (-3, 1)], np.random.default_rng(0).uniform((0, -3), (2, 1), (50, 2))
    kernel = approximation_kernel(2, 6)
    forms = ["abs(x - 1) * y", lambda x, y: math.fabs(x - 1) * y, lambda v: abs(v[0] - 1) * v[1]]
    first, *others = (approximate(f, box, kernel=kernel, samples=30)(points) for f in forms)
    assert others == [pytest.approx(first)] * 2
    series = infimum.ChebyshevPolynomial([[1, 0], [2, 1], [1, 0], [9, 0]], [1, 2, 0.5, 7], box)
    assert approximate(series, degree=6)(points) == pytest.approx(
        approximate(lambda v: series(v), box, 6, samples=9)(points)
    )
    assert approximate(lambda v: v[0], [(0, 2)], 1)(2.0) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: approximation_kernel(0, 3), "dimension"),
        (lambda: approximation_kernel(2, 2.5), "degree"),
        (lambda: approximation_kernel(2, 5, sos_degree=4), "sum-of-squares degree"),
        (lambda: approximation_kernel(6, 40), "limit"),
        (lambda: approximation_kernel(20, 400, kind="fejer"), "limit"),
        (lambda: approximation_kernel(2, 3, kind="gauss"), "unknown kernel"),
        (lambda: approximate(abs, degree=3), "bounds"),
        (lambda: approximate(abs, (0, 1)), "degree"),
        (lambda: approximate(lambda x: math.nan, (0, 1), 3), "is nan at"),
        (lambda: approximate(abs, (0, 1), kernel=approximation_kernel(2, 2, kind="fejer")), "does not fit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(infimum.InputError, match=message):
        call()


def test_command(capsys):
    assert main(["approximation-kernel", "--dimension", "2", "--degree", "4", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["resolution_squared"] == pytest.approx(0.548709, abs=1e-6)
    assert len(record["indices"]) == len(record["coefficients"]) == 15
    assert main(["approximation-kernel", "--dimension", "2", "--degree", "4"]) == 0
    assert "0.5857864" in capsys.readouterr().out
