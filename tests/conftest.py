import os
import shutil

import pytest
from threadpoolctl import threadpool_limits

from beleggia import BackendError, backends

os.environ.setdefault("MPLBACKEND", "agg")
# Test workers share the cores, and idle BLAS threads spin.
threadpool_limits(1, "blas")


def is_available(name):
    try:
        backends.select(name)
    except BackendError:
        return False
    return True


@pytest.fixture
def card():
    """A pretended GPU."""
    pytest.importorskip("cupy")
    if not shutil.which("g++"):
        pytest.skip("the stand-in for a GPU needs g++")
    from support.stand_in import pretended_gpu

    with pretended_gpu() as pretended:
        yield pretended


@pytest.fixture(params=backends.NAMES)
def backend(request):
    """Each back end's name. `cuda` is the real GPU where there is one, and the stand-in elsewhere."""
    if not is_available(request.param):
        if request.param != "cuda":
            pytest.skip("the extension is not built")
        request.getfixturevalue("card")
    return request.param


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
