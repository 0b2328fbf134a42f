"""The cuda back end's use of the device, under real CuPy on host memory."""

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
from beleggia.backends.cuda import kernels  # noqa: E402

BODY, GRID = random_hull(1), bg.Grid((20, 17, 18), 0.8)


def on_gpu(grid=GRID, **settings):
    # A copy, since the tables of a body stay on the card while it lives.
    return bg.tensor_field(copy.copy(BODY), grid, backend="cuda", **{"method": "fourier", "tol": 1e-5, **settings})


def error_of(field):
    return np.abs(field.on_host().components - six(bg.tensor_at(BODY, field.grid.points(), backend="numpy"))).max()


@pytest.mark.slow
def test_the_check_runs_every_kernel(card):
    assert [result for result in selftest.comparisons(backends.select("cuda")) if not result.passed] == []
    assert {source.name for source, _ in card.launches} >= {kernels.compiled(name).name for name in kernels.SOURCES}
    assert card.products


def test_a_broken_kernel_is_noticed(card, monkeypatch):
    *parameters, operation = kernels.SOURCES["Assemble"]
    wrong = "using namespace beleggia;" + operation.replace("+ near_surface_value", "- near_surface_value")
    broken = cupy.ElementwiseKernel(*parameters, wrong, "broken", preamble=kernels.preamble())
    monkeypatch.setattr(cuda, "compiled", lambda name: broken if name == "Assemble" else kernels.compiled(name))
    cases = {name: case for name, case in selftest._cases().items() if name.startswith("grid")}
    monkeypatch.setattr(selftest, "_cases", lambda: cases)
    assert {result.kernel for result in selftest.comparisons(backends.select("cuda")) if not result.passed} == {
        "grid, Fourier"
    }


def test_the_pretended_card_is_strict(card):
    from cupyx.scipy import fft

    assert np.isnan(cupy.empty(5).get()).all() and cupy.arange(2000.0).sum().item() == 1_999_000
    with pytest.raises(TypeError):
        cupy.ones(2) + np.ones(2)
    spectrum = cupy.ones((2, 2, 2), complex)
    with pytest.raises(AssertionError, match="Hermitian"):
        fft.irfftn(spectrum * 1j, s=(2, 2, 2))
    fft.irfftn(spectrum, s=(2, 2, 2), overwrite_x=True)
    assert np.isnan(spectrum.get()).all()
    stream, array, pageable = cupy.cuda.Stream(non_blocking=True), cupy.ones(4), np.zeros(4)
    array.data.copy_to_host_async(pageable.ctypes.data, 32, stream)
    assert np.isnan(pageable).all() and card.faults == 1
    stream.synchronize()
    assert pageable.tolist() == [1] * 4
    card.faults = 0


@pytest.mark.parametrize("method", ["fourier", "direct"])
def test_the_result_comes_down_once_while_the_work_goes_on(card, monkeypatch, method):
    monkeypatch.setattr(cuda, "LAUNCH_POINTS", 4000)
    field = on_gpu(method=method)
    assert isinstance(field.components, np.ndarray) and field.backend == "cuda" and error_of(field) < 1e-5
    assert card.downloaded == field.components.nbytes and card.overlapped > 5
    assert card.uploaded < field.components.nbytes / 4, "k and the grid come from the index"
    del field
    card.free_pool()
    assert card.used == 0


def test_a_second_point_needs_no_upload_and_one_launch(card):
    body = bg.Polyhedron(*lumpy_ellipsoid(4))
    bg.tensor_at(body, (1, 2, 3), backend="cuda")
    card.reset()
    found = bg.tensor_at(body, (3, 2, 1), backend="cuda")
    assert card.uploaded < 100 and len(card.launches) == 1
    np.testing.assert_allclose(found, bg.tensor_at(body, (3, 2, 1), backend="numpy"), atol=1e-12)


@pytest.mark.parametrize("method", ["fourier", "direct"])
def test_on_device_leaves_everything_there(card, method):
    field, M = on_gpu(method=method, on_device=True), (1, 2, 3)
    derived = field.trace(), field.matrix(), field.H(M), field.B(M), field.eigen()[0], field["xy"]
    assert card.downloaded == 0 and error_of(field) < 1e-5
    host = field.on_host()
    expected = host.trace(), host.matrix(), host.H(M), host.B(M), host.eigen()[0], host["xy"]
    for found, wanted in zip(derived, expected, strict=True):
        np.testing.assert_allclose(found.get(), wanted, rtol=1e-12, atol=1e-14)


