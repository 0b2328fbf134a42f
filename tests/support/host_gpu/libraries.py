"""cuBLAS and cuFFT in NumPy, behind the modules through which CuPy calls them."""

import ctypes
from math import prod
from types import ModuleType

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import as_strided

BLAS_TYPES = {0: np.float32, 1: np.float64, 4: np.complex64, 5: np.complex128}
COMPUTE_TYPES = {"32F": 68, "32F_PEDANTIC": 69, "32F_FAST_TF32": 77, "64F": 70, "64F_PEDANTIC": 71}
FFT_TYPES = {"C2C": 0x29, "R2C": 0x2A, "C2R": 0x2C, "Z2Z": 0x69, "D2Z": 0x6A, "Z2D": 0x6C}


def at(address, count, dtype):
    return np.frombuffer((ctypes.c_char * (count * np.dtype(dtype).itemsize)).from_address(address), dtype)


def seen(array):
    """A contiguous device array as NumPy's."""
    assert array.flags.c_contiguous
    return at(array.data.ptr, array.size, array.dtype).reshape(array.shape)


class CUBLASError(RuntimeError):
    pass


class Blas(ModuleType):
    CUBLAS_GEMM_DEFAULT, CUBLAS_GEMM_DEFAULT_TENSOR_OP = -1, 99

    def __init__(self, card):
        super().__init__("cublas")
        self.card = card
        vars(self).update({f"CUBLAS_COMPUTE_{name}": code for name, code in COMPUTE_TYPES.items()})
        for letter, dtype in zip("sdcz", BLAS_TYPES.values(), strict=True):
            setattr(self, f"{letter}gemmBatched", lambda *args, dtype=dtype: self._batched(dtype, *args))

    def create(self):
        return 1

    def destroy(self, _handle):
        pass

    def _product(self, dtype, compute, turn_a, turn_b, m, n, k, a, lda, b, ldb, c, ldc):
        def matrix(address, rows, columns, leading, turned=False):
            if turned:
                return matrix(address, columns, rows, leading).T
            assert leading >= max(1, rows), "cuBLAS would refuse this leading dimension"
            numbers = at(address, leading * (columns - 1) + rows, dtype)
            return as_strided(numbers, (rows, columns), (numbers.itemsize, numbers.itemsize * leading))

        self.card.products += 1
        if not self.card.dry:
            factors = matrix(a, m, k, lda, turn_a), matrix(b, k, n, ldb, turn_b)
            if compute == COMPUTE_TYPES["32F_FAST_TF32"]:
                factors = [(np.ascontiguousarray(own).view(np.uint32) & 0xFFFFE000).view(dtype) for own in factors]
            matrix(c, m, n, ldc)[...] = factors[0] @ factors[1]

    def gemmEx(self, _handle, ta, tb, m, n, k, _one, a, kind, lda, b, _b, ldb, _zero, c, _c, ldc, compute, _algorithm):
        self._product(BLAS_TYPES[kind], compute, ta, tb, m, n, k, a, lda, b, ldb, c, ldc)

    def gemmStridedBatchedEx(self, _handle, *arguments):
        ta, tb, m, n, k, _, a, kind, lda, step_a, b, _, ldb, step_b, _, c, _, ldc, step_c, count, compute, _ = arguments
        for shift in np.arange(count) * np.dtype(BLAS_TYPES[kind]).itemsize:
            places = [int(start + shift * step) for start, step in ((a, step_a), (b, step_b), (c, step_c))]
            self._product(BLAS_TYPES[kind], compute, ta, tb, m, n, k, places[0], lda, places[1], ldb, places[2], ldc)

    def _batched(self, dtype, _handle, ta, tb, m, n, k, _one, a, lda, b, ldb, _zero, c, ldc, count):
        for x, y, z in zip(*(at(table, count, np.uint64).tolist() for table in (a, b, c)), strict=True):
            self._product(dtype, None, ta, tb, m, n, k, x, lda, y, ldb, z, ldc)


def fft_module(card):
    import cupy

    class Plan:
        gpus = None

        def prepare(self, shape, kind):
            assert min(shape) > 1, "no plan has an axis of one point"
            self.shape, self.to_real = shape, kind in (FFT_TYPES["C2R"], FFT_TYPES["Z2D"])
            self.real_type = np.dtype(np.float32 if kind < 0x60 else np.float64)
            numbers = prod(shape[:-1]) * (shape[-1] // 2 + 1 if self.to_real else shape[-1])
            # As large as the transform; for Bluestein's algorithm, the most that cuFFT's manual allows.
            if any(
                all(n % p for p in range(2, n)) and n > 127
                for size in shape
                for n in range(2, size + 1)
                if size % n == 0
            ):
                numbers = 8 * prod(shape)
            self.work_area = cupy.cuda.alloc(2 * self.real_type.itemsize * numbers)

        def get_output_array(self, array, order="C"):
            return cupy.empty(self.shape, self.real_type if self.to_real else array.dtype, order)

        def fft(self, array, out, direction):
            assert array.data.ptr % 16 == 0 and out.data.ptr % 16 == 0
            if card.dry:
                return
            given = seen(array)
            if not self.to_real:
                seen(out)[...] = scipy.fft.fftn(given) if direction < 0 else scipy.fft.ifftn(given, norm="forward")
                return
            for plane in (0, -1)[: 2 - self.shape[-1] % 2]:
                own = given[..., plane]
                mirrored = np.roll(np.flip(own), 1, tuple(range(own.ndim))) if own.ndim else own
                assert np.array_equal(own, mirrored.conj()), "cuFFT needs input that is exactly Hermitian"
            seen(out)[...] = scipy.fft.irfftn(given, self.shape, norm="forward")
            given[...] = np.nan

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
