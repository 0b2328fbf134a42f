"""The back ends, and the choice between them. Only this package knows of CuPy or the extension."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.errors import BackendError, NoDeviceError, warn
from ..tools.threads import thread_count
from .host import HostBackend
from .protocol import Backend, Value

NAMES = ("cuda", "cpu", "numpy")
# In seconds on the processor: work that is too short to repay launches and copies, and the loading of CuPy.
TOO_SHORT, TIME_TO_LOAD = 0.03, 2.0
_seconds_that_a_gpu_might_have_saved = 0.0


def select(name: str) -> Backend:
    """The back end of this name; for "auto", the first that works."""
    if arguments.choice("backend", name, ("auto", *NAMES)) == "auto":
        return _trusted_gpu() or best_on_host()
    return _load(name)


def run(name: str, work: Callable[[Backend], Value], terms: float, dtype: Any = np.float64) -> Value:
    """`work(backend)`, which costs about as much as `terms` terms of the closed form.

    With "auto", a GPU gets the work only if it should be faster, and the processor takes over if it fails.
    """
    if arguments.choice("backend", name, ("auto", *NAMES)) != "auto":
        return work(_load(name))
    if gpu := _gpu_that_pays(terms, dtype):
        try:
            return work(gpu)
        except (MemoryError, BackendError) as error:
            warn(f"the processor is used, because {error}")
    return work(best_on_host())


def _gpu_that_pays(terms: float, dtype: Any) -> Backend | None:
    global _seconds_that_a_gpu_might_have_saved
    seconds = terms * best_on_host().costs(dtype).term * 2 / thread_count()
    if seconds < TOO_SHORT:
        return None
    # Many calls of middling length repay the loading together.
    _seconds_that_a_gpu_might_have_saved += seconds
    if _seconds_that_a_gpu_might_have_saved < TIME_TO_LOAD and not _trusted_gpu.cache_info().currsize:
        return None
    gpu = _trusted_gpu()
    return gpu if gpu and 2 * terms * gpu.costs(dtype).term < seconds else None


@cache
def _load(name: str) -> Backend:
    if name == "numpy":
        from . import numpy_loops

        return HostBackend("numpy", numpy_loops, batch=2**16)
    if name == "cpu":
        try:
            import _beleggia_kernels
        except ImportError as error:
            raise BackendError(
                f"the cpu back end was not built ({error}): install GCC or Clang, then install beleggia again"
            ) from None
        return HostBackend("cpu", _beleggia_kernels, batch=2**21)
    try:
        from .cuda.backend import CudaBackend
    except ImportError as error:
        advice = (
            'install beleggia with the extra for your driver, as in pip install ".[cuda12]" or ".[cuda13]"; '
            "a card older than sm_75 needs cuda12"
        )
        if error.name == "cupy":
            raise NoDeviceError(f"the cuda back end needs CuPy: {advice}") from None
        raise BackendError(f"CuPy does not load ({' '.join(str(error).split())[:300]}): {advice}") from None
    return CudaBackend(lambda: best_on_host().loops)


@cache
def _trusted_gpu() -> Backend | None:
    from .known_case import try_known_case

    try:
        try_known_case(cuda := _load("cuda"))
        return cuda
    except NoDeviceError:
        return None
    except Exception as error:
        warnings.warn(f"the GPU does not work, so the processor is used: {error}", stacklevel=4)
        return None


@cache
def best_on_host() -> Backend:
    try:
        return _load("cpu")
    except BackendError as error:
        warnings.warn(f"using the slower numpy back end, because {error}", stacklevel=5)
        return _load("numpy")
