"""The back ends, which do the heavy arithmetic, and the choice between them.

A *back end* is an object with the methods of `protocol.Backend`. The layers above it decide what is to be summed, and
pack it into plain arrays. The back end cuts that work into pieces, and runs them on its *device*. There are three:

    "numpy"  runs the readable formulas of `reference/`. It is slow, and the others are checked against it.
    "cpu"    runs the C++ of `kernels/` on the processor's SIMD registers, through the extension `_beleggia_kernels`.
    "cuda"   runs the same C++ on an NVIDIA GPU, through CuPy.

Only this package knows of CuPy or the extension. Input is checked above it.

The methods of a back end fall into five groups; `protocol.Backend` describes each one:

    sums       `evaluate` sums a formula over a whole table at many points, `add_listed` sums chosen rows at each
               group of points, and `run` does a kernel's items.
    Fourier    `surface_transform` gives the spectrum of charges at nodes, `weigh` multiplies it by the window, and
               `synthesize` turns it into a field. `product` multiplies matrices.
    arrays     `xp`, `upload`, `download` and `cached` put arrays on the device; `map` runs independent pieces.
    memory     `fits`, `working` and `release` keep account of it, and the three `..._bytes` methods predict its use.
    the rest   `costs` gives the speeds by which methods are chosen, `loops` builds trees, and `eigen` finds principal
               axes. `describe` and `bare_transforms` serve `beleggia check`.

A formula is declared once, in `formulas.py`: its C++ name, the numbers that it gives at a point, and its NumPy twin.
The extension looks that name up, the GPU writes a kernel that calls it, and the numpy back end calls the twin. So a
new formula needs no new code in a back end, only entries in their lists; `kernels/README.md` gives the steps.

The modules, in the order in which work passes through them:

    formulas     declares the formulas, the kernels, and the quantities that they make up.
    layouts      describes the rows of their tables, and `offsets` keeps indices into those within 32 bits.
    tables       packs the tables that need no kernel to do so.
    protocol     says what a back end offers, and defines the data that is handed to it.
    host         drives the cpu and numpy back ends, with `host_fft` and `host_nufft` for their transforms.
    numpy_loops  answers the extension's calls from `reference/`.
    cuda/        drives the GPU, once `known_case` has shown that it works.

Computations go through `run`, where "auto" takes a GPU only if `_gpu_that_pays` expects it to be faster. `select` is
for callers with no work to weigh, so there "auto" takes any GPU that works.
"""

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
# Work that takes the processor less time than this would not repay a GPU's launches and copies.
LEAST_SECONDS_FOR_A_GPU = 0.03
# Loading CuPy takes about this long, so it waits until the work that suits a GPU, with the job at hand, would take
# the processor as long.
SECONDS_TO_LOAD_CUPY = 2.0
# A GPU's speed is assumed and not measured, so it must promise to be this many times faster.
LEAST_GPU_SPEEDUP = 2
# The processor's `CostModel` is for this many threads.
THREADS_OF_COST_MODEL = 2
# The terms (points × rows) of one call of the loops. NumPy's temporary arrays have as many elements, and should stay in
# cache. The extension's calls should be long beside their overhead, but short enough for progress bars and Ctrl-C.
TERMS_PER_CALL = {"numpy": 2**16, "cpu": 2**21}

_host_seconds_of_gpu_work = 0.0


def select(name: str) -> Backend:
    """Return the back end of this name; for "auto", a GPU if one works, or else the best on the processor."""
    if arguments.choice("backend", name, ("auto", *NAMES)) == "auto":
        return _trusted_gpu() or best_on_host()
    return _load(name)


def run(name: str, work: Callable[[Backend], Value], terms: float, dtype: Any = np.float64) -> Value:
    """Return `work(backend)`, which costs about as much as `terms` terms of the closed form.

    With "auto", a GPU gets the work only if it should be faster, and the processor takes over if it fails.
    """
    if arguments.choice("backend", name, ("auto", *NAMES)) != "auto":
        return work(_load(name))
    gpu = _gpu_that_pays(terms, dtype)
    if gpu:
        try:
            return work(gpu)
        except (MemoryError, BackendError) as error:
            warn(f"the processor is used, because {error}")
    return work(best_on_host())


def _gpu_that_pays(terms: float, dtype: Any) -> Backend | None:
    """Return the GPU if it should finish so many terms well before the processor would."""
    global _host_seconds_of_gpu_work
    host_seconds = terms * best_on_host().costs(dtype).term * THREADS_OF_COST_MODEL / thread_count()
    if host_seconds < LEAST_SECONDS_FOR_A_GPU:
        return None
    # Many calls of middling length repay the loading together.
    _host_seconds_of_gpu_work += host_seconds
    was_tried = _trusted_gpu.cache_info().currsize > 0
    if _host_seconds_of_gpu_work < SECONDS_TO_LOAD_CUPY and not was_tried:
        return None
    gpu = _trusted_gpu()
    return gpu if gpu and LEAST_GPU_SPEEDUP * terms * gpu.costs(dtype).term < host_seconds else None


@cache
def _load(name: str) -> Backend:
    """Return the one instance of a back end, or raise a BackendError that says how to get it."""
    if name == "cuda":
        return _load_cuda()
    if name == "numpy":
        from . import numpy_loops

        return HostBackend(name, numpy_loops, TERMS_PER_CALL[name])
    try:
        import _beleggia_kernels
    except ImportError as error:
        raise BackendError(
            f"the cpu back end was not built ({error}): install GCC or Clang, then install beleggia again"
        ) from None
    return HostBackend(name, _beleggia_kernels, TERMS_PER_CALL[name])


def _load_cuda() -> Backend:
    try:
        from .cuda.backend import CudaBackend
    except ImportError as error:
        advice = (
            'install beleggia with the extra for your driver, as in pip install ".[cuda12]" or ".[cuda13]"; '
            "a card older than sm_75 needs cuda12"
        )
        if error.name == "cupy":
            raise NoDeviceError(f"the cuda back end needs CuPy: {advice}") from None
        in_one_line = " ".join(str(error).split())[:300]
        raise BackendError(f"CuPy does not load ({in_one_line}): {advice}") from None
    return CudaBackend(lambda: best_on_host().loops)


@cache
def _trusted_gpu() -> Backend | None:
    """Return the GPU if it solves a known case. A missing GPU is passed over in silence, and a failing one is not."""
    from .known_case import try_known_case

    try:
        gpu = _load("cuda")
        try_known_case(gpu)
        return gpu
    except NoDeviceError:
        return None
    except Exception as error:
        warnings.warn(f"the GPU does not work, so the processor is used: {error}", stacklevel=4)
        return None


@cache
def best_on_host() -> Backend:
    """Return the cpu back end, or with a warning the numpy one if the extension was not built."""
    try:
        return _load("cpu")
    except BackendError as error:
        warnings.warn(f"using the slower numpy back end, because {error}", stacklevel=5)
        return _load("numpy")
