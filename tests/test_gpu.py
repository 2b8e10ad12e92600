"""`device="cuda"` against the CPU: on a GPU if there is one, else with the host behind a stand-in driver."""

import collections
import ctypes
import functools
import re
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import infimum
from infimum import gpu
from infimum._core.device import host_device
from infimum.cli.main import main
from infimum.gpu import compiler, driver
from infimum.gpu.bindings import DeviceError

real = pytest.importorskip("cuda.bindings.driver")
pytest.importorskip("cuda.bindings.nvrtc")  # now, while it can still link to the real driver module
ROOT = Path(__file__).parents[1]
DEVICES = ("cpu", "cuda")
ROSENBROCK = "(1-x)^2 + 100*(y-x^2)^2"
# Its terms cannot all be least at once, so the bound needs a model.
WAVES = infimum.FourierPolynomial([[1, 0], [0, 1], [1, 1], [2, 0]], [1, 0.8, 0.9, 0.5], [0, 0.2, 0.1, 0])
SUCCESS = real.CUresult.CUDA_SUCCESS


def driver_status():
    try:
        return real.cuInit(0)[0]
    except RuntimeError:
        return None


HAS_DRIVER, HAS_GPU = driver_status() is not None, driver_status() == SUCCESS
compiled = functools.cache(compiler.compile_kernels)


class StandIn:
    """The driver calls that we use, with the rules that CUDA sets for them, run on the host."""

    CUdevice_attribute = real.CUdevice_attribute

    def __init__(self):
        self.host, self.local = host_device(), threading.local()
        self.version = 1000 * compiler.compiler_version()[0]
        self.calls, self.launches = collections.Counter(), collections.Counter()
        self.uploaded, self.downloaded, self.names, self.failures = 0, 0, [], {}

    def __getattr__(self, name):
        def function(*arguments):
            if not self.calls[name] and not HAS_DRIVER:
                # cuda-python checks and converts the arguments, and only then misses the driver.
                with pytest.raises(RuntimeError):
                    getattr(real, name)(*arguments)
            self.calls[name] += 1
            if name in self.failures:
                return self.failures[name], None
            if re.match("cu(Mem|Module|Launch)", name):
                assert self.local.contexts, f"{name} needs a current context"
            result = getattr(self, f"_{name}")(*arguments)
            return (SUCCESS,) if result is None else (SUCCESS, result)

        function.__name__ = name
        return function

    def _cuDriverGetVersion(self):
        return self.version

    def _cuInit(self, flags):
        assert flags == 0

    def _cuDeviceGet(self, ordinal):
        return real.CUdevice(ordinal)

    def _cuDeviceGetAttribute(self, attribute, device):
        return {"MAJOR": 8, "MINOR": 6}[
            attribute.name.removeprefix("CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_")
        ]

    def _cuDevicePrimaryCtxRetain(self, device):
        return real.CUcontext(1)

    def _cuCtxPushCurrent(self, context):
        vars(self.local).setdefault("contexts", []).append(context)

    def _cuCtxPopCurrent(self):
        return self.local.contexts.pop()

    def _cuModuleLoadData(self, image):
        self.image = image
        return real.CUmodule(1)

    def _cuModuleGetFunction(self, module, name):
        assert b"\0" + name + b"\0" in self.image
        self.names.append(name.decode().removeprefix("infimum_"))
        return real.CUfunction(len(self.names))

    def _cuMemAlloc(self, size):
        return real.CUdeviceptr(self.host.allocate(size))

    def _cuMemFree(self, address):
        self.host.release(address)

    def _cuMemsetD8(self, address, value, size):
        assert value == 0
        self.host.clear(address, size)

    def _cuMemcpyHtoD(self, target, source, size):
        self.uploaded += size
        self.host.upload(target, source, size)

    def _cuMemcpyDtoH(self, target, source, size):
        self.downloaded += size
        self.host.download(target, source, size)

    def _cuLaunchKernel(self, function, *arguments):
        blocks, grid_y, grid_z, threads, block_y, block_z, shared, stream, pointers, extra = arguments
        assert (grid_y, grid_z, block_y, block_z, shared, stream, extra) == (1, 1, 1, 1, 0, 0, 0)
        name = self.names[int(function) - 1]
        self.launches[name] += 1
        self.host.launch(name, blocks, threads, ctypes.c_void_p.from_address(pointers).value)


