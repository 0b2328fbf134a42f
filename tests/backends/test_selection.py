"""The choice of a back end, its fallbacks, and results that must not depend on the machine."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from support.bodies import lumpy_ellipsoid, random_hull

import beleggia as bg
from beleggia import backends
from beleggia.backends.protocol import CostModel, NufftSeconds


@pytest.fixture
def undecided():
    """Make the library forget which back ends it has loaded and tried, before the test and after it."""

    def forget():
        for cached in (backends._load, backends._trusted_gpu, backends.best_on_host):
            cached.cache_clear()

    forget()
    yield
    forget()


@pytest.fixture
def without_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.delitem(sys.modules, "beleggia.backends.cuda.backend", raising=False)


def test_without_cupy_auto_is_silent_and_cuda_says_what_to_install(undecided, without_cupy, compiled):
    with warnings.catch_warnings(action="error"):
        assert backends.select("auto").name == "cpu"
    for settings in ({"backend": "cuda"}, {"on_device": True}):
        with pytest.raises(bg.BackendError, match=r"pip install.*cuda12"):
            bg.tensor_field(bg.box(1, 1, 1), bg.Grid(4), **settings)


def test_with_cupy_and_no_driver_auto_is_silent(undecided, compiled):
    if pytest.importorskip("cupy").cuda.runtime.driverGetVersion():
        pytest.skip("this machine has a driver")
    with warnings.catch_warnings(action="error"):
        assert backends.select("auto").name == "cpu"
    with pytest.raises(bg.BackendError, match="driver"):
        backends.select("cuda")


def test_auto_takes_a_working_gpu(card, undecided):
    assert backends.select("auto").name == "cuda"
    assert card.launches
    assert card.products


def test_auto_warns_of_a_failing_gpu_and_goes_on(card, undecided, monkeypatch, compiled):
    monkeypatch.setattr(card.blas, "_product", lambda *_: None)
    with pytest.warns(UserWarning, match="GPU does not work.*known case"):
        assert backends.select("auto").name == "cpu"


def test_small_calls_stay_on_the_processor_and_large_ones_go_to_the_gpu(card, undecided, monkeypatch, compiled):
    monkeypatch.setattr(backends, "_host_seconds_of_gpu_work", 0.0)
    monkeypatch.setenv("BELEGGIA_THREADS", "2")
    assert bg.tensor_field(bg.tetrahedron(36), bg.Grid(128)).backend == "cpu"
    assert not card.launches
    # Once CuPy is loaded, the same call repays the GPU.
    backends.select("auto")
    card.dry = True
    assert bg.tensor_field(bg.tetrahedron(36), bg.Grid(128)).backend == "cuda"
    assert bg.tensor_field(bg.tetrahedron(36), bg.Grid(8)).backend == "cpu"
    assert bg.magnetometric(bg.box(1, 2, 3)).backend == "cpu"
    # Many cores outrun a workstation GPU in float64.
    monkeypatch.setenv("BELEGGIA_THREADS", "128")
    assert backends.run("auto", lambda backend: backend.name, 1e12) == "cpu"


def test_work_too_large_for_the_gpu_goes_to_the_processor(card, undecided, monkeypatch, compiled):
    monkeypatch.setenv("BELEGGIA_THREADS", "2")
    backends.select("auto")
    card.reset(capacity=1e6)
    with pytest.warns(UserWarning, match="processor is used, because .* GPU memory"):
        field = bg.tensor_field(bg.tetrahedron(36), bg.Grid(128))
    assert field.backend == "cpu"
    assert abs(field.trace()[64, 64, 64] - 1) < 1e-6


def test_without_the_extension_the_user_is_told(undecided, without_cupy, monkeypatch):
    monkeypatch.setitem(sys.modules, "_beleggia_kernels", None)
    with pytest.warns(UserWarning, match="numpy back end"):
        assert bg.tensor_field(bg.box(1, 1, 1), bg.Grid(2)).backend == "numpy"
    with pytest.raises(bg.BackendError, match="not built"):
        backends.select("cpu")


@pytest.mark.parametrize("instruction_set", ["baseline", "avx2"])
@pytest.mark.slow
def test_narrower_instruction_sets_pass_the_check(compiled, instruction_set):
    environment = {**os.environ, "BELEGGIA_INSTRUCTION_SET": instruction_set}
    done = subprocess.run([sys.executable, "-m", "beleggia", "check"], env=environment, capture_output=True, text=True)
    assert done.returncode == 0
    assert "all passed" in done.stdout
    assert "avx512" not in done.stdout


@pytest.mark.parametrize("name", ["cpu", pytest.param("numpy", marks=pytest.mark.slow)])
def test_results_do_not_depend_on_the_number_of_threads(monkeypatch, name, compiled):
    # FINUFFT's threads change the round-off, so these costs rule it out. The next test takes it.
    costs = CostModel(1e-9, 1e-9, 3.2e-8, 2.5e-11, transform=NufftSeconds(to_start=1e9, per_mode=1, per_node=1))
    monkeypatch.setattr(type(backends.select(name)), "costs", lambda *_: costs)
    results = []
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("BELEGGIA_THREADS", threads)
        field = bg.tensor_field(random_hull(0), bg.Grid(48, 0.5), method="fourier", backend=name)
        results.append((field.components, bg.tensor_at(random_hull(0), field.grid.points(), backend=name)))
    for other in results[1:]:
        assert np.array_equal(other[0], results[0][0])
        assert np.array_equal(other[1], results[0][1])


def test_a_mesh_changes_only_by_round_off_with_the_number_of_threads(monkeypatch, capfd, compiled):
    fields = []
    for threads in ("1", str(os.cpu_count() + 1)):
        monkeypatch.setenv("BELEGGIA_THREADS", threads)
        fields.append(bg.tensor_field(bg.Polyhedron(*lumpy_ellipsoid(3, 24)), bg.Grid(40), method="fourier").components)
    assert np.abs(fields[0] - fields[1]).max() < 1e-12
    assert capfd.readouterr().err == ""


def test_a_bad_thread_count_is_refused(monkeypatch):
    monkeypatch.setenv("BELEGGIA_THREADS", "many")
    with pytest.raises(bg.InputError, match="BELEGGIA_THREADS"):
        bg.tensor_at(bg.box(1, 1, 1), [0, 0, 0])
