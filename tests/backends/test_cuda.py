"""The cuda back end's use of the device: its copies, launches, memory and failures.

The fixture `card` is the emulated GPU of `support.host_gpu`. Values are compared with the numpy back end's.
"""

import copy
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.answers import six
from support.bodies import lumpy_ellipsoid, random_hull
from support.magnets import of_every_kind

import beleggia as bg
from beleggia import backends
from beleggia.cli import main, selftest, speed

cupy = pytest.importorskip("cupy")

from beleggia.backends.cuda import backend as cuda  # noqa: E402
from beleggia.backends.cuda import device, kernels  # noqa: E402

BODY = random_hull(1)
GRID = bg.Grid((20, 17, 18), 0.8)


def on_gpu(grid=GRID, **settings):
    # The body is copied, since its tables would stay on the GPU while it lives.
    return bg.tensor_field(copy.copy(BODY), grid, backend="cuda", **{"method": "fourier", "tol": 1e-5, **settings})


def error_of(field):
    expected = six(bg.tensor_at(BODY, field.grid.points(), backend="numpy"))
    return np.abs(field.on_host().components - expected).max()


def failures_of_the_check():
    return [result for result in selftest.comparisons(backends.select("cuda")) if not result.passed]


@pytest.mark.slow
def test_the_check_runs_every_kernel(card):
    assert failures_of_the_check() == []
    launched = {launch.source.name for launch in card.launches}
    assert launched >= {kernels.compiled(name).name for name in kernels.SOURCES}
    assert card.products


def test_the_check_notices_a_wrong_sign_in_a_kernel(card, monkeypatch):
    source = kernels.SOURCES["Assemble"]
    wrong = "using namespace beleggia;" + source.operation.replace("+ near_surface_value", "- near_surface_value")
    broken = cupy.ElementwiseKernel(source.inputs, source.outputs, wrong, "broken", preamble=kernels.preamble())
    compiled = kernels.compiled
    monkeypatch.setattr(kernels, "compiled", lambda name: broken if name == "Assemble" else compiled(name))
    cases = {name: case for name, case in selftest._cases().items() if name.startswith("grid")}
    monkeypatch.setattr(selftest, "_cases", lambda: cases)
    assert {result.case_name for result in failures_of_the_check()} == {"grid, Fourier"}


def test_the_emulated_gpu_computes_but_starts_from_nan_and_refuses_host_arrays(card):
    assert cupy.arange(2000.0).sum().item() == 1_999_000
    assert np.isnan(cupy.empty(5).get()).all()
    with pytest.raises(TypeError):
        cupy.ones(2) + np.ones(2)


def test_the_emulated_fft_needs_hermitian_input_and_destroys_it(card):
    from cupyx.scipy import fft

    spectrum = cupy.ones((2, 2, 2), complex)
    with pytest.raises(AssertionError, match="Hermitian"):
        fft.irfftn(spectrum * 1j, s=(2, 2, 2))
    fft.irfftn(spectrum, s=(2, 2, 2), overwrite_x=True)
    assert np.isnan(spectrum.get()).all()


def test_an_emulated_copy_arrives_late_and_is_a_fault_if_not_pinned(card):
    stream = cupy.cuda.Stream(non_blocking=True)
    array = cupy.ones(4)
    not_pinned = np.zeros(4)
    array.data.copy_to_host_async(not_pinned.ctypes.data, not_pinned.nbytes, stream)
    assert np.isnan(not_pinned).all()
    assert card.faults == 1
    stream.synchronize()
    assert not_pinned.tolist() == [1] * 4
    # The fixture would fail the test for this deliberate fault.
    card.faults = 0


@pytest.mark.parametrize("method", ["fourier", "direct"])
def test_the_result_comes_down_once_while_the_work_goes_on(card, monkeypatch, method):
    monkeypatch.setattr(kernels, "LAUNCH_POINTS", 4000)
    field = on_gpu(method=method)
    assert isinstance(field.components, np.ndarray)
    assert field.backend == "cuda"
    assert error_of(field) < 1e-5
    assert card.downloaded == field.components.nbytes
    assert card.overlapped > 5
    assert card.uploaded < field.components.nbytes / 4, "k and the grid come from the index"
    del field
    card.free_pool()
    assert card.used == 0


