"""The GPU itself: finding it, its memory and speed, and the meaning of its failures."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import cupy
import numpy as np
from cupy.cuda import driver, runtime
from cupy.cuda.compiler import CompileException

from ...tools.errors import BackendError, NoDeviceError
from ..protocol import CostModel, NufftSeconds

# These are CUDA's numbers for three errors, and for two attributes of a device.
STUB_LIBRARY = 34
INSUFFICIENT_DRIVER = 35
NO_DEVICE = 100
MULTIPROCESSOR_COUNT = 16
SINGLE_TO_DOUBLE_RATIO = 87
# This is CuPy's number for matrix products in full precision.
FULL_PRECISION = 1

# One multiprocessor's float32 instructions, and its share of the memory's bandwidth. Both are assumed, not measured.
INSTRUCTIONS_PER_SECOND = 1.5e11
BYTES_PER_SECOND = 8e9


def count() -> int:
    """Return the number of GPUs. Raise NoDeviceError if there is none, and BackendError if CUDA is broken."""
    try:
        devices = cupy.cuda.runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        # CUDA reports a missing driver as an insufficient one, of version 0.
        is_driver_old = error.status == INSUFFICIENT_DRIVER and cupy.cuda.runtime.driverGetVersion() > 0
        if is_driver_old or error.status not in (STUB_LIBRARY, INSUFFICIENT_DRIVER, NO_DEVICE):
            raise BackendError(
                f"CUDA does not start ({error}): install the extra that matches your driver, cuda12 or cuda13"
            ) from None
        devices = 0
    if not devices:
        raise NoDeviceError("the cuda back end found no GPU: install NVIDIA's driver, and check with nvidia-smi")
    return int(devices)


def upload(array: np.ndarray) -> Any:
    """Copy an array to the GPU, in the C order that the kernels assume."""
    return cupy.asarray(np.asarray(array, order="C"))


def free_bytes() -> int:
    """Return the memory that is free on the GPU, or unused in CuPy's pool."""
    return cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()


def free_unused_memory() -> None:
    """Empty CuPy's pool, which would otherwise cut the next small array from a large free block, and so pin it."""
    cupy.get_default_memory_pool().free_all_blocks()


@cache
def costs(device_number: int, itemsize: int) -> CostModel:
    """Estimate a GPU's speeds for numbers of `itemsize` bytes.

    The factors below are rough counts of instructions and of passes over memory. None has been timed on a GPU.
    """
    multiprocessors = cupy.cuda.runtime.deviceGetAttribute(MULTIPROCESSOR_COUNT, device_number)
    float32_instruction = 1 / (multiprocessors * INSTRUCTIONS_PER_SECOND)
    slowdown = cupy.cuda.runtime.deviceGetAttribute(SINGLE_TO_DOUBLE_RATIO, device_number)
    float64_instruction = float32_instruction * slowdown
    instruction = float32_instruction if itemsize == 4 else float64_instruction
    memory_access = itemsize / (multiprocessors * BYTES_PER_SECOND)
    return CostModel(
        # The closed form takes its distances in float64 at any precision.
        term=50 * instruction + 12 * float64_instruction,
        wave_term=60 * instruction,
        fft_point=6 * (8 * memory_access + 50 * instruction),
        # One instruction multiplies and adds.
        flop=instruction / 2,
        # The spreading grid has 8 points for each mode, and a node adds two numbers to about 10³ of them.
        transform=NufftSeconds(
            to_start=3e-3,
            per_mode=8 * (12 * memory_access + 100 * instruction),
            per_node=2000 * (memory_access + instruction),
        ),
    )


@contextmanager
def full_precision() -> Iterator[None]:
    """Keep CuPy from rounding the factors of a float32 product to ten bits, as it would with CUPY_TF32=1."""
    before = cupy._core.get_compute_type(np.float32)
    cupy._core.set_compute_type(np.float32, FULL_PRECISION)
    try:
        yield
    finally:
        cupy._core.set_compute_type(np.float32, before)


def explained(error: BaseException, needed: float, purpose: str) -> Exception | None:
    """Return this package's error for one of CuPy's, or None for any other error."""
    if isinstance(error, cupy.cuda.memory.OutOfMemoryError) or "CUBLAS_STATUS_ALLOC_FAILED" in str(error):
        size = f", which needs about {needed / 1e9:.2f} GB" if needed else ""
        advice = 'use float32, a smaller grid or backend="cpu"'
        return MemoryError(f"the GPU ran out of memory during {purpose}{size} ({error}): {advice}")
    # The errors of cuBLAS and NVRTC cannot be imported without loading their libraries.
    failures = runtime.CUDARuntimeError | driver.CUDADriverError | CompileException | ImportError
    if isinstance(error, failures) or type(error).__name__ in ("CUBLASError", "NVRTCError"):
        message = f"the GPU failed during {purpose}: {error}"
        if "gpu-architecture" in str(error):
            message += "; CUDA 13 does not compile for a card older than sm_75, so install the cuda12 extra"
        return BackendError(message)
    return None
