"""Real CuPy on host memory, for machines with no GPU.

The few runtime and driver calls under CuPy's compiled core are replaced. Its arrays, memory pool, streams, argument
passing, ufuncs, reductions and dispatch are the real ones; g++ compiles the kernels, and NumPy stands in for cuBLAS
and cuFFT. This needs CuPy's private names, which is why the dev extra pins it.
"""

import shutil
import sys
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec


@cache
def install():
    """The pretended card, which starts unplugged; or None where it cannot or need not be had.

    CuPy's modules take each other's functions when they are imported, so this must come before any `import cupy`.
    """
    if sys.platform != "linux" or not find_spec("cupy") or not shutil.which("g++"):
        return None
    from cupy_backends.cuda.api import runtime

    with suppress(runtime.CUDARuntimeError):
        if runtime.getDeviceCount():
            return None
    from .emulated_gpu import Card

    return Card()


@contextmanager
def plugged_in(**settings):
    from beleggia import backends

    def forget():
        backends._load.cache_clear()
        backends._trusted_gpu.cache_clear()

    card = install()
    forget()
    card.reset(**{"devices": 1, **settings})
    try:
        yield card
        assert not card.faults, "a copy to the host was not pinned, or did not wait for the kernels before it"
    finally:
        # The tables of bodies that outlive the test would otherwise stay on the card into the next one.
        with suppress(backends.BackendError):
            backends._load("cuda")._cache.clear()
        forget()
        card.reset(devices=0)