def test_a_second_point_needs_no_upload_and_one_launch(card):
    body = bg.Polyhedron(*lumpy_ellipsoid(4))
    bg.tensor_at(body, (1, 2, 3), backend="cuda")
    card.reset()
    result = bg.tensor_at(body, (3, 2, 1), backend="cuda")
    assert card.uploaded < 100
    assert len(card.launches) == 1
    np.testing.assert_allclose(result, bg.tensor_at(body, (3, 2, 1), backend="numpy"), atol=1e-12)


@pytest.mark.parametrize("method", ["fourier", "direct"])
def test_on_device_leaves_everything_there(card, method):
    def derived_from(field):
        M = (1, 2, 3)
        return field.trace(), field.matrix(), field.H(M), field.B(M), field.eigen()[0], field["xy"]

    field = on_gpu(method=method, on_device=True)
    derived = derived_from(field)
    assert card.downloaded == 0
    assert error_of(field) < 1e-5
    expected = derived_from(field.on_host())
    for result, wanted in zip(derived, expected, strict=True):
        np.testing.assert_allclose(result.get(), wanted, rtol=1e-12, atol=1e-14)


def test_a_vector_field_stays_on_the_device(card, tmp_path):
    magnets = bg.Magnets(*of_every_kind())
    grid = bg.Grid(6, 1.1, (2, 1, 0))
    field = magnets.field(grid, on_device=True)
    expected = magnets.field(grid, backend="numpy")
    np.testing.assert_allclose(field.B.get(), expected.B, atol=1e-6 * np.abs(expected.B).max())
    field.save(tmp_path / "field.npz")
    assert np.array_equal(bg.load(tmp_path / "field.npz").H, field.H.get())


@pytest.mark.parametrize("body", [BODY.translated((1, 2, 3)), bg.Cylinder(1, 2)])
def test_device_input_gives_device_output(card, body):
    places = np.random.default_rng(0).normal(size=(4, 5, 3))
    for function in (
        bg.tensor_at,
        bg.shape_amplitude,
        lambda b, p, backend: bg.vector_potential(b, (1, 2, 3), p, backend=backend),
        lambda b, p, backend: bg.Magnets(b, (1, 2, 3)).H(p, backend=backend),
    ):
        result = function(body, cupy.asarray(places), backend="auto")
        np.testing.assert_allclose(result.get(), function(body, places, backend="numpy"), rtol=1e-9, atol=1e-18)
    with pytest.raises(bg.InputError, match="finite"):
        bg.tensor_at(body, cupy.asarray(places * np.nan), backend="cuda")


@pytest.mark.parametrize("method", ["fourier", "direct"])
@pytest.mark.parametrize("on_device", [False, True])
def test_work_cut_into_short_launches_gives_the_same(card, monkeypatch, method, on_device):
    monkeypatch.setattr(kernels, "LAUNCH_POINTS", 700)
    monkeypatch.setattr(kernels, "LAUNCH_TERMS", {8: 40_000})
    monkeypatch.setattr(backends.protocol, "BLOCK_COST", 16)
    assert error_of(on_gpu(method=method, on_device=on_device)) < 1e-5
    threads = [launch.threads for launch in card.launches if "beleggia" in launch.source.name]
    # The spectrum's launches are 16 times as long as the others, and CuPy rounds up to blocks of 128 threads.
    assert max(threads) <= 16 * 700 + 128


def test_tf32_does_not_reach_the_products(card):
    before = cupy._core.get_compute_type(np.float32)
    cupy._core.set_compute_type(np.float32, cupy._core._routines_linalg.COMPUTE_TYPE_TF32)
    try:
        third = cupy.full((2, 2), 1 / 3, np.float32)
        assert abs((third @ third).get() - 2 / 9).max() > 1e-5
        assert error_of(on_gpu(dtype="float32")) < 1e-5
    finally:
        cupy._core.set_compute_type(np.float32, before)


def test_komrskas_kernel_serves_more_faces_in_float32(card):
    card.dry = True
    body = bg.Polyhedron(*lumpy_ellipsoid(1))
    for dtype, spreads in (("float32", False), ("float64", True)):
        card.launches.clear()
        bg.tensor_field(body, bg.Grid(128), tol=1e-5, dtype=dtype, method="fourier", backend="cuda")
        assert any("Spread" in launch.source.name for launch in card.launches) == spreads


def estimate_and_peak(card, monkeypatch, body, grid, **settings):
    """Return the bytes that the back end asks for in a dry run, and the most that it then holds."""
    asked = []
    working = cuda.CudaBackend.working

    def recording(backend, needed, purpose):
        asked.append(needed)
        return working(backend, needed, purpose)

    with monkeypatch.context() as patch:
        patch.setattr(cuda.CudaBackend, "working", recording)
        backends.select("cuda")._cache.clear()
        card.reset(dry=True)
        bg.tensor_field(body, grid, tol=1e-5, backend="cuda", **settings)
    return max(asked), card.peak


