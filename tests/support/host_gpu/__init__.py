"""An emulated GPU: real CuPy on host memory, for testing the cuda back end on machines that have no GPU.

The few runtime and driver calls under CuPy's compiled core are replaced. Its arrays, memory pool, streams, argument
passing, ufuncs, reductions and dispatch are the real ones. This needs CuPy's private names, which is why the dev extra
pins its version.

    emulated_gpu.py  puts the replacements under CuPy, and gives tests the GPU's settings and counters.
    runtime.cpp      has the runtime and driver calls: memory, copies, events and launches.
    compiler.py      compiles each kernel that CuPy generates with g++, or for a real GPU with NVRTC.
    device.h         has what the CUDA compiler would supply to a kernel, and runs its threads.
    libraries.py     has cuBLAS and cuFFT, in NumPy.

The emulation is strict where a real GPU might be wrong only now and then: new memory is NaN, a background copy arrives
as late as it may, and blocks run backwards. If CuPy needs another call, add it to runtime.cpp and to the lists in
emulated_gpu.py.
"""

import shutil
import sys
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec


@cache
def install():
    """Return the emulated GPU, which starts unplugged; or None where it cannot be had, or a real one is there.

    CuPy's modules take each other's functions when they are imported, so this must come before any `import cupy`.
    """
    if sys.platform != "linux" or not find_spec("cupy") or not shutil.which("g++"):
        return None
    from cupy_backends.cuda.api import runtime

    with suppress(runtime.CUDARuntimeError):
        if runtime.getDeviceCount():
            return None
    from .emulated_gpu import EmulatedGpu

    return EmulatedGpu()


@contextmanager
def plugged_in(**settings):
    """Let the library find a fresh GPU, with the settings of `EmulatedGpu.reset`."""
    from beleggia import backends

    def forget_back_ends():
        backends._load.cache_clear()
        backends._trusted_gpu.cache_clear()

    gpu = install()
    forget_back_ends()
    gpu.reset(**settings)
    try:
        yield gpu
        assert not gpu.faults, "a copy to the host was not pinned, or did not wait for the kernels before it"
    finally:
        # The tables of bodies that outlive the test would otherwise stay on the GPU into the next one.
        with suppress(backends.BackendError):
            backends._load("cuda")._cache.clear()
        forget_back_ends()
        gpu.reset(devices=0)
