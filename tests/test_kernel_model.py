"""Kernel models against their definitions, quadrature and SciPy; the sampler's law; model files."""

import itertools
import json
import pickle

import numpy as np
import pytest
from scipy.special import ive
from scipy.stats import chi2

from infimum import kernel
from infimum._core import kernel as core
from infimum.common.errors import InputError

SCALES = np.array([0.6, 1.4])
BOX = np.array([(-2.0, 1.0), (3.0, 7.0)])
KINDS = pytest.mark.parametrize(("periodic", "spectral"), list(itertools.product((True, False), repeat=2)))


def random_model(periodic, spectral):
    random = np.random.default_rng(0)
    odd = np.array([(0, 0), (1, 0), (1, 1), (0, 0)]) * (not periodic)
    common = {"scales": SCALES, "rank": 2, "bounds": None if periodic else BOX, "odd": odd}
    if spectral:
        degrees = np.array([2, 3])
        features = (2 * degrees + 1 - odd if periodic else degrees + 1 - odd).prod(axis=1)
        return kernel.Model(**common, degrees=degrees, weights=random.standard_normal(2 * features.sum()))
    anchors = random.uniform(-1, 2, (4, 5, 2)) if periodic else random.uniform(0, 0.5, (4, 5, 2))
    return kernel.Model(**common, anchors=anchors, weights=random.standard_normal((4, 2, 5)))


def roots(model, turns):
    """Every root at points in turns, straight from the definition."""
    weights, values = model.weights, []
    for block, odd in enumerate(model.odd):
        features = 1 if model.degrees is None else np.ones((1, len(turns)))
        for axis, t in enumerate(2 * np.pi * turns.T):
            if model.degrees is None:
                z = 2 * np.pi * model.anchors[block, :, axis, None]
                direct, image = (np.exp(SCALES[axis] * (np.cos(t + sign * z) - 1)) for sign in (-1, 1))
                features *= direct if model.bounds is None else (direct + (-1) ** odd[axis] * image) / 2
            else:
                kinds = (np.cos, np.sin) if model.bounds is None else (np.sin if odd[axis] else np.cos,)
                waves = [f(n * t) for n in range(model.degrees[axis] + 1) for f in kinds if n or f is np.cos]
                features = (features[:, None] * waves).reshape(-1, len(t))
        own, weights = np.split(weights, [model.rank * len(features)])
        values.append(own.reshape(model.rank, -1) @ features)
    return np.vstack(values)


def torus_grid(n):
    return np.indices((n, n)).reshape(2, -1).T / n


@KINDS
def test_values_follow_the_definition(periodic, spectral):
    model = random_model(periodic, spectral)
    turns = np.random.default_rng(1).uniform(0, 3 if periodic else 0.5, (100, 2))
    x = turns if periodic else BOX.mean(axis=1) + np.ptp(BOX, axis=1) / 2 * np.cos(2 * np.pi * turns)
    assert model(x) == pytest.approx((roots(model, turns) ** 2).sum(axis=0), rel=1e-9)
    assert model(x[0]) == model(x)[0]


@KINDS
def test_coefficients_match_quadrature(periodic, spectral):
    model = random_model(periodic, spectral)
    table = np.fft.fft2((roots(model, torus_grid(64)) ** 2).sum(axis=0).reshape(64, 64)) / 64**2
    w = np.array(list(itertools.product(range(-9 * periodic, 10), repeat=2)))
    expected = table[tuple(w.T)] * (1 if periodic else 2.0 ** np.count_nonzero(w, axis=1))
    assert model.coefficients(w) == pytest.approx(expected, abs=1e-12)
    assert model.coefficients([10**6, 0]) == 0


@KINDS
def test_hs_norm_matches_quadrature_and_bounds_the_norm_of_g(periodic, spectral):
    model = random_model(periodic, spectral)
    w = np.array(list(itertools.product(range(-9, 10), repeat=2)))
    h = roots(model, torus_grid(48)).reshape(-1, 48, 48)
    coordinates = np.fft.fft2(h)[:, w[:, 0], w[:, 1]] / 48**2 / np.sqrt(ive(w, SCALES).prod(axis=1))
    assert model.hs_norm() == pytest.approx(np.linalg.norm(coordinates @ coordinates.conj().T), rel=1e-6)
    g = np.fft.fft2((h**2).sum(axis=0))[w[:, 0], w[:, 1]] / 48**2
    assert np.sum(np.abs(g) ** 2 / ive(w, 2 * SCALES).prod(axis=1)) <= model.hs_norm() ** 2


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("scales", [(1.0, 0.3, 2.0), (16.0,), (0.05,) * 11])
def test_the_sampler_follows_its_law(periodic, scales):
    draws = 400_000
    entries, counts = core.draw_frequencies(periodic, scales, draws, 3)
    w = entries.reshape(len(counts), -1)
    assert counts.sum() == draws
    assert len(np.unique(w, axis=0)) == len(w)
    copies = np.where(w.any(axis=1), 2, 1) if periodic else 2.0 ** np.count_nonzero(w, axis=1)
    expected = draws * copies * ive(w, 2 * np.array(scales)).prod(axis=1)
    common = expected > 20
    observed = np.append(counts[common], draws - counts[common].sum())
    expected = np.append(expected[common], draws - expected[common].sum())
    assert 1e-4 < chi2.sf(((observed - expected) ** 2 / expected).sum(), common.sum()) < 1 - 1e-4


@KINDS
def test_a_model_survives_its_file_and_pickling(periodic, spectral, tmp_path):
    model = random_model(periodic, spectral)
    model.save(tmp_path / "model.json")
    for copy in (kernel.Model.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert copy([0.25, 3.5]) == model([0.25, 3.5])
        assert repr(copy) == repr(model)


def test_a_version_1_file_loads(tmp_path):
    (tmp_path / "model.json").write_text(
        '{"infimum_kernel_model": 1, "scales": [1], "rank": 1, "weights": [2], "bounds": [[0, 2]],'
        ' "degrees": [1], "odd": [[1]]}'
    )
    assert kernel.Model.load(tmp_path / "model.json")([1.5]) == pytest.approx(4 * (1 - 0.5**2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"infimum_kernel_model": 2}, "format version 2"),
        ({"infimum_kernel_model": None}, "not a kernel model"),
        ({"weights": [1.0]}, "needs 40 weights"),
        ({"weights": [float("nan")] * 40}, "NaN"),
        ({"scales": [1.0, 1e9]}, "scales"),
        ({"scales": None}, "scales"),
        ({"rank": "two"}, "rank"),
        ({"bounds": [[1, 0], [0, 1]]}, "bounds"),
        ({"bounds": None}, "odd only on the box"),
        ({"degrees": [1, 1]}, "either anchors or degrees"),
        ({"anchors": None, "degrees": [256, 256], "odd": [[0, 0, 0]]}, "shape"),
        ({"anchors": [[[0.1, 0.9]] * 5] * 4}, "from 0 to 0.5"),
    ],
)
def test_a_damaged_file_gets_one_clear_message(change, message, tmp_path):
    path = tmp_path / "model.json"
    random_model(False, False).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"model.json: .*{message}"):
        kernel.Model.load(path)


def test_a_truncated_file_and_wrong_points_are_refused(tmp_path):
    model, path = random_model(False, False), tmp_path / "model.json"
    model.save(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="truncated"):
        kernel.Model.load(path)
    with pytest.raises(InputError, match="2 variables"):
        model([0.0])
    with pytest.raises(InputError, match="within"):
        model([0.0, 0.0])
    with pytest.raises(InputError, match="negative"):
        model.coefficients([-1, 0])
