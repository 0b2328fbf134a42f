"""A batch gives its rows in order, and survives bad bodies, interrupts and killed workers."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest
from support import mesh_files
from support.answers import prism_magnetometric
from support.bodies import CUBE_TRIANGLES, CUBE_VERTICES

import beleggia as bg
from beleggia import batch
from beleggia.tools.separate_processes import SeparateProcesses


@pytest.fixture
def grains(tmp_path):
    """Write 24 boxes of 1 × 1 × length. Each is wound inside out, so that it gives one warning."""
    paths = [tmp_path / f"grain {length}.stl" for length in range(1, 25)]
    for length, path in enumerate(paths, 1):
        path.write_bytes(mesh_files.binary_stl(CUBE_VERTICES * (1, 1, length), CUBE_TRIANGLES[:, ::-1]))
    return paths


def assert_all_right(rows, paths):
    """Each row has its own file's name and warning, and the factor of the closed form for a prism."""
    assert [row.name for row in rows] == list(map(str, paths))
    for row in rows:
        assert len(row.warnings) == 1
        assert row.name in row.warnings[0]
    expected = [prism_magnetometric(1, 1, length) for length in range(1, 25)]
    np.testing.assert_allclose([row.mean.tensor[2, 2] for row in rows], expected, atol=1e-10)


@pytest.mark.parametrize("uses_executor", [False, True])
def test_a_bad_body_costs_only_its_row(grains, uses_executor):
    with ThreadPoolExecutor(3) as executor:
        sources = ["absent.stl", *grains, "box:1,2", bg.sphere(1), 7]
        first, *rows, shape, sphere, number = bg.factors_of_many(sources, executor=executor if uses_executor else None)
    assert_all_right(rows, grains)
    assert "No such file" in first.failure
    assert "box:x,y,z" in shape.failure
    assert "must be a body" in number.failure
    assert sphere.mean.factors == pytest.approx(1 / 3)


def test_an_interrupt_keeps_rows_that_finished_behind_a_slow_one(monkeypatch):
    release = Event()
    compute = batch._row_on_worker

    def slow_first(threads, options, job):
        if job.name == "sphere:1":
            release.wait()
        return compute(threads, options, job)

    def interrupt(_):
        # Once the free thread has come to this task, it has finished the two quick bodies.
        executor.submit(int).result()
        raise KeyboardInterrupt

    monkeypatch.setattr(batch, "_row_on_worker", slow_first)
    monkeypatch.setattr(batch, "wait", interrupt)
    names = []
    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(KeyboardInterrupt):
            for row in bg.factors_of_many(["sphere:1", "sphere:2", "sphere:3"], executor=executor):
                names.append(row.name)
        release.set()
    assert names == ["sphere:2", "sphere:3"]


def test_a_killed_process_fails_only_its_own_work():
    with SeparateProcesses(1) as executor:
        killed = executor.submit(signal.raise_signal, signal.SIGKILL)
        later = executor.submit(os.getpid)
        assert isinstance(killed.exception(), MemoryError)
        assert later.result() != os.getpid()


class Killer:
    """An object that kills the process that unpickles it."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_a_killed_worker_in_a_users_pool_costs_only_its_row(grains, method, monkeypatch):
    # Most bodies are then submitted after the pool has broken.
    monkeypatch.setattr(batch, "MOST_PENDING", 4)
    sources = [*grains[:3], Killer(), *grains[3:]]
    executor = ProcessPoolExecutor(2, multiprocessing.get_context(method))
    with executor, pytest.warns(UserWarning, match="was killed"):
        rows = list(bg.factors_of_many(sources, executor=executor))
    assert "killed" in rows.pop(3).failure
    assert_all_right(rows, grains)
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_dask_loses_a_worker_and_has_no_shared_disk(grains, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        # These names mean nothing in the workers' folder.
        monkeypatch.chdir(tmp_path)
        names = [path.name for path in grains]
        rows = []
        for row in bg.factors_of_many(names, executor=client.get_executor(pure=False), backend="numpy"):
            rows.append(row)
            if len(rows) == 3:
                os.kill(victim, signal.SIGKILL)
        assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert_all_right(rows, names)
