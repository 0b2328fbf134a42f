"""The fixtures that all tests share, and the marker `slow_on_numpy`. README.md beside this file lists them."""

import os

import pytest
from support import host_gpu
from threadpoolctl import threadpool_limits

from beleggia import BackendError, backends

os.environ.setdefault("MPLBACKEND", "agg")
# Test workers share the cores, and idle BLAS threads spin.
threadpool_limits(1, "blas")
host_gpu.install()


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "slow_on_numpy(unless=None): numpy cases are slow, unless they have the parameters in this dict"
    )


# The marks must be in place before `-m` selects by them.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        marker = item.get_closest_marker("slow_on_numpy")
        if marker is None or item.callspec.params["backend"] != "numpy":
            continue
        quick = marker.kwargs.get("unless")
        is_quick = quick is not None and quick.items() <= item.callspec.params.items()
        if not is_quick:
            item.add_marker(pytest.mark.slow)


def is_available(name):
    try:
        backends.select(name)
    except BackendError:
        return False
    return True


@pytest.fixture
def card():
    """An emulated GPU: real CuPy and the real kernels, on host memory."""
    if not host_gpu.install():
        pytest.skip("this needs Linux, CuPy, g++, and no real GPU")
    with host_gpu.plugged_in() as emulated_gpu:
        yield emulated_gpu


def _prepared_backend(request):
    """Return the name of the requested back end, after plugging in the emulated GPU if it needs one."""
    name = request.param
    if not is_available(name):
        if name != "cuda":
            pytest.skip("the extension is not built")
        request.getfixturevalue("card")
    return name


@pytest.fixture(params=[pytest.param("cuda", marks=pytest.mark.slow), "cpu", "numpy"])
def backend(request):
    """Each back end's name. `cuda` is the real GPU where there is one, and host memory elsewhere."""
    return _prepared_backend(request)


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.slow)])
def fast_backend(request):
    """The name of each compiled back end, for work that would take the numpy one minutes."""
    return _prepared_backend(request)


@pytest.fixture
def compiled():
    """Skip the test if the extension is not built, since `backend="auto"` would then take minutes."""
    if not is_available("cpu"):
        pytest.skip("the extension is not built")


@pytest.fixture
def written(tmp_path):
    """A function that writes bytes or text to a temporary file of the given name, and returns its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
