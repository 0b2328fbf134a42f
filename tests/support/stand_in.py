"""A strict stand-in for CuPy's arrays, under which the real kernel objects run on the host.

It offers only calls that the installed CuPy has, checked against their signatures; it refuses implicit conversion
and mixed operands; and it counts transfers and bytes.
"""

import inspect
import operator
import weakref
from contextlib import contextmanager
from types import SimpleNamespace

import cupy
import cupyx.scipy.fft
import numpy as np
import pytest
import scipy.fft

from beleggia import backends
from beleggia.backends import cuda, cuda_kernels

from . import offline_cuda


class Card:
    """The state of the pretended GPU."""

    def __init__(self, capacity):
        self.capacity = capacity
        self.used = self.peak = 0
        self.uploads, self.downloads, self.launches = [], [], []
        self.work_area = self.size = None

    def allocate(self, values):
        """A device array that owns `values`."""
        if self.used + values.nbytes > self.capacity:
            raise cupy.cuda.memory.OutOfMemoryError(values.nbytes, self.used)
        self.used += values.nbytes
        self.peak = max(self.peak, self.used)
        block = Block()
        weakref.finalize(block, self._release, values.nbytes)
        return DeviceArray(self, values, block)

    def _release(self, size):
        self.used -= size

    def upload(self, array, dtype=None):
        if isinstance(array, DeviceArray):
            return array if dtype is None or array.dtype == dtype else array.astype(dtype)
        self.uploads.append(np.array(array, dtype))
        return self.allocate(self.uploads[-1].copy())

    def kernel(self, name):
        """CuPy checks a call and hands it to the arrays, but without its size."""

        def launch(*args, size):
            self.size = size
            cuda_kernels.kernel(name)(*args, size=size)

        return launch

    def empty(self, shape, dtype=float):
        return self.allocate(np.full(shape, np.nan, dtype))

    def irfftn(self, x, s, norm, overwrite_x):
        values = on_device(x)
        assert values.shape == (*s[:2], s[2] // 2 + 1) and values.flags.c_contiguous
        for plane in [values[..., 0]] + [values[..., -1]] * (s[2] % 2 == 0):
            mirrored = np.roll(plane[::-1, ::-1], 1, axis=(0, 1)).conj()
            assert np.array_equal(plane, mirrored), "cuFFT needs exactly Hermitian input"
        if self.work_area is None:
            self.work_area = self.empty(values.shape, values.dtype)
        result = self.allocate(scipy.fft.irfftn(values, s, norm=norm))
        if overwrite_x:
            values[...] = np.nan
        return result


class Block:
    """An allocation, which lives as long as any view of it."""


def on_device(operand):
    """The values of a device array or a scalar; anything else is refused, as CuPy refuses it."""
    if isinstance(operand, DeviceArray):
        return operand._values
    if isinstance(operand, int | float | complex | np.generic):
        return operand
    raise TypeError(f"Unsupported type {type(operand)}: a host operand met a device array")


class DeviceArray:
    __array_ufunc__ = None
    __cuda_array_interface__ = None

    def __init__(self, card, values, block):
        self._card, self._values, self._block = card, values, block

    def _result(self, values):
        values = np.asarray(values)
        if np.may_share_memory(values, self._values):
            return DeviceArray(self._card, values, self._block)
        return self._card.allocate(values)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __getattr__(self, name):
        if name in ("shape", "dtype", "size", "ndim", "nbytes"):
            return getattr(self._values, name)
        if name == "T":
            return self._result(self._values.T)
        if name in ("reshape", "view", "astype", "max", "all") and hasattr(cupy.ndarray, name):
            return lambda *args: self._result(getattr(self._values, name)(*args))
        raise AttributeError(f"the stand-in does not offer {name}")

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        assert all(isinstance(part, int | slice) for part in (index if isinstance(index, tuple) else [index]))
        return self._result(self._values[index])

    def __abs__(self):
        return self._result(abs(self._values))

    def __float__(self):
        return float(self.item())

    def item(self):
        return self.get().item()

    def get(self, stream=None, order="C", out=None, blocking=True):
        self._card.downloads.append(self._values.nbytes)
        if out is None:
            return self._values.copy(order)
        assert out.flags.c_contiguous and (out.shape, out.dtype) == (self.shape, self.dtype)
        out[...] = self._values
        return out

    def __cupy_override_elementwise_kernel__(self, kernel, *args):
        size = self._card.size
        values = [on_device(arg) for arg in args]
        arrays = [value for value in values if isinstance(value, np.ndarray)]
        assert all(array.flags.c_contiguous for array in arrays), "a raw array must be contiguous"
        assert size > 0 and all(array.size for array in arrays)
        self._card.launches.append((kernel, offline_cuda.signature(values), size))
        offline_cuda.run_on_host(kernel, values, size)


def _add_operator(name):
    plain, in_place = getattr(operator, name), getattr(operator, f"i{name}")

    def update(self, other):
        in_place(self._values, on_device(other))
        return self

    setattr(DeviceArray, f"__{name}__", lambda self, other: self._result(plain(self._values, on_device(other))))
    setattr(DeviceArray, f"__r{name}__", lambda self, other: self._result(plain(on_device(other), self._values)))
    setattr(DeviceArray, f"__i{name}__", update)


for _name in ("add", "sub", "mul", "truediv", "pow", "matmul"):
    _add_operator(_name)


def like(real, **members):
    """A namespace of members that `real` has too; a call must fit the real signature, where CuPy exposes one."""

    def checked(name, member):
        original = getattr(real, name)
        if not inspect.isroutine(member):
            return member
        try:
            signature = inspect.signature(original)
        except (TypeError, ValueError):
            return member

        def call(*args, **kwargs):
            signature.bind(*args, **kwargs)
            return member(*args, **kwargs)

        return call

    return SimpleNamespace(**{name: checked(name, member) for name, member in members.items()})


def _module(card):
    def elementwise(function):
        return lambda *operands: card.allocate(function(*map(on_device, operands)))

    pool = like(
        cupy.cuda.MemoryPool(), free_bytes=lambda: 0, free_all_blocks=lambda: None, total_bytes=lambda: card.used
    )
    plans = like(cupy.fft._cache.PlanCache, clear=[])
    plans.clear = lambda: setattr(card, "work_area", None)
    stream = like(cupy.cuda.Stream.null, synchronize=lambda: None)
    runtime = like(
        cupy.cuda.runtime,
        getDeviceCount=lambda: 1,
        getDevice=lambda: 0,
        driverGetVersion=lambda: 13000,
        getDeviceProperties=lambda _: {"name": b"stand-in", "major": 0, "minor": 0},
        memGetInfo=lambda: (card.capacity - card.used, card.capacity),
    )
    return like(
        cupy,
        __version__=cupy.__version__,
        asarray=card.upload,
        ascontiguousarray=lambda a: a._result(np.ascontiguousarray(on_device(a))),
        empty=card.empty,
        zeros=lambda shape, dtype: card.allocate(np.zeros(shape, dtype)),
        stack=lambda arrays, axis: card.allocate(np.stack([on_device(array) for array in arrays], axis)),
        **{name: elementwise(getattr(np, name)) for name in ("clip", "exp", "isfinite")},
        matmul=lambda a, b, out: np.matmul(on_device(a), on_device(b), out=on_device(out)),
        linalg=like(cupy.linalg, eigh=lambda a: tuple(map(card.allocate, np.linalg.eigh(on_device(a))))),
        get_default_memory_pool=lambda: pool,
        fft=like(cupy.fft, config=like(cupy.fft.config, get_plan_cache=lambda: plans)),
        cuda=like(cupy.cuda, runtime=runtime, memory=cupy.cuda.memory, get_current_stream=lambda: stream),
    )


@contextmanager
def pretended_gpu(capacity=4 * 10**9):
    """Within this block `backend="cuda"` runs on the stand-in. What `auto` has chosen stays."""
    card = Card(capacity)
    backends.select("auto")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cuda, "cupy", _module(card))
        patch.setattr(cuda, "kernel", card.kernel)
        patch.setattr(cupyx.scipy.fft, "irfftn", like(cupyx.scipy.fft, irfftn=card.irfftn).irfftn)
        backends._load.cache_clear()
        try:
            yield card
        finally:
            backends._load.cache_clear()
