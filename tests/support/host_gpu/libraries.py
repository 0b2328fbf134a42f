"""cuBLAS and cuFFT in NumPy, behind the modules through which CuPy calls them."""

import ctypes
from functools import partial
from math import prod
from types import ModuleType

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import as_strided

# These are CUDA's numbers for the types of data, of computation, and of transform.
BLAS_TYPES = {0: np.float32, 1: np.float64, 4: np.complex64, 5: np.complex128}
COMPUTE_TYPES = {"32F": 68, "32F_PEDANTIC": 69, "32F_FAST_TF32": 77, "64F": 70, "64F_PEDANTIC": 71}
FFT_TYPES = {"C2C": 0x29, "R2C": 0x2A, "C2R": 0x2C, "Z2Z": 0x69, "D2Z": 0x6A, "Z2D": 0x6C}
# TF32 keeps ten bits of a float32's mantissa.
TF32_BITS = 0xFFFFE000
# For a length with a larger prime factor than this, cuFFT turns to Bluestein's algorithm.
LARGEST_FAST_FACTOR = 127


def array_at(address, count, dtype):
    """Return the memory at an address as an array, without a copy."""
    return np.frombuffer((ctypes.c_char * (count * np.dtype(dtype).itemsize)).from_address(address), dtype)


def as_numpy(array):
    """Return a view of a contiguous device array."""
    assert array.flags.c_contiguous
    return array_at(array.data.ptr, array.size, array.dtype).reshape(array.shape)


class CUBLASError(RuntimeError):
    pass


class Blas(ModuleType):
    """The matrix products of cuBLAS. The arguments are in its order, with its names, and matrices are by columns."""

    CUBLAS_GEMM_DEFAULT = -1
    CUBLAS_GEMM_DEFAULT_TENSOR_OP = 99

    def __init__(self, gpu):
        super().__init__("cublas")
        self.gpu = gpu
        vars(self).update({f"CUBLAS_COMPUTE_{name}": code for name, code in COMPUTE_TYPES.items()})
        for letter, dtype in zip("sdcz", BLAS_TYPES.values(), strict=True):
            setattr(self, f"{letter}gemmBatched", partial(self._batched, dtype))

    def create(self):
        return 1

    def destroy(self, _handle):
        pass

    def _product(self, dtype, compute, transpose_a, transpose_b, m, n, k, a, lda, b, ldb, c, ldc):
        def matrix(address, rows, columns, leading, is_transposed=False):
            if is_transposed:
                return matrix(address, columns, rows, leading).T
            assert leading >= max(1, rows), "cuBLAS would refuse this leading dimension"
            numbers = array_at(address, leading * (columns - 1) + rows, dtype)
            return as_strided(numbers, (rows, columns), (numbers.itemsize, numbers.itemsize * leading))

        self.gpu.products += 1
        if not self.gpu.dry:
            factors = matrix(a, m, k, lda, transpose_a), matrix(b, k, n, ldb, transpose_b)
            if compute == COMPUTE_TYPES["32F_FAST_TF32"]:
                factors = [(np.ascontiguousarray(factor).view(np.uint32) & TF32_BITS).view(dtype) for factor in factors]
            matrix(c, m, n, ldc)[...] = factors[0] @ factors[1]

    def gemmEx(self, _handle, ta, tb, m, n, k, _one, a, kind, lda, b, _b, ldb, _zero, c, _c, ldc, compute, _algorithm):
        self._product(BLAS_TYPES[kind], compute, ta, tb, m, n, k, a, lda, b, ldb, c, ldc)

    def gemmStridedBatchedEx(self, _handle, *arguments):
        ta, tb, m, n, k, _, a, kind, lda, step_a, b, _, ldb, step_b, _, c, _, ldc, step_c, count, compute, _ = arguments
        for shift in np.arange(count) * np.dtype(BLAS_TYPES[kind]).itemsize:
            places = [int(start + shift * step) for start, step in ((a, step_a), (b, step_b), (c, step_c))]
            self._product(BLAS_TYPES[kind], compute, ta, tb, m, n, k, places[0], lda, places[1], ldb, places[2], ldc)

    def _batched(self, dtype, _handle, ta, tb, m, n, k, _one, a, lda, b, ldb, _zero, c, ldc, count):
        for x, y, z in zip(*(array_at(table, count, np.uint64).tolist() for table in (a, b, c)), strict=True):
            self._product(dtype, None, ta, tb, m, n, k, x, lda, y, ldb, z, ldc)


def _has_large_prime_factor(length):
    for factor in range(2, LARGEST_FAST_FACTOR + 1):
        while length % factor == 0:
            length //= factor
    return length > 1


def _require_hermitian(half_spectrum, length):
    """Check the planes that must be their own mirror images: k_z = 0, and for an even length the highest."""
    for index in (0,) if length % 2 else (0, -1):
        plane = half_spectrum[..., index]
        mirrored = np.roll(np.flip(plane), 1, tuple(range(plane.ndim))) if plane.ndim else plane
        assert np.array_equal(plane, mirrored.conj()), "cuFFT needs input that is exactly Hermitian"


def fft_module(gpu):
    """Return a stand-in for `cupy.cuda.cufft`. As cuFFT may, its real transform destroys its input."""
    import cupy

    class Plan:
        gpus = None

        def prepare(self, shape, kind):
            assert min(shape) > 1, "no plan has an axis of one point"
            self.shape = shape
            self.to_real = kind in (FFT_TYPES["C2R"], FFT_TYPES["Z2D"])
            is_single = kind in (FFT_TYPES["C2C"], FFT_TYPES["R2C"], FFT_TYPES["C2R"])
            self.real_type = np.dtype(np.float32 if is_single else np.float64)
            # The work area is as large as the transform; for Bluestein's algorithm, the most that the manual allows.
            if any(map(_has_large_prime_factor, shape)):
                numbers = 8 * prod(shape)
            else:
                numbers = prod(shape[:-1]) * (shape[-1] // 2 + 1 if self.to_real else shape[-1])
            self.work_area = cupy.cuda.alloc(2 * self.real_type.itemsize * numbers)

        def get_output_array(self, array, order="C"):
            return cupy.empty(self.shape, self.real_type if self.to_real else array.dtype, order)

        def fft(self, array, out, direction):
            assert array.data.ptr % 16 == 0 and out.data.ptr % 16 == 0, "cuFFT needs aligned arrays"
            if gpu.dry:
                return
            values = as_numpy(array)
            if self.to_real:
                _require_hermitian(values, self.shape[-1])
                as_numpy(out)[...] = scipy.fft.irfftn(values, self.shape, norm="forward")
                values[...] = np.nan
            elif direction < 0:
                as_numpy(out)[...] = scipy.fft.fftn(values)
            else:
                as_numpy(out)[...] = scipy.fft.ifftn(values, norm="forward")

    class PlanNd(Plan):
        def __init__(self, shape, _inembed, _istride, _idist, _onembed, _ostride, _odist, kind, batch, *_):
            assert batch == 1
            self.prepare(shape, kind)

    class Plan1d(Plan):
        def __init__(self, length, kind, batch, devices=None):
            assert batch == 1
            self.prepare((length,), kind)

    module = ModuleType("cufft")
    vars(module).update({f"CUFFT_{name}": code for name, code in FFT_TYPES.items()})
    vars(module).update(CUFFT_FORWARD=-1, CUFFT_INVERSE=1, PlanNd=PlanNd, Plan1d=Plan1d, get_current_plan=lambda: None)
    return module
