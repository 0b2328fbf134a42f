"""The back ends, and the choice between them. Only this package knows of CuPy or the extension."""

import warnings
from functools import cache

from .. import arguments
from ..errors import BackendError, NoDeviceError
from .host import HostBackend
from .known_case import try_known_case
from .protocol import Backend

NAMES = ("cuda", "cpu", "numpy")


def select(name: str) -> Backend:
    return _automatic() if arguments.choice("backend", name, ("auto", *NAMES)) == "auto" else _load(name)


@cache
def _load(name: str) -> Backend:
    if name == "numpy":
        from . import reference

        return HostBackend("numpy", reference, batch=2**16, seconds_per_row=6e-8)
    if name == "cpu":
        try:
            import _beleggia_kernels
        except ImportError as error:
            raise BackendError(
                f"the cpu back end was not built ({error}): install GCC or Clang, then install beleggia again"
            ) from None
        return HostBackend("cpu", _beleggia_kernels, batch=2**21, seconds_per_row=1e-9)
    try:
        from .cuda import CudaBackend
    except ImportError as error:
        advice = 'install beleggia with the extra for your driver, as in pip install ".[cuda12]" or ".[cuda13]"'
        if error.name == "cupy":
            raise NoDeviceError(f"the cuda back end needs CuPy: {advice}") from None
        raise BackendError(f"CuPy does not load ({' '.join(str(error).split())[:300]}): {advice}") from None
    return CudaBackend()


@cache
def _automatic() -> Backend:
    try:
        cuda = _load("cuda")
        try_known_case(cuda)
        return cuda
    except NoDeviceError:
        pass
    except Exception as error:
        warnings.warn(f"the GPU does not work, so the processor is used: {error}", stacklevel=4)
    return _best_on_host()


@cache
def _best_on_host() -> Backend:
    try:
        return _load("cpu")
    except BackendError as error:
        warnings.warn(f"using the slower numpy back end, because {error}", stacklevel=5)
        return _load("numpy")


def on_host(engine: Backend) -> Backend:
    """The back end itself if it runs on the processor, or else the best that does."""
    return engine if isinstance(engine, HostBackend) else _best_on_host()