@pytest.fixture(autouse=True)
def fresh_devices(monkeypatch):
    monkeypatch.setattr(driver, "compile_kernels", compiled)
    gpu._cuda_device.cache_clear()
    yield
    gpu._cuda_device.cache_clear()


@pytest.fixture
def stand_in(monkeypatch):
    cuda = StandIn()
    monkeypatch.setitem(sys.modules, "cuda.bindings.driver", cuda)
    yield cuda
    assert cuda.calls["cuMemFree"] == cuda.calls["cuMemAlloc"] or cuda.failures
    assert cuda.calls["cuCtxPopCurrent"] == cuda.calls["cuCtxPushCurrent"]


@pytest.fixture
def cuda(request):
    if not HAS_GPU:
        request.getfixturevalue("stand_in")


def anchored(**sizes):
    return infimum.kernel.Settings(
        **{"blocks": 2, "anchors": 6, "rank": 2, "batch": 128, "iterations": 30, "samples": 20_000} | sizes,
        features="anchored",
        certificate="sampled",
    )


@pytest.mark.usefixtures("cuda")
@pytest.mark.parametrize("measure", ["chebyshev", "lebesgue"])
def test_upper_bounds(measure):
    on_cpu, on_gpu = (
        infimum.upper_bound(ROSENBROCK, (-2, 2), degree=16, measure=measure, device=device)
        for device in DEVICES
    )
    assert on_gpu.success
    assert on_gpu.upper_bound == pytest.approx(on_cpu.upper_bound, abs=1e-9)


@pytest.mark.usefixtures("cuda")
@pytest.mark.parametrize(
    "f",
    [
        WAVES,
        infimum.ChebyshevPolynomial([[2, 0], [1, 1], [0, 3]], [1, 0.4, 0.5]),
        infimum.KernelMixture(constant=0.5, weights=[1, -0.7], anchors=[[0.1, 0.2], [0.6, 0.5]], scale=1),
    ],
    ids=lambda f: type(f).__name__,
)
def test_fit_and_certify(f):
    box = f.default_bounds
    cpu_model, gpu_model = (infimum.kernel.fit(f, box, settings=anchored(), device=d) for d in DEVICES)
    points = np.random.default_rng(0).uniform(*box.T, (20, 2))
    assert cpu_model(points).max() > 0.01
    assert gpu_model(points) == pytest.approx(cpu_model(points), abs=1e-7)
    on_cpu, on_gpu = (
        infimum.kernel.certify(f, cpu_model, settings=anchored(), threads=2, device=d) for d in DEVICES
    )
    assert on_gpu.samples == on_cpu.samples > 0
    assert on_gpu.lower_bound == pytest.approx(on_cpu.lower_bound, abs=1e-10)
    assert -np.inf < on_gpu.lower_bound <= infimum.minimize(f).upper_bound


def test_every_kernel_runs_and_batches_stay_on_the_device(stand_in):
    settings = anchored(batch=512, iterations=64, blocks=1, anchors=3)
    infimum.minimize(WAVES, method="kernel", kernel=settings, device="cuda")
    assert stand_in.launches["model_features"] == 64
    assert stand_in.uploaded < 64 * 512 * 3 * 8 / 2
    assert main(["upper-bound", ROSENBROCK, "--bound", "-2:2", "--degree", "10", "--device", "cuda"]) == 0
    assert set(stand_in.launches) == set(re.findall(r"X\((\w+), ", (ROOT / "cuda/kernels.cuh").read_text()))


