import os

import pytest
from support import host_gpu
from threadpoolctl import threadpool_limits

from beleggia import BackendError, backends

os.environ.setdefault("MPLBACKEND", "agg")
# Test workers share the cores, and idle BLAS threads spin.
threadpool_limits(1, "blas")
host_gpu.install()


def is_available(name):
    try:
        backends.select(name)
    except BackendError:
        return False
    return True


@pytest.fixture
def card():
    """Real CuPy on host memory."""
    if not host_gpu.install():
        pytest.skip("this needs Linux, CuPy, g++, and no real GPU")
    with host_gpu.plugged_in() as pretended:
        yield pretended


def _back_end(request):
    if not is_available(request.param):
        if request.param != "cuda":
            pytest.skip("the extension is not built")
        request.getfixturevalue("card")
    return request.param


@pytest.fixture(params=[pytest.param("cuda", marks=pytest.mark.slow), "cpu", "numpy"])
def backend(request):
    """Each back end's name. `cuda` is the real GPU where there is one, and host memory elsewhere."""
    return _back_end(request)


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.slow)])
def fast_backend(request):
    """For work that would take the numpy back end minutes."""
    return _back_end(request)


@pytest.fixture
def compiled():
    """For work that would take the numpy back end minutes."""
    if not is_available("cpu"):
        pytest.skip("the extension is not built")


@pytest.fixture
def written(tmp_path):
    """Writes bytes or text to a file of the given name, and returns its path."""

    def write(name, content):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
