"""Finding the card, pricing it, and explaining its failures."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import cupy
import numpy as np
from cupy.cuda import driver, runtime
from cupy.cuda.compiler import CompileException

from ...tools.errors import BackendError, NoDeviceError
from ..protocol import CostModel

STUB_LIBRARY, INSUFFICIENT_DRIVER, NO_DEVICE = 34, 35, 100
# CUDA's numbers for two attributes of a device, and CuPy's for products in full precision.
MULTIPROCESSORS, SINGLE_OVER_DOUBLE, FULL_PRECISION = 16, 87, 1
# Assumed, not measured: a multiprocessor's float32 instructions and its share of the memory's bytes, each second.
INSTRUCTIONS, BYTES = 1.5e11, 8e9


def count_cards() -> int:
    try:
        found = cupy.cuda.runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        old_driver = error.status == INSUFFICIENT_DRIVER and cupy.cuda.runtime.driverGetVersion() > 0
        if old_driver or error.status not in (STUB_LIBRARY, INSUFFICIENT_DRIVER, NO_DEVICE):
            raise BackendError(
                f"CUDA does not start ({error}): install the extra that matches your driver, cuda12 or cuda13"
            ) from None
        found = 0
    if not found:
        raise NoDeviceError("the cuda back end found no GPU: install NVIDIA's driver, and check with nvidia-smi")
    return int(found)


@cache
def costs(card: int, itemsize: int) -> CostModel:
    """From counts of instructions and of passes over memory."""
    processors, ratio = (
        cupy.cuda.runtime.deviceGetAttribute(code, card) for code in (MULTIPROCESSORS, SINGLE_OVER_DOUBLE)
    )
    single, byte = 1 / (processors * INSTRUCTIONS), 1 / (processors * BYTES)
    double = single * ratio
    own = single if itemsize == 4 else double
    # The closed form takes its distances in float64 at any precision.
    row, wave_term = 50 * own + 12 * double, 60 * own
    transform = 3e-3, 8 * (12 * itemsize * byte + 100 * own), 2000 * (itemsize * byte + own)
    return CostModel(row, wave_term, 6 * (8 * itemsize * byte + 50 * own), own / 2, transform)


@contextmanager
def full_precision() -> Iterator[None]:
    """With CUPY_TF32=1, CuPy would round the factors of a float32 product to ten bits."""
    before = cupy._core.get_compute_type(np.float32)
    cupy._core.set_compute_type(np.float32, FULL_PRECISION)
    try:
        yield
    finally:
        cupy._core.set_compute_type(np.float32, before)


def explained(error: BaseException, needed: float, purpose: str) -> Any:
    """The package's own error for one of CuPy's; None for any other."""
    if isinstance(error, cupy.cuda.memory.OutOfMemoryError) or "CUBLAS_STATUS_ALLOC_FAILED" in str(error):
        size = f", which needs about {needed / 1e9:.2f} GB" if needed else ""
        advice = 'use float32, a smaller grid or backend="cpu"'
        return MemoryError(f"the GPU ran out of memory during {purpose}{size} ({error}): {advice}")
    # The errors of cuBLAS and NVRTC cannot be imported without loading their libraries.
    failures = runtime.CUDARuntimeError | driver.CUDADriverError | CompileException | ImportError
    if isinstance(error, failures) or type(error).__name__ in ("CUBLASError", "NVRTCError"):
        too_old = "gpu-architecture" in str(error)
        advice = "; CUDA 13 does not compile for a card older than sm_75, so install the cuda12 extra" * too_old
        return BackendError(f"the GPU failed during {purpose}: {error}{advice}")
    return None
