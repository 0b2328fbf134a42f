"""The library inside a user's program: in pools, in threads, at exit, and beside the user's settings.

Whatever could hang or crash the interpreter runs as a program of its own. Those that print 0.33 print N_zz inside a
meshed sphere.
"""

import gc
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from support.answers import SOFT_CUBE
from support.main_calls import main_calls, shared_bodies

import beleggia as bg
from beleggia.soft.reduced_model import ReducedModel
from beleggia.tools import caching

pytestmark = pytest.mark.usefixtures("compiled")
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
# Only a hang takes this long.
PATIENCE = 600


def run_program(tmp_path, text, threads=2):
    """Run a program in a fresh interpreter, which must end well and in silence, and return what it printed."""
    path = tmp_path / "program.py"
    path.write_text(text)
    import_paths = [os.path.dirname(__file__), os.path.dirname(os.path.dirname(bg.__file__))]
    settings = {"BELEGGIA_THREADS": str(threads), "PYTHONPATH": os.pathsep.join([*import_paths, *sys.path])}
    command = [sys.executable, "-W", "ignore::DeprecationWarning", path]
    process = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=PATIENCE)
    assert (process.returncode, process.stderr) == (0, "")
    return process.stdout.strip()


POOL = """
import multiprocessing
import numpy as np
from support.main_calls import main_calls, shared_bodies

if __name__ == "__main__":
    bodies = shared_bodies()
    expected = main_calls(bodies)
    with multiprocessing.get_context("{method}").Pool(1) as pool:
        np.testing.assert_allclose(pool.apply_async(main_calls, [bodies]).get(500), expected, rtol=1e-9)
    print(expected[0].round(2))
"""


@pytest.mark.parametrize(
    "method", [pytest.param("fork", marks=needs_fork), pytest.param("spawn", marks=pytest.mark.slow)]
)
def test_a_pool_after_work_in_its_parent(tmp_path, method):
    """The parent has already started its threads, which a forked child does not inherit and must not wait for."""
    assert run_program(tmp_path, POOL.format(method=method)) == "0.33"


FORK_DURING_WORK = """
import multiprocessing, threading
import beleggia as bg
from beleggia.tools.caching import HOST_CACHE
from beleggia.tools.threads import serial_blas
from threadpoolctl import threadpool_info

def blas_threads():
    return [library["num_threads"] for library in threadpool_info()]

def child():
    print(HOST_CACHE.get(cube, "slow", lambda: 7), blas_threads() == before)

def hold():
    with serial_blas():
        HOST_CACHE.get(cube, "slow", lambda: (step.wait(), step.wait()))

cube = bg.box(1, 1, 1)
before = blas_threads()
# The thread passes this once when it holds the locks, and again when it may release them.
step = threading.Barrier(2)
threading.Thread(target=hold).start()
step.wait()
process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
process.start()
process.join(60)
step.wait()
"""


@needs_fork
def test_a_fork_while_another_thread_holds_the_locks(tmp_path):
    """The child must compute its own 7 without waiting, and must find the BLAS threads as the user had set them."""
    assert run_program(tmp_path, FORK_DURING_WORK) == "7 True"


def test_threads_that_share_bodies_get_the_serial_results():
    expected = main_calls(shared_bodies())
    shared = shared_bodies()
    with ThreadPoolExecutor(3) as pool:
        for results in pool.map(main_calls, [shared] * 3):
            np.testing.assert_allclose(results, expected, rtol=1e-9)


def test_threads_solve_each_level_of_a_soft_body_once(monkeypatch):
    """Each level of refinement has its own number of nodes, so a repeated number would show a repeated solution."""
    node_counts = []
    solve = ReducedModel.__init__

    def solve_and_record(*arguments):
        node_counts.append(len(arguments[2]))
        solve(*arguments)

    monkeypatch.setattr(ReducedModel, "__init__", solve_and_record)
    cube = bg.box(1, 1, 1)
    with ThreadPoolExecutor(4) as pool:
        means = list(pool.map(lambda _: bg.magnetometric(cube, chi=np.inf, tol=5e-7), range(4)))
    assert len(node_counts) == len(set(node_counts)) > 2
    for mean in means:
        assert np.abs(mean.factors - SOFT_CUBE[np.inf]).max() <= mean.error


THREAD_AFTER_MAIN = """
import threading
from support.main_calls import main_calls, shared_bodies

def work():
    threading.main_thread().join()
    print(main_calls(shared_bodies())[0].round(2))

threading.Thread(target=work).start()
"""