def bodies_for(side):
    mesh = bg.Polyhedron(*lumpy_ellipsoid(4, 0.8 * side))
    return [bg.tetrahedron(0.28 * side), bg.box(*[0.78 * side] * 3), mesh, bg.Cylinder(side / 4, side / 2)]


@pytest.mark.parametrize("side", [24, *(pytest.param(side, marks=pytest.mark.slow) for side in (96, 256, 512))])
def test_the_memory_estimate_bounds_the_pools_peak(card, monkeypatch, side):
    sweep = itertools.product(bodies_for(side), ["float32", "float64"], ["fourier", "direct"], [False, True])
    for body, dtype, method, on_device in sweep:
        if side > 96 and method == "direct" and len(body.sources) > 10:
            continue
        surface = "smooth" if method == "fourier" and not body.mesh else "sharp"
        settings = {"dtype": dtype, "method": method, "on_device": on_device, "surface": surface}
        estimate, peak = estimate_and_peak(card, monkeypatch, body, bg.Grid(side), **settings)
        assert peak <= estimate, (body, settings)
        # A large estimate must also be close.
        if side >= 256 and estimate >= 1e8:
            assert estimate <= 4 / 3 * peak, (body, settings)


@pytest.mark.parametrize("shape", [(131, 137, 139), (300, 300, 1), (1, 400, 400), (256, 256, 8)])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_the_estimate_holds_on_awkward_grids(card, monkeypatch, shape, boundary):
    estimate, peak = estimate_and_peak(
        card, monkeypatch, bg.box(60, 50, 4), bg.Grid(shape), method="fourier", boundary=boundary
    )
    assert peak <= estimate


@pytest.mark.slow
def test_a_gpu_too_small_for_the_transforms_takes_another_method(card):
    card.reset(capacity=1.5e9, dry=True)
    assert bg.tensor_field(bg.Polyhedron(*lumpy_ellipsoid(1, 200)), bg.Grid(400), backend="cuda").method == "direct"
    with pytest.raises(MemoryError, match="GB of GPU memory"):
        bg.tensor_field(bg.tetrahedron(144), bg.Grid(400), method="fourier", backend="cuda")


def test_running_out_of_memory_midway_is_explained_and_frees_the_gpu(card, monkeypatch):
    on_gpu()
    card.reset(capacity=card.peak * 0.8)
    monkeypatch.setattr(device, "free_bytes", lambda: 10**12)
    with pytest.raises(MemoryError, match=r"GPU ran out of memory.*float32") as failure:
        on_gpu()
    # The memory is free although the error, with its traceback, is still held.
    assert failure.value is not None
    assert card.used == 0


@pytest.mark.parametrize(
    "work", [bg.magnetometric, bg.fluxmetric, lambda body, **how: bg.interaction(body, body, **how)]
)
def test_the_factors_explain_a_failing_gpu(card, work):
    card.capacity = 0
    with pytest.raises(MemoryError, match="GPU ran out of memory"):
        work(copy.copy(BODY), backend="cuda")


def test_an_error_of_cublas_is_explained(card, monkeypatch):
    from support.host_gpu.libraries import CUBLASError

    def fail(*_):
        raise CUBLASError("CUBLAS_STATUS_NOT_INITIALIZED")

    monkeypatch.setattr(card.blas, "_product", fail)
    with pytest.raises(bg.BackendError, match="CUBLAS_STATUS_NOT_INITIALIZED"):
        on_gpu()


def test_the_workers_of_a_batch_spread_over_the_gpus(card):
    card.devices = 2
    with ThreadPoolExecutor(2) as pool:
        rows = list(bg.factors_of_many([f"box:1,2,{n}" for n in range(1, 7)], executor=pool, backend="cuda"))
    assert [row.failure for row in rows] == [None] * 6
    assert card.devices_used == 0b11


def test_the_speed_table_has_every_back_end(card, monkeypatch, capsys, compiled):
    monkeypatch.setattr(speed, "SIZES", dict.fromkeys(backends.NAMES, (12, 8)))
    assert main(["check", "--speed"]) == 0
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "12³" in line]
    assert [row[0] for row in rows[::4]] == [f"| {name}" for name in backends.NAMES]
    assert all(float(row[4]) > 0 for row in rows)
