"""The cuda back end's use of the device, under the stand-in."""

import copy
import gc

import numpy as np
import pytest
from support.answers import six
from support.bodies import random_hull

import beleggia as bg
from beleggia import backends, selftest

cupy = pytest.importorskip("cupy")

from beleggia.backends import cuda, cuda_kernels  # noqa: E402

BODY, GRID = random_hull(1), bg.Grid((20, 17, 18), 0.8)


def on_gpu(grid=GRID, **settings):
    # A copy, since a body keeps its tables.
    return bg.tensor_field(copy.copy(BODY), grid, backend="cuda", **{"method": "fourier", "tol": 1e-5, **settings})


def error_of(field):
    return np.abs(field.on_host().components - six(bg.tensor_at(BODY, field.grid.points(), backend="numpy"))).max()


def failures():
    return {result.kernel for result in selftest.comparisons(backends.select("cuda")) if not result.passed}


def test_the_check_runs_every_kernel_in_both_precisions(card):
    assert failures() == set()
    ran = {(kernel.name, arrays[-1][0].char in "fF") for kernel, arrays, _ in card.launches}
    assert ran == {(f"beleggia_{name}", single) for name in cuda_kernels.SOURCES for single in (True, False)}


def test_a_broken_kernel_is_noticed(card, monkeypatch):
    *parameters, operation = cuda_kernels.SOURCES["Assemble"]
    wrong = operation.replace("+ beleggia::near_surface_value", "- beleggia::near_surface_value")
    broken = cupy.ElementwiseKernel(*parameters, wrong, "broken", preamble=cuda_kernels.preamble())
    sound = cuda_kernels.kernel
    monkeypatch.setattr(cuda_kernels, "kernel", lambda name: broken if name == "Assemble" else sound(name))
    assert failures() == {"field, Fourier"}


def test_a_forgotten_transfer_is_noticed(card, monkeypatch):
    monkeypatch.setattr(cuda.CudaBackend, "upload", lambda _, array: array)
    with pytest.raises(TypeError, match="host operand"):
        on_gpu()


def test_the_stand_in_is_strict(card):
    array = card.upload(np.ones((2, 2, 2), complex))
    for misuse in (
        np.asarray,
        lambda a: a + np.ones(2),
        lambda a: np.ones(2) * a,
        lambda a: cuda.cupy.zeros(1, 2, 3, 4),
    ):
        with pytest.raises(TypeError):
            misuse(array)
    with pytest.raises(AssertionError, match="Hermitian"):
        card.irfftn(array * 1j, s=(2, 2, 2), norm="forward", overwrite_x=True)
    card.irfftn(array, s=(2, 2, 2), norm="forward", overwrite_x=True)
    assert np.isnan(array.get()).all()


@pytest.mark.parametrize("method", ["fourier", "direct"])
def test_geometry_goes_up_once_and_the_result_comes_down_once(card, method):
    field = on_gpu(method=method)
    assert isinstance(field.components, np.ndarray) and field.backend == "cuda"
    assert sum(card.downloads) == field.components.nbytes
    tables = [array.tobytes() for array in card.uploads if array.ndim == 1 and array.size > 300]
    assert tables and len(set(tables)) == len(tables)
    assert max(array.size for array in card.uploads) < GRID.size, "k and the grid come from the index"
    gc.collect()
    assert card.used == 0


@pytest.mark.parametrize("method", ["fourier", "direct"])
def test_on_device_leaves_everything_there(card, method):
    field, M = on_gpu(method=method, on_device=True), (1, 2, 3)
    derived = field.trace(), field.matrix(), field.H(M), field.B(M), field.eigen()[0], field["xy"]
    assert card.downloads == [] and error_of(field) < 1e-5
    host = field.on_host()
    expected = host.trace(), host.matrix(), host.H(M), host.B(M), host.eigen()[0], host["xy"]
    for found, wanted in zip(derived, expected, strict=True):
        np.testing.assert_allclose(found.get(), wanted, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("body", [BODY.translated((1, 2, 3)), bg.Cylinder(1, 2)])
def test_device_input_gives_device_output(card, body):
    places = np.random.default_rng(0).normal(size=(4, 5, 3))
    for function in (
        bg.tensor_at,
        bg.shape_amplitude,
        lambda b, p, backend: bg.vector_potential(b, (1, 2, 3), p, backend=backend),
    ):
        found = function(body, card.upload(places), backend="cuda")
        np.testing.assert_allclose(found.get(), function(body, places, backend="numpy"), rtol=1e-9, atol=1e-18)
    with pytest.raises(bg.InputError, match="finite"):
        bg.tensor_at(body, card.upload(places * np.nan), backend="cuda")


@pytest.mark.parametrize("method", ["fourier", "direct"])
@pytest.mark.parametrize("on_device", [False, True])
def test_work_cut_into_short_launches_gives_the_same(card, monkeypatch, method, on_device):
    monkeypatch.setattr(cuda, "LAUNCH_POINTS", 700)
    monkeypatch.setattr(cuda, "LAUNCH_WORK", {8: 40_000})
    monkeypatch.setattr(backends.tables, "BLOCK_ROWS", 16)
    assert error_of(on_gpu(method=method, on_device=on_device)) < 1e-5
    assert max(size for _, _, size in card.launches) <= 16 * 700


def test_memory_per_point_lets_512_cubed_fit_four_gigabytes(card, monkeypatch):
    # 64³ with slabs in the same proportion as at 512³.
    monkeypatch.setattr(cuda, "LAUNCH_POINTS", cuda.LAUNCH_POINTS // 8**3)
    asked = []
    working = cuda.CudaBackend.working
    monkeypatch.setattr(cuda.CudaBackend, "working", lambda *args: asked.append(args[1]) or working(*args))
    bg.tensor_field(bg.tetrahedron(10), bg.Grid(64), tol=1e-3, dtype="float32", backend="cuda", surface="smooth")
    assert 0.7 * asked[0] < card.peak <= asked[0]

    card.capacity = 0
    for body in (bg.tetrahedron(144), bg.box(400, 400, 400), bg.box(512, 512, 512)):
        with pytest.raises(MemoryError, match="GB of GPU memory"):
            bg.tensor_field(body, bg.Grid(512), tol=1e-5, dtype="float32", backend="cuda")
        assert asked[-1] < 3.7e9


def test_running_out_of_memory_midway_is_explained_and_frees_the_card(card, monkeypatch):
    on_gpu()
    card.capacity = card.peak * 0.8
    monkeypatch.setattr(cuda.CudaBackend, "_free", lambda _: 10**12)
    with pytest.raises(MemoryError, match=r"GPU ran out of memory.*float32") as failure:
        on_gpu()
    assert failure.value is not None and card.used == 0