@pytest.mark.slow
def test_a_thread_that_outlives_the_main_one(tmp_path):
    """Once the main thread has ended, Python's thread pools refuse new work."""
    assert run_program(tmp_path, THREAD_AFTER_MAIN) == "0.33"


DAEMON_IN_A_KERNEL = """
import threading, time
import numpy as np
import beleggia as bg

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

def work():
    body = bg.prism(200, 1, 1)
    points = np.random.default_rng(0).normal(size=(20_000, 3))
    while True:
        bg.tensor_at(body, points)
        started.set()

# The kernel must end while Python is exiting.
slow_exit = SlowExit()
started = threading.Event()
threading.Thread(target=work, daemon=True).start()
started.wait()
time.sleep(0.01)
print("done")
"""


@pytest.mark.parametrize("threads", [1, 2])
def test_a_daemon_thread_in_a_kernel_does_not_abort_the_exit(tmp_path, threads):
    assert run_program(tmp_path, DAEMON_IN_A_KERNEL, threads) == "done"


SETTINGS = """
import gc, locale, logging, multiprocessing, os, random, signal, sys, warnings
import finufft, matplotlib, numpy as np, openpyxl, PIL.Image, scipy.linalg, scipy.sparse, scipy.spatial, tifffile
from matplotlib import pyplot
from threadpoolctl import threadpool_info

def settings():
    loggers = logging.root, logging.getLogger("tifffile")
    return {
        "threads": {library["filepath"]: library["num_threads"] for library in threadpool_info()},
        "warnings": (list(warnings.filters), warnings.showwarning),
        "logging": [(logger.level, list(logger.handlers)) for logger in loggers],
        "numpy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tolist(), random.getstate()),
        "denormals": float(np.float64(5e-324) * 3) > 0,
        "matplotlib": dict.copy(matplotlib.rcParams),
        "process": (dict(os.environ), os.getcwd(), signal.getsignal(signal.SIGINT), locale.setlocale(locale.LC_ALL)),
        "python": (sys.getrecursionlimit(), gc.isenabled(), multiprocessing.get_start_method(allow_none=True)),
    }

pyplot.figure()
before = settings()
import beleggia as bg
from support.main_calls import main_calls, shared_bodies
main_calls(shared_bodies())
path = __file__ + ".tif"
tifffile.imwrite(path, np.ones((5, 6, 7), np.uint8))
bg.plot.energy_map(bg.magnetometric(bg.read_body(path)))
print([name for name, value in settings().items() if value != before[name]])
"""


def test_no_setting_of_the_process_is_left_changed(tmp_path):
    """The program prints the names of the settings that differ after it has imported and used the package."""
    assert run_program(tmp_path, SETTINGS) == "[]"


class Owner:
    """Stands for a body. The cache keeps an entry only as long as its owner lives."""


def test_the_cache_is_bounded_in_bytes_and_drops_the_least_recently_used(monkeypatch):
    """Three entries fit. "d" pushes out "b", since "a" was used again, and "huge" is not kept and pushes out none."""
    monkeypatch.setenv("BELEGGIA_CACHE_MB", "3")
    cache = caching.Cache()
    owner = Owner()
    computed = []

    def compute(key, megabytes):
        computed.append(key)
        return np.empty(megabytes * 10**6, np.uint8)

    for key, megabytes in [("a", 1), ("b", 1), ("c", 1), ("a", 1), ("d", 1), ("huge", 4), ("a", 1), ("b", 1)]:
        cache.get(owner, key, partial(compute, key, megabytes))
        assert 0 < cache.nbytes <= 3e6
    assert computed == ["a", "b", "c", "d", "huge", "b"]
    del owner
    assert cache.nbytes == 0


def test_a_failure_in_one_thread_does_not_hold_up_the_next():
    cache = caching.Cache()
    owner = Owner()
    values = []
    with pytest.raises(ZeroDivisionError):
        cache.get(owner, "key", lambda: 1 / 0)
    thread = threading.Thread(target=lambda: values.append(cache.get(owner, "key", lambda: 2)), daemon=True)
    thread.start()
    thread.join(PATIENCE)
    assert values == [2]


def test_results_do_not_depend_on_the_cache_which_is_freed_with_the_bodies(monkeypatch):
    caching.HOST_CACHE.clear()
    bodies = shared_bodies()
    expected = main_calls(bodies)
    held = caching.HOST_CACHE.nbytes
    del bodies
    gc.collect()
    assert caching.HOST_CACHE.nbytes < held - 1e6
    monkeypatch.setenv("BELEGGIA_CACHE_MB", "0")
    np.testing.assert_allclose(main_calls(shared_bodies()), expected, rtol=1e-9)
    assert caching.HOST_CACHE.nbytes == 0