def test_a_step_of_the_fit_moves_only_its_two_sums(stand_in):
    def traffic(iterations):
        stand_in.uploaded = stand_in.downloaded = 0
        infimum.kernel.fit(WAVES, settings=anchored(iterations=iterations, anchors=16), device="cuda")
        return np.array([stand_in.uploaded, stand_in.downloaded])

    # Every fourth step draws a new batch of 128 points and values.
    assert (traffic(80) - traffic(40)).tolist() == [10 * 128 * 3 * 8, 40 * 2 * 8]


def test_a_faulty_device_cannot_spoil_a_bound(stand_in):
    def download_halves(target, source, size):
        stand_in.host.download(target, source, size)
        if size % 8 == 0 and stand_in.launches["coefficients"] + stand_in.launches["sparse_product"]:
            np.frombuffer((ctypes.c_char * size).from_address(target))[::2] /= 2

    stand_in._cuMemcpyDtoH = download_halves
    with pytest.raises(infimum.InputError, match="other coefficients than the CPU"):
        infimum.minimize(WAVES, method="kernel", kernel=anchored(), device="cuda")
    best, spoiled = (infimum.upper_bound(ROSENBROCK, (-2, 2), degree=10, device=d) for d in DEVICES)
    assert spoiled.upper_bound >= best.upper_bound


def test_a_driver_failure_is_reported(stand_in, capsys):
    stand_in.failures["cuMemAlloc"] = real.CUresult.CUDA_ERROR_OUT_OF_MEMORY
    with pytest.raises(DeviceError, match="cuMemAlloc failed with CUDA_ERROR_OUT_OF_MEMORY"):
        infimum.upper_bound(ROSENBROCK, (-2, 2), degree=20, device="cuda")
    assert main(["upper-bound", ROSENBROCK, "--bound", "-2:2", "--degree", "20", "--device", "cuda"]) == 2
    assert "OUT_OF_MEMORY" in capsys.readouterr().err


def test_says_what_is_missing(stand_in, monkeypatch):
    stand_in.failures["cuInit"] = real.CUresult.CUDA_ERROR_NO_DEVICE
    with pytest.raises(infimum.InputError, match=r"needs an NVIDIA GPU.*CUDA_ERROR_NO_DEVICE"):
        gpu.open_device("cuda")
    monkeypatch.setitem(sys.modules, "cuda.bindings.driver", None)
    with pytest.raises(infimum.InputError, match="'gpu' extra"):
        gpu.open_device("cuda")
    with pytest.raises(infimum.InputError, match=r"compute capability 3\.5"):
        compiler.compile_kernels(35)


def test_an_old_driver_is_named(stand_in):
    stand_in.version = 12040
    with pytest.raises(infimum.InputError, match=r"driver for CUDA 1\d or later.*is for CUDA 12\.4: update"):
        gpu.open_device("cuda")
    assert not stand_in.calls["cuDevicePrimaryCtxRetain"]


@pytest.mark.skipif(HAS_DRIVER, reason="this machine has a CUDA driver")
def test_says_that_the_driver_is_missing(capsys):
    assert main(["upper-bound", "x^2", "--bound", "-1:1", "--degree", "4", "--device", "cuda"]) == 2
    assert "no driver was found" in capsys.readouterr().err


def test_a_future_architecture_gets_ptx():
    assert b".entry infimum_sparse_product" in compiler.compile_kernels(990)


def test_the_wheel_ships_every_shared_header():
    shipped = re.search(r"foreach\(header ([^)]*)\)", (ROOT / "cuda/sources.cmake").read_text())[1].split()
    sources = [*(ROOT / "cuda").glob("*.cuh"), *(ROOT / "cpp/src" / header for header in shipped)]
    included = {name for path in sources for name in re.findall(r'#include "(.*\.hpp)"', path.read_text())}
    assert included == set(shipped)