def test_a_vector_field_stays_on_the_device(card, tmp_path):
    magnets, grid = bg.Magnets(*of_every_kind()), bg.Grid(6, 1.1, (2, 1, 0))
    field, expected = magnets.field(grid, on_device=True), magnets.field(grid, backend="numpy")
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
        found = function(body, cupy.asarray(places), backend="auto")
        np.testing.assert_allclose(found.get(), function(body, places, backend="numpy"), rtol=1e-9, atol=1e-18)
    with pytest.raises(bg.InputError, match="finite"):
        bg.tensor_at(body, cupy.asarray(places * np.nan), backend="cuda")


@pytest.mark.parametrize("method", ["fourier", "direct"])
@pytest.mark.parametrize("on_device", [False, True])
def test_work_cut_into_short_launches_gives_the_same(card, monkeypatch, method, on_device):
    monkeypatch.setattr(cuda, "LAUNCH_POINTS", 700)
    monkeypatch.setattr(cuda, "LAUNCH_WORK", {8: 40_000})
    monkeypatch.setattr(backends.protocol, "BLOCK_COST", 16)
    assert error_of(on_gpu(method=method, on_device=on_device)) < 1e-5
    assert max(size for source, size in card.launches if "beleggia" in source.name) <= 16 * 700 + 128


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
    card.dry, body = True, bg.Polyhedron(*lumpy_ellipsoid(1))
    for dtype, spreads in (("float32", False), ("float64", True)):
        card.launches.clear()
        bg.tensor_field(body, bg.Grid(128), tol=1e-5, dtype=dtype, method="fourier", backend="cuda")
        assert any("Spread" in source.name for source, _ in card.launches) == spreads


def estimate_and_peak(card, monkeypatch, body, grid, **settings):
    asked, working = [], cuda.CudaBackend.working
    with monkeypatch.context() as patch:
        patch.setattr(cuda.CudaBackend, "working", lambda *args: asked.append(args[1]) or working(*args))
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
        if side > 96 and (method == "direct" and len(body.poles) > 10):
            continue
        surface = "smooth" if method == "fourier" and not body.mesh else "sharp"
        settings = {"dtype": dtype, "method": method, "on_device": on_device, "surface": surface}
        estimate, peak = estimate_and_peak(card, monkeypatch, body, bg.Grid(side), **settings)
        assert peak <= estimate, (body, settings)
        assert side < 256 or estimate <= 4 / 3 * peak or estimate < 1e8, (body, settings)


@pytest.mark.parametrize("shape", [(131, 137, 139), (300, 300, 1), (1, 400, 400), (256, 256, 8)])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_the_estimate_holds_on_awkward_grids(card, monkeypatch, shape, boundary):
    estimate, peak = estimate_and_peak(
        card, monkeypatch, bg.box(60, 50, 4), bg.Grid(shape), method="fourier", boundary=boundary
    )
    assert peak <= estimate


def test_a_card_too_small_for_the_transforms_takes_another_route(card):
    card.reset(capacity=1.5e9, dry=True)
    assert bg.tensor_field(bg.Polyhedron(*lumpy_ellipsoid(1, 200)), bg.Grid(400), backend="cuda").method == "direct"
    with pytest.raises(MemoryError, match="GB of GPU memory"):
        bg.tensor_field(bg.tetrahedron(144), bg.Grid(400), method="fourier", backend="cuda")


def test_running_out_of_memory_midway_is_explained_and_frees_the_card(card, monkeypatch):
    on_gpu()
    card.reset(capacity=card.peak * 0.8)
    monkeypatch.setattr(cuda.CudaBackend, "_free", lambda _: 10**12)
    with pytest.raises(MemoryError, match=r"GPU ran out of memory.*float32") as failure:
        on_gpu()
    assert failure.value is not None and card.used == 0


@pytest.mark.parametrize(
    "work", [bg.magnetometric, bg.fluxmetric, lambda body, **how: bg.interaction(body, body, **how)]
)
def test_the_factors_explain_a_failing_card(card, work):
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


def test_the_workers_of_a_batch_spread_over_the_cards(card):
    card.devices = 2
    with ThreadPoolExecutor(2) as pool:
        rows = list(bg.factors_of_many([f"box:1,2,{n}" for n in range(1, 7)], executor=pool, backend="cuda"))
    assert [row.failure for row in rows] == [None] * 6 and card.cards_used == 0b11


def test_the_speed_table_has_every_back_end(card, monkeypatch, capsys, compiled):
    monkeypatch.setattr(speed, "SIZES", dict.fromkeys(backends.NAMES, (12, 8)))
    assert main(["check", "--speed"]) == 0
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "12³" in line]
    assert [row[0] for row in rows[::4]] == [f"| {name}" for name in backends.NAMES] and all(
        float(row[4]) > 0 for row in rows
    )
